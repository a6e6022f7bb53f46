//! A design's ports, as the header that Verilator generates declares them.

use std::fmt;
use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Input,
    Output,
    Inout,
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Input => "input",
            Self::Output => "output",
            Self::Inout => "inout",
        })
    }
}

/// The indices of a vector or of one dimension of an array, as in `[7:0]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub left: i32,
    pub right: i32,
}

impl Bounds {
    pub fn len(self) -> u32 {
        self.left.abs_diff(self.right).saturating_add(1)
    }

    pub fn contains(self, index: i32) -> bool {
        self.ascending().contains(&index)
    }

    pub fn ascending(self) -> RangeInclusive<i32> {
        self.left.min(self.right)..=self.left.max(self.right)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}:{}]", self.left, self.right)
    }
}

/// A signal or an array anywhere in a design.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Variable {
    /// The names that lead to it from the top, each perhaps with the index of a generate loop.
    pub path: Vec<String>,
    /// From the outermost. The last numbers the bits of an element.
    pub dimensions: Vec<Bounds>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Port {
    pub name: String,
    pub direction: Direction,
    pub width: u32,
    /// The header makes `[0:7]` into `[7:0]`, until [`declare`] corrects it.
    pub bounds: Bounds,
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:6} {}", self.direction, self.name)?;
        if self.width > 1 { write!(f, " ({} bits)", self.width) } else { Ok(()) }
    }
}

/// The ports that are bits or vectors; arrays and reals cannot be pins.
pub(super) fn parse(header: &str) -> Vec<Port> {
    header.lines().filter_map(port).collect()
}

/// Gives each port the bounds that its declaration has.
pub(super) fn declare(ports: &mut [Port], variables: &[Variable]) {
    for port in ports {
        let declared = variables.iter().find(|variable| variable.path == [port.name.as_str()]);
        if let Some(&[bounds]) = declared.map(|variable| &variable.dimensions[..]) {
            port.bounds = if bounds.len() == port.width { bounds } else { port.bounds };
        }
    }
}

/// Reads a line such as `VL_IN8(&name,7,4);`.
fn port(line: &str) -> Option<Port> {
    let (kind, fields) = line.trim().strip_prefix("VL_")?.strip_suffix(");")?.split_once('(')?;
    let direction = match kind.trim_end_matches(|c: char| c.is_ascii_digit() || c == 'W') {
        "IN" => Direction::Input,
        "OUT" => Direction::Output,
        "INOUT" => Direction::Inout,
        _ => return None,
    };
    let mut fields = fields.strip_prefix('&')?.split(',');
    let name = unmangle(fields.next()?);
    let (left, right): (i32, i32) = (fields.next()?.parse().ok()?, fields.next()?.parse().ok()?);
    Some(Port { name, direction, width: left.abs_diff(right) + 1, bounds: Bounds { left, right } })
}

/// Verilator marks a C++ keyword with `__SYM__`, and writes an odd character as `__0` and its code.
fn unmangle(name: &str) -> String {
    let mut rest = name.strip_prefix("__SYM__").unwrap_or(name);
    let mut plain = String::new();
    while let Some(first) = rest.chars().next() {
        let code = rest.strip_prefix("__0").and_then(|hex| u8::from_str_radix(hex.get(..2)?, 16).ok());
        plain.push(code.map_or(first, char::from));
        rest = &rest[if code.is_some() { 5 } else { first.len_utf8() }..];
    }
    plain
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_names_and_ranges_are_read_and_arrays_are_not() {
        let header = "VL_IN8(&rs__02ex,0,0);\n VL_INOUT8(&a___05Fb,7,4);\n VL_OUTW(&__SYM__register,99,0,4);\n\
                      VL_IN8((&array)[2],1,0);\n VL_UNCOPYABLE(Vtop);";
        let ports: Vec<_> = parse(header).iter().map(Port::to_string).collect();
        assert_eq!(ports, ["input  rs.x", "inout  a__b (4 bits)", "output register (100 bits)"]);
    }
}
