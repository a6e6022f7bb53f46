//! A design's ports and variables, as `iverilog -N` lists them.

use crate::build::ports::{Bounds, Direction, Port, Variable};

pub(super) fn read(netlist: &str, top: &str) -> (Vec<Port>, Vec<Variable>) {
    let (mut ports, mut variables) = (Vec::new(), Vec::new());
    for (scope, variable, direction) in netlist.lines().filter_map(|line| signal(line, top)) {
        let Variable { path, dimensions } = variable;
        if let (Some(direction), true) = (direction, scope.is_empty()) {
            let width = dimensions.iter().map(|bounds| bounds.len()).product();
            let bounds = match dimensions[..] {
                [only] => only,
                _ => Bounds { left: width as i32 - 1, right: 0 },
            };
            ports.push(Port { name: path.concat(), direction, width, bounds });
        }
        variables.push(Variable { path: [scope, path].concat(), dimensions });
    }
    (ports, variables)
}

/// Reads `reg: ram[0:79] unpacked dims=1 pin_count=80 netvector_t:logic unsigned[7:0] (eref=0, lref=1) scope=top.u`.
/// Only a bit or a vector has a direction.
fn signal(line: &str, top: &str) -> Option<(Vec<String>, Variable, Option<Direction>)> {
    let (head, rest) = line.split_once(" unpacked dims=")?;
    let (details, scope) = rest.split_once(" scope=")?;
    if details.contains("(local)") || details.contains(":real") {
        return None;
    }
    let scope = scope.split(' ').next()?.strip_prefix(top)?;
    let mut name = head.split_once(": ")?.1;
    let mut dimensions = Vec::new();
    for _ in 0..details.split(' ').next()?.parse().ok()? {
        let (shorter, range) = name.rsplit_once('[')?;
        dimensions.insert(0, bounds(range)?);
        name = shorter;
    }
    let direction = details.split(' ').filter(|_| dimensions.is_empty()).find_map(|word| match word {
        "input" => Some(Direction::Input),
        "output" => Some(Direction::Output),
        "inout" => Some(Direction::Inout),
        _ => None,
    });
    let mut packed: Vec<_> = details.split('[').skip(1).filter_map(bounds).collect();
    if packed.is_empty() {
        // An enumeration or a structure has only its width.
        let width: i32 = rest.split_once("vector_width=")?.1.split(' ').next()?.parse().ok()?;
        packed.push(Bounds { left: width - 1, right: 0 });
    }
    let variable = Variable { path: vec![name.to_owned()], dimensions: [dimensions, packed].concat() };
    Some((scope.split('.').skip(1).map(str::to_owned).collect(), variable, direction))
}

/// Reads `7:0]`.
fn bounds(text: &str) -> Option<Bounds> {
    let (left, right) = text.split_once(']')?.0.split_once(':')?;
    Some(Bounds { left: left.parse().ok()?, right: right.parse().ok()? })
}
