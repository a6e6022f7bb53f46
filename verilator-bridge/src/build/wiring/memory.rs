//! Finds the elements inside a design that `[memory]` names.

use lcdrig_model::Module;
use lcdrig_text::{InputError, closest};
use toml::Spanned;

use super::select;
use crate::build::ports::{Bounds, Variable};
use crate::description::{Layout, Memory, Name, Names};
use crate::{Description, Simulator};

/// Slots number what can be read: DDRAM from 0, then CGRAM, then the address counter.
pub(crate) const CGRAM_SLOT: usize = 128;
pub(crate) const ADDRESS_SLOT: usize = CGRAM_SLOT + 64;

/// A vector inside the design, whose low bits are the value of a slot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(in crate::build) struct Element {
    pub path: Vec<String>,
    /// One for each dimension of its array.
    pub indices: Vec<i32>,
    /// A slice of it; `None` for the whole.
    pub bits: Option<Bounds>,
}

/// A variable, or what is left of it after some selects.
struct Part {
    element: Element,
    dimensions: Vec<Bounds>,
}

/// Each slot that the design has, with its element.
pub(super) fn resolve(
    description: &Description,
    memory: &Memory,
    variables: &[Variable],
) -> Result<Vec<(usize, Element)>, InputError> {
    let finder = Finder { description, variables };
    let mut slots = Vec::new();
    if let Some(names) = &memory.ddram {
        slots.extend(finder.ddram(names)?);
    }
    if let Some(name) = &memory.cgram {
        let rows = finder.rows(name)?;
        let stride = if rows.len() == 1 { 64 } else { 8 };
        if rows[0].len() > stride && rows.len() > 1 {
            let error = description.error(name.span(), format!("`{name}` has {} entries to a glyph", rows[0].len()));
            return Err(error.help("CGRAM is 64 entries, or 8 glyphs of 8 rows"));
        }
        let glyphs = (CGRAM_SLOT..ADDRESS_SLOT).step_by(stride).zip(rows);
        slots.extend(glyphs.flat_map(|(first, row)| (first..first + stride).zip(row)));
    }
    if let Some(name) = &memory.ac {
        slots.push((ADDRESS_SLOT, finder.vector(name)?));
    }
    Ok(slots)
}

struct Finder<'a> {
    description: &'a Description,
    variables: &'a [Variable],
}

impl Finder<'_> {
    fn ddram(&self, names: &Spanned<Names>) -> Result<Vec<(usize, Element)>, InputError> {
        let rows = Names::each(names).iter().map(|name| self.rows(name)).collect::<Result<Vec<_>, _>>()?.concat();
        let (count, length) = (rows.len(), rows[0].len());
        let misfit = |help: &str| {
            let cause = format!("`{}` has {count} rows of {length}", names.get_ref());
            self.description.error(names.span(), cause).help(help)
        };
        if rows.iter().any(|row| row.len() != length) {
            let error = self.description.error(names.span(), "these arrays differ in length");
            return Err(error.help("list one array for each row of the display"));
        }
        let slots = match (&self.description.layout, count) {
            (layout, 1) => layout.slots(),
            (Layout::Address, 2) if length <= 0x40 => (0..length).chain(0x40..0x40 + length).collect(),
            (Layout::Address, _) if count * length == 128 => Layout::Address.slots(),
            (Layout::Address, _) => match Module::named(&format!("{length}x{count}")) {
                Ok(module) => Layout::rows(&module).slots(),
                Err(_) => return Err(misfit("DDRAM is two lines of up to 64, or four rows of up to 20")),
            },
            (layout, _) if layout.slots().len() == count * length => layout.slots(),
            _ => return Err(misfit("that does not suit `layout`; leave it out, and each row is one of the display")),
        };
        Ok(slots.into_iter().zip(rows.concat()).collect())
    }

    /// The elements of an array of one or two dimensions, from its lowest indices.
    fn rows(&self, name: &Name) -> Result<Vec<Vec<Element>>, InputError> {
        const MOST: usize = 128;
        let Part { element, dimensions } = self.find(name)?;
        let row = |outer: &[i32], inner: Bounds| {
            let at = |index| Element { indices: [&element.indices, outer, &[index]].concat(), ..element.clone() };
            inner.ascending().take(MOST).map(at).collect()
        };
        match dimensions[..] {
            [inner, _] => Ok(vec![row(&[], inner)]),
            [outer, inner, _] => Ok(outer.ascending().take(MOST).map(|index| row(&[index], inner)).collect()),
            [] | [_] => Err(self.error(name, format!("`{name}` is not an array"), true)),
            _ => Err(self.error(name, format!("`{name}` has more than two dimensions"), true)),
        }
    }

    fn vector(&self, name: &Name) -> Result<Element, InputError> {
        let part = self.find(name)?;
        match part.dimensions[..] {
            [bits] if bits.len() >= 4 => Ok(part.element),
            [] | [_] => Err(self.error(name, format!("`{name}` is too narrow for an address counter"), false)),
            _ => Err(self.error(name, format!("`{name}` is an array, but `ac` must be a vector"), false)),
        }
    }

    fn find(&self, name: &Name) -> Result<Part, InputError> {
        let top = self.description.file.top.get_ref();
        let text = name.get_ref().replace(['\\', ' '], "");
        let (mut path, mut selects) = (text.as_str(), Vec::new());
        let named = |path: &str| self.variables.iter().find(|variable| variable.path.join(".") == path);
        let variable = loop {
            // People often start a path with the top's own name.
            if let Some(variable) = named(path).or_else(|| named(path.strip_prefix(top)?.strip_prefix('.')?)) {
                break variable;
            }
            let Some((shorter, select)) = select::split(path) else { return Err(self.unknown(name, path)) };
            path = shorter;
            selects.insert(0, select);
        };
        let mut element = Element { path: variable.path.clone(), indices: Vec::new(), bits: None };
        let mut dimensions = variable.dimensions.clone();
        for select in selects {
            let error = |cause| self.description.error(name.span(), cause).help("use the indices of the declaration");
            let declared = *dimensions.first().ok_or_else(|| error(format!("`{path}` has fewer dimensions")))?;
            select::check(path, declared, select).map_err(error)?;
            if select.len() == 1 {
                element.indices.push(select.left);
                dimensions.remove(0);
            } else {
                element.bits = (dimensions.len() == 1).then_some(select);
                dimensions[0] = select;
            }
        }
        Ok(Part { element, dimensions })
    }

    fn unknown(&self, name: &Name, path: &str) -> InputError {
        let paths: Vec<_> = self.variables.iter().map(|variable| variable.path.join(".")).collect();
        let owner =
            path.rsplit_once('.').map(|(owner, _)| owner).filter(|owner| paths.iter().any(|path| path == owner));
        if let Some(owner) = owner.filter(|_| self.description.simulator == Simulator::Icarus) {
            let error = self.description.error(name.span(), "Icarus Verilog does not list the members of a structure");
            return error.help(format!("name its bits, as in `{owner}[6:0]`"));
        }
        let leaf = |path: &'_ str| path.rsplit('.').next().unwrap_or_default().to_owned();
        let leaves: Vec<_> = paths.iter().map(|path| leaf(path)).collect();
        // The name may be right, and the way to it wrong.
        let near_leaf = closest(&leaf(path), leaves.iter().map(String::as_str));
        let namesakes = || paths.iter().map(String::as_str).filter(|path| Some(leaf(path).as_str()) == near_leaf);
        let near = closest(path, namesakes()).or_else(|| namesakes().next());
        let near = near.or_else(|| closest(path, paths.iter().map(String::as_str)));
        let advice = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        self.error(name, format!("`{}` has no variable `{path}`{advice}", self.description.file.top), near.is_none())
    }

    fn error(&self, name: &Name, cause: String, lists_arrays: bool) -> InputError {
        const MOST_LISTED: usize = 20;
        let arrays = self.variables.iter().filter(|variable| lists_arrays && variable.dimensions.len() > 1);
        let line = |Variable { path, dimensions }: &Variable| {
            let bounds: String = dimensions[..dimensions.len() - 1].iter().map(Bounds::to_string).collect();
            format!("\n  {} {bounds}", path.join("."))
        };
        let help = match arrays.take(MOST_LISTED).map(line).collect::<String>() {
            list if list.is_empty() => "a path starts inside the top, and names instances, not modules".to_owned(),
            list => format!("the design's arrays are:{list}"),
        };
        self.description.error(name.span(), cause).help(help)
    }
}
