//! From what is known of a design to the tables of its description.

mod bus;
mod clock;
mod frequency;
mod memory;
mod names;
mod views;
mod wires;

use bus::Bus;
pub(super) use bus::hints_at_display;
pub(super) use clock::Known;
pub(super) use frequency::CLOCK_RANGE;
pub(super) use names::split as words_of;

use super::design::Design;
use super::text::Section;

/// The chip's own oscillator, which a design that scans COM and SEG most likely keeps.
const OSCILLATOR_HZ: u64 = 270_000;
const USUAL_FPGA_HZ: u64 = 50_000_000;

pub(super) struct Guess {
    pub is_host: bool,
    /// Whether every pin that the bus needs was found.
    pub is_complete: bool,
    pub sections: Vec<Section>,
}

pub(super) fn guess(design: &Design, known: &Known) -> Guess {
    let bus = Bus::find(design);
    let mut wires = bus.wires.clone();
    let scan = (!bus.is_host).then(|| views::scan(&mut wires)).flatten();
    let usual_hz = if scan.is_some() { OSCILLATOR_HZ } else { USUAL_FPGA_HZ };
    let mut sections = Vec::from(clock::clock(&mut wires, known, usual_hz));
    sections.extend([clock::reset(&mut wires), bus.section()]);
    if !bus.is_host {
        let shown = scan.or_else(|| views::screen(&mut wires));
        // Reads and a screen leave little for arrays to add, and a wrong guess at one would fail a sound design.
        let memory = memory::memory(&bus).filter(|_| shown.is_none() || !bus.is_readable());
        let none = (shown.is_none() && memory.is_none()).then(|| views::none(&bus));
        sections.extend([Some(supports(&bus)), shown, memory, none].into_iter().flatten());
    }
    sections.push(clock::other_inputs(&wires, bus.is_host));
    Guess { is_host: bus.is_host, is_complete: bus.is_complete(), sections }
}

fn supports(bus: &Bus) -> Section {
    let mut section = Section::new("supports", "");
    if bus.has_strobes() && bus.width() == 8 {
        section.comment("What the design leaves out on purpose; scenarios that need it are skipped, by name.");
        section.comment("A processor bus carries whole bytes. Remove this line if the design has a 4-bit mode too.");
        section.set("widths", vec![8]);
    } else {
        section.comment(
            "If the design leaves something out on purpose, say so under [supports], as in `widths = [8]` or \
             `cgram = false`. Scenarios that need it are then skipped, by name.",
        );
    }
    section
}
