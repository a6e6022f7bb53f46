//! How to see what a controller shows: its COM and SEG pins, or a cell port.

use super::bus::Bus;
use super::names::Name;
use super::wires::{Pick, Wires};
use crate::init::design::Direction::{Input, Output};
use crate::init::design::Wire;
use crate::init::text::Section;

pub(super) fn scan(wires: &mut Wires) -> Option<Section> {
    let com = wires.find(Output, &["com", "common", "commons"], |wire| (8..=16).contains(&wire.bits.len()))?;
    let is_whole_cells = |wire: &Wire| wire.bits.len().is_multiple_of(5) && wire.bits.len() <= 400;
    let seg = wires.find(Output, &["seg", "segment", "segments"], is_whole_cells)?;
    let mut pins = vec![("com", com), ("seg", seg)];
    let bit = |spellings: &[&str]| wires.find(Output, spellings, |wire| wire.bits.len() == 1);
    if let (Some(cl1), Some(cl2), Some(d)) = (bit(&["cl1"]), bit(&["cl2"]), bit(&["d", "do", "dout"])) {
        pins.extend([("cl1", cl1), ("cl2", cl2), ("d", d)]);
    }
    pins.extend(bit(&["m"]).map(|m| ("m", m)));
    let mut section = Section::new("scan", "the screen is rebuilt from COM and SEG");
    section.comment("The display pins, from which each frame is rebuilt.");
    pins.iter().for_each(|(key, pick)| wires.write(&mut section, key, pick));
    Some(section)
}

const CODE: &[&str] =
    &["code", "charcode", "char", "character", "chr", "ch", "ascii", "cell", "text", "data", "byte", "q"];
const ROW: &[&str] = &["row", "line", "y", "rowsel", "linesel", "rowaddr"];
const COLUMN: &[&str] = &["col", "column", "pos", "position", "x", "colsel", "coladdr"];
const ON: &[&str] = &["displayon", "dispon", "on", "displayen", "dispen", "displayenable", "displayenabled", "visible"];

/// A cell port: an output byte that depends on spare inputs.
pub(super) fn screen(wires: &mut Wires) -> Option<Section> {
    let by_width = wires.free_ports(Output).filter(|wire| wire.bits.len() == 8).map(unnamed);
    let named = wires.find(Output, CODE, |wire| wire.bits.len() == 8 && cell_inputs(wires, wire).is_some());
    let (code, inputs) =
        named.into_iter().chain(by_width).find_map(|code| Some((code.clone(), cell_inputs(wires, &code.wire)?)))?;
    let latency = inputs.iter().map(|(_, input)| wires.design.latency(&input.wire, &code.wire)).max().flatten();
    // Registers on a clock of their own would never move, and a sound design would fail.
    if latency > Some(0) && wires.free_ports(Input).any(|input| wires.design.use_of(input).is_clock()) {
        return None;
    }
    let is_display =
        |wire: &Wire| wire.bits.len() == 1 && !Name::new(&wire.name).has(&["cur", "bl", "back", "pix", "dot"]);
    let on = wires.find(Output, ON, is_display);

    let mut section = Section::new("screen", format!("the screen is read through `{}`", wires.spelled(&code.wire)));
    section.comment("A port that gives the character code shown in a cell.");
    let widths: Vec<_> = inputs.iter().map(|(_, input)| input.wire.bits.len()).collect();
    let module = match widths[..] {
        [_, 3] | [4] => "8x2",
        [2, 5] | [7] => "20x4",
        _ => "16x2",
    };
    if !matches!(widths[..], [1, 4] | [5]) {
        section.undecided(format!("check that the screen is {module}; the widths of its ports allow others."));
    }
    section.set("module", module);
    let has_on = on.is_some();
    for (key, pick) in inputs.into_iter().chain([("code", code)]).chain(on.map(|on| ("on", on))) {
        wires.write(&mut section, key, &pick);
        wires.take(Some(pick));
    }
    if !has_on {
        section.comment("With `on`, an output that is high while the display is on, display off is checked too.");
    }
    if let Some(clocks @ 1..) = latency {
        section.comment("The code passes through this many registers.").set("latency", clocks);
    }
    Some(section)
}

fn unnamed(wire: &Wire) -> Pick {
    Pick::unnamed(wire, Some("it is wired like one, but its name does not say so".to_owned()))
}

/// The inputs that choose the cell whose code `code` gives, by their keys.
fn cell_inputs(wires: &Wires, code: &Wire) -> Option<Vec<(&'static str, Pick)>> {
    let feeds = |input: &Wire| input.bits.len() <= 8 && wires.design.latency(input, code).is_some();
    if let (Some(row), Some(column)) =
        (wires.find(Input, ROW, feeds), wires.find(Input, COLUMN, |input| input.bits.len() > 2 && feeds(input)))
    {
        return Some(vec![("row", row), ("column", column)]);
    }
    let is_control = |input: &Wire| input.bits.len() == 1 && Name::new(&input.name).fit(ROW).is_none();
    let mut inputs: Vec<_> = wires.free_ports(Input).filter(|input| feeds(input) && !is_control(input)).collect();
    inputs.sort_by_key(|input| input.bits.len());
    match inputs[..] {
        [row, column] if row.bits.len() <= 2 && column.bits.len() > 2 => {
            Some(vec![("row", unnamed(row)), ("column", unnamed(column))])
        }
        // Seven bits called an address are a second port of DDRAM, which shows no more than the array does.
        [index]
            if (4..=7).contains(&index.bits.len())
                && (index.bits.len() < 7 || !Name::new(&index.name).has(&["ad"])) =>
        {
            let caveat = Some("it is taken to count the cells row by row".to_owned());
            Some(vec![("index", Pick::unnamed(index, caveat))])
        }
        _ => None,
    }
}

/// What to say of a controller that has no view.
pub(super) fn none(bus: &Bus) -> Section {
    let mut section = Section::new("screen", "none found");
    let how = "Add [screen] for a cell port, or [memory] for an array of 80 or 128 bytes.";
    if bus.is_readable() {
        section.comment(format!("No port or array shows the screen, so only the bus is checked. {how}"));
    } else {
        section.undecided(format!(
            "nothing can be checked yet: the design is write-only, and no port or array shows its screen. {how}"
        ));
    }
    section
}
