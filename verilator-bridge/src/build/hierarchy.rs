//! Every variable of a design with its declared bounds, from the tree that Verilator dumps.
//!
//! Older versions dump XML and newer ones JSON. Both become a tree of [`Node`]s, with the JSON's names.

use std::collections::HashMap;
use std::fmt;

use quick_xml::events::{BytesStart, Event};
use serde::de::{Deserialize, Deserializer, IgnoredAny, MapAccess, Visitor};

use super::ports::{Bounds, Variable};

/// Enough for any design whose hierarchy someone would search by name.
const MOST_VARIABLES: usize = 200_000;

/// The attributes that are kept, as the JSON and the XML name them.
const ATTRIBUTES: [(&str, &str); 9] = [
    ("name", "name"),
    ("origName", "origName"),
    ("addr", "id"),
    ("dtypep", "dtype_id"),
    ("refDTypep", "sub_dtype_id"),
    ("modp", "defName"),
    ("range", "range"),
    ("left", "left"),
    ("right", "right"),
];

/// What can lead to a declaration or a type, and no statement or expression, which may nest without limit.
const JSON_LISTS: &str = "modulesp miscsp typesp stmtsp itemsp declsp membersp rangep leftp rightp";
const XML_TAGS: &str = "verilator_xml netlist module iface instance var begin always initial range const typetable";

#[derive(Default)]
pub(super) struct Node {
    kind: String,
    attributes: HashMap<&'static str, String>,
    children: Vec<Node>,
}

impl Node {
    pub fn from_json(text: &str) -> Option<Self> {
        serde_json::from_str(text).ok()
    }

    pub fn from_xml(text: &str) -> Option<Self> {
        let mut reader = quick_xml::Reader::from_str(text);
        let mut open = vec![Self::default()];
        let is_wanted = |tag: &BytesStart| {
            tag.name().0.ends_with(b"dtype") || XML_TAGS.split(' ').any(|name| name.as_bytes() == tag.name().0)
        };
        loop {
            let whole = match reader.read_event().ok()? {
                Event::Start(tag) if is_wanted(&tag) => {
                    open.push(Self::from_tag(&tag));
                    continue;
                }
                Event::Start(tag) => {
                    reader.read_to_end(tag.name()).ok()?;
                    continue;
                }
                Event::Empty(tag) => Self::from_tag(&tag),
                Event::End(_) => open.pop()?,
                Event::Eof => return open.pop().filter(|_| open.is_empty()),
                _ => continue,
            };
            open.last_mut()?.children.push(whole);
        }
    }

    fn from_tag(tag: &BytesStart) -> Self {
        let value = |name| Some(tag.try_get_attribute(name).ok()??.unescape_value().ok()?.into_owned());
        let kind = String::from_utf8_lossy(tag.name().0).to_uppercase().replace("INSTANCE", "CELL");
        let attributes = ATTRIBUTES.iter().filter_map(|&(json, xml)| Some((json, value(xml)?))).collect();
        Self { kind, attributes, children: Vec::new() }
    }

    fn get(&self, attribute: &str) -> &str {
        self.attributes.get(attribute).map_or("", String::as_str)
    }

    /// The bounds of a basic type, an array type or an array of instances.
    fn bounds(&self) -> Option<Bounds> {
        let (left, right) = match self.children.iter().find(|child| child.kind == "RANGE") {
            Some(range) => (constant(range.children.first()?)?, constant(range.children.get(1)?)?),
            None => {
                let (left, right) = self.get("range").split_once(':').unwrap_or((self.get("left"), self.get("right")));
                (left.parse().ok()?, right.parse().ok()?)
            }
        };
        Some(Bounds { left, right })
    }

    /// The variables of the module `top` and of everything in it.
    pub fn variables(&self, top: &str) -> Vec<Variable> {
        let mut walk = Walk::default();
        walk.index(self);
        if let Some(module) =
            walk.modules.iter().find(|module| [module.get("name"), module.get("origName")].contains(&top))
        {
            walk.scope(module);
        }
        walk.found
    }
}

/// Reads a constant such as `32'sh1f`.
fn constant(node: &Node) -> Option<i32> {
    Some(u64::from_str_radix(node.get("name").rsplit_once('h')?.1, 16).ok()? as i32)
}

#[derive(Default)]
struct Walk<'a> {
    modules: Vec<&'a Node>,
    types: HashMap<&'a str, &'a Node>,
    path: Vec<String>,
    found: Vec<Variable>,
}

impl<'a> Walk<'a> {
    fn index(&mut self, node: &'a Node) {
        match node.kind.as_str() {
            "MODULE" | "IFACE" => self.modules.push(node),
            kind if kind.ends_with("DTYPE") => _ = self.types.insert(node.get("addr"), node),
            _ => {}
        }
        node.children.iter().for_each(|child| self.index(child));
    }

    fn scope(&mut self, scope: &'a Node) {
        for node in &scope.children {
            let name = node.get("name");
            match node.kind.as_str() {
                _ if self.found.len() >= MOST_VARIABLES => return,
                "VAR" => self.within(name, |walk| walk.variable(node.get("dtypep"), Vec::new())),
                "CELL" => self.instance(node),
                "BEGIN" | "GENBLOCK" if !name.is_empty() => self.within(name, |walk| walk.scope(node)),
                "BEGIN" | "GENBLOCK" | "ALWAYS" | "INITIAL" => self.scope(node),
                _ => {}
            }
        }
    }

    fn instance(&mut self, cell: &'a Node) {
        let is_its_module = |module: &&&Node| [module.get("addr"), module.get("name")].contains(&cell.get("modp"));
        let Some(&module) = self.modules.iter().find(is_its_module) else { return };
        let name = cell.get("name");
        match cell.bounds() {
            Some(bounds) => {
                bounds
                    .ascending()
                    .for_each(|index| self.within(&format!("{name}[{index}]"), |walk| walk.scope(module)));
            }
            None => self.within(name, |walk| walk.scope(module)),
        }
    }

    fn variable(&mut self, type_id: &str, mut dimensions: Vec<Bounds>) {
        let Some(&kind) = self.types.get(type_id) else { return };
        match kind.kind.as_str() {
            "BASICDTYPE" if !["string", "real", "chandle", "event"].contains(&kind.get("name")) => {
                // An array of single bits is a vector.
                dimensions.extend(kind.bounds().or(dimensions.is_empty().then_some(Bounds { left: 0, right: 0 })));
                self.found.push(Variable { path: self.path.clone(), dimensions });
            }
            "UNPACKARRAYDTYPE" | "PACKARRAYDTYPE" => {
                dimensions.extend(kind.bounds());
                self.variable(kind.get("refDTypep"), dimensions);
            }
            "REFDTYPE" | "ENUMDTYPE" | "CONSTDTYPE" => self.variable(kind.get("refDTypep"), dimensions),
            "STRUCTDTYPE" | "UNIONDTYPE" if dimensions.is_empty() => {
                for member in &kind.children {
                    self.within(member.get("name"), |walk| walk.variable(member.get("refDTypep"), Vec::new()));
                }
            }
            _ => {}
        }
    }

    fn within(&mut self, name: &str, visit: impl FnOnce(&mut Self)) {
        self.path.push(name.to_owned());
        visit(self);
        self.path.pop();
    }
}

/// Written out, since Verilator gives some keys twice.
impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Node {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a node")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(key) = map.next_key::<&str>()? {
            if key == "type" {
                self.kind = map.next_value()?;
            } else if JSON_LISTS.split(' ').any(|list| list == key) {
                self.children.extend(map.next_value::<Vec<Self>>()?);
            } else if let Some(&(name, _)) = ATTRIBUTES.iter().find(|(name, _)| *name == key) {
                let value: serde_json::Value = map.next_value()?;
                self.attributes.extend(value.as_str().map(|text| (name, text.to_owned())));
            } else {
                map.next_value::<IgnoredAny>()?;
            }
        }
        Ok(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `top` has a block `g[0]` with an instance `u`, which has `reg [7:0] m [-1:38]`.
    #[test]
    fn both_formats_give_the_same_variables() {
        let xml = r#"<verilator_xml><netlist>
            <module name="top"><begin name="g[0]"><instance name="u" defName="sub"><port/></instance></begin></module>
            <module name="sub"><var name="m" dtype_id="2"/><func name="f"><var name="x" dtype_id="1"/></func></module>
            <typetable><basicdtype id="1" name="logic" left="7" right="0"/><unpackarraydtype id="2" sub_dtype_id="1">
            <range><const name="32&apos;shffffffff"/><const name="32&apos;h26"/></range></unpackarraydtype></typetable>
            </netlist></verilator_xml>"#;
        let json = r#"{"type":"NETLIST","modulesp":[{"type":"MODULE","name":"top","addr":"(A)","level":1,"stmtsp":[
            {"type":"GENBLOCK","name":"g[0]","itemsp":[{"type":"CELL","name":"u","modp":"(B)","pinsp":[{}]}]}]},
            {"type":"MODULE","name":"sub","addr":"(B)","stmtsp":[{"type":"VAR","name":"m","name":"m","dtypep":"(D)"}]}],
            "miscsp":[{"type":"TYPETABLE","typesp":[{"type":"BASICDTYPE","name":"logic","addr":"(C)","range":"7:0"},
            {"type":"UNPACKARRAYDTYPE","addr":"(D)","refDTypep":"(C)","rangep":[{"type":"RANGE",
            "leftp":[{"type":"CONST","name":"32'shffffffff"}],"rightp":[{"type":"CONST","name":"32'h26"}]}]}]}]}"#;
        let path = ["g[0]", "u", "m"].map(str::to_owned).to_vec();
        let dimensions = vec![Bounds { left: -1, right: 38 }, Bounds { left: 7, right: 0 }];
        for tree in [Node::from_xml(xml), Node::from_json(json)] {
            assert_eq!(
                tree.unwrap().variables("top"),
                [Variable { path: path.clone(), dimensions: dimensions.clone() }]
            );
        }
    }
}
