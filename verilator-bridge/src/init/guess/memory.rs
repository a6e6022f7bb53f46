//! Which of a controller's arrays and registers are DDRAM, CGRAM and the address counter.

use std::collections::BTreeMap;

use super::bus::Bus;
use super::names::Name;
use crate::init::design::{Array, Design, leaf};
use crate::init::text::{Section, listed};

/// `[memory]`, if the data lines are stored in something that has the shape of DDRAM.
pub(super) fn memory(bus: &Bus) -> Option<Section> {
    let design = bus.wires.design;
    let stored = stored(bus);
    // Verilator may make a constant of an inout that nothing drives, and then nothing seems to come from it.
    let is_named = |array: &Array| Name::new(leaf(&array.path)).has(&["ddram", "cgram"]) && !array.indices.is_empty();
    let arrays = design.arrays.iter().filter(|array| stored.contains_key(array.path.as_str()) || is_named(array));
    let arrays: Vec<_> = arrays.collect();
    let mut section = Section::new("memory", "");
    section.comment("State inside the design, by its path from the top, which is compared with the reference's.");
    let (paths, by_address) = ddram(&arrays, &mut section, |array| address_counter(design, array, &stored))?;
    section.found = format!("DDRAM is read from {}", listed(paths));

    let is_cgram = |array: &&&Array| {
        matches!((array.rows, array.length), (1, 64) | (8, 8)) && (5..=8).contains(&array.width) && !is_text(array)
    };
    let cgram = arrays.iter().filter(is_cgram).min_by_key(|array| !is_glyphs(array));
    if let Some(cgram) = cgram {
        section.set("cgram", cgram.path.as_str());
    }
    // A status read shows the counter anyway.
    match by_address.filter(|_| !bus.is_readable()) {
        Some(ac) if cgram.is_none_or(|cgram| addresses(design, ac, cgram)) => section.set("ac", ac),
        Some(ac) => section.comment(format!("The address counter is left out, since CGRAM does not share `{ac}`.")),
        None => &mut section,
    };
    Some(section)
}

fn is_glyphs(array: &Array) -> bool {
    Name::new(leaf(&array.path)).has(&["cg", "glyph", "font", "custom"])
}

fn is_text(array: &Array) -> bool {
    Name::new(leaf(&array.path)).has(&["ddram", "text", "screen", "disp", "cell", "line", "row"])
}

/// Writes `ddram` and `layout`. Gives the arrays' paths, and the address counter if it surely holds DDRAM addresses.
fn ddram<'a>(
    arrays: &[&'a Array],
    section: &mut Section,
    counter: impl Fn(&Array) -> Option<&'a str>,
) -> Option<(Vec<&'a str>, Option<&'a str>)> {
    let bytes = || arrays.iter().copied().filter(|array| array.width == 8 && !is_glyphs(array));
    let is_whole = |array: &&Array| match (array.rows, array.length) {
        (1, 80 | 104..=128) | (2, 40 | 64) => true,
        (1, 32 | 256) | (2 | 4, 8 | 16 | 20) => is_text(array),
        _ => false,
    };
    let mut whole: Vec<_> = bytes().filter(is_whole).collect();
    whole.sort_by_key(|array| !is_text(array));
    let Some((ddram, rivals)) = whole.split_first() else {
        // An array for each line.
        let lines: Vec<_> = bytes().filter(|array| array.rows == 1 && matches!(array.length, 16 | 20 | 40)).collect();
        let paths: Vec<_> = lines.iter().map(|array| array.path.as_str()).collect();
        if !matches!(lines.len(), 2 | 4) || lines.iter().any(|line| line.length != lines[0].length) {
            return None;
        }
        section
            .undecided(format!("check that {} are the rows, from the top.", listed(&paths)))
            .set("ddram", paths.clone());
        return Some((paths, None));
    };
    let path = ddram.path.as_str();
    if !rivals.is_empty() && (!is_text(ddram) || is_text(rivals[0])) {
        let rivals = listed(rivals.iter().map(|array| &array.path));
        section.undecided(format!("check that DDRAM is `{path}`: {rivals} would fit as well."));
    }
    section.set("ddram", path);
    let mut ac = counter(ddram).filter(|_| ddram.rows == 1);
    let packed = "has line 2 from index 40";
    match (ddram.rows, ddram.length) {
        (1, 32) => section.undecided(format!("check that `{path}` has row 2 from index 16.")).set("layout", "16x2"),
        // 80 bytes also reach to address 4F, where the second row of a 16x2 ends.
        (1, 80) if ac.take_if(|ac| ddram.plain_indices.contains(*ac)).is_some() => section
            .undecided(format!(
                "check that `{path}` is indexed by DDRAM address. If it {packed}, the layout is \"packed\"."
            ))
            .set("layout", "address"),
        (1, 80) => section.comment(format!("It {packed}.")).set("layout", "packed"),
        _ => section,
    };
    Some((vec![path], ac.filter(|_| ddram.length > 32)))
}

/// The signals whose values come from the data lines.
fn stored<'a>(bus: &Bus<'a>) -> BTreeMap<&'a str, u32> {
    let design = bus.wires.design;
    let ports = bus.written().into_iter().flat_map(|data| &data.wire.bits).map(|bit| &design.ports[bit.port].name);
    ports.flat_map(|port| design.reach(port, |flow| flow.value)).collect()
}

/// The counter that is loaded from the data lines and says where `ddram` is written.
fn address_counter<'a>(design: &'a Design, ddram: &Array, stored: &BTreeMap<&str, u32>) -> Option<&'a str> {
    let registers =
        design.registers.iter().filter(|(_, width)| matches!(width, 7 | 8 | 32)).map(|(path, _)| path.as_str());
    let counters =
        registers.filter(|path| stored.contains_key(path) && counts(design, path) && addresses(design, path, ddram));
    let rank = |path: &str| {
        Name::new(leaf(path)).fit(&["ac", "addr", "address", "counter", "cursor", "ptr"]).map(|fit| fit.rank)
    };
    match counters.collect::<Vec<_>>()[..] {
        [only] => Some(only),
        ref several => several.iter().copied().filter(|path| rank(path).is_some()).min_by_key(|path| rank(path)),
    }
}

/// Whether `signal` is a register whose next value is worked out from its last, and not a step in a calculation.
fn counts(design: &Design, signal: &str) -> bool {
    let feeds_it =
        |from: &str| design.flows.get(from).into_iter().flatten().any(|flow| flow.value && flow.to == signal);
    design.registers.contains_key(signal)
        && design.reach(signal, |flow| flow.value && !flow.clocked).into_keys().any(feeds_it)
}

/// Whether `register` is in an index at which `array` is written, with no other counter between.
fn addresses(design: &Design, register: &str, array: &Array) -> bool {
    let reached = design.reach(register, |flow| flow.value && !flow.clocked && !counts(design, &flow.to));
    array.indices.iter().any(|index| reached.contains_key(index.as_str()))
}
