//! Test patterns for the display, which only a person can see.

use lcdrig_bus::{Access, Feature};
use lcdrig_model::{Instruction, Module, Place, Rom};

use super::operator::Operator;
use crate::check::Picture;
use crate::device::bus::{Bus, Halt};
use crate::device::support::left_out;
use crate::report::Verdict;
use crate::report::screens::{boxed, dots};
use crate::report::validate::Check;

struct Pattern {
    name: &'static str,
    /// The even and the odd dot rows of every cell, or `None` for text.
    rows: Option<[u8; 2]>,
    /// What is wrong if it does not look right.
    suspects: &'static str,
}

const PATTERNS: [Pattern; 5] = [
    Pattern { name: "every dot lit", rows: Some([0x1F, 0x1F]), suspects: "a dead row or column, or the contrast" },
    Pattern { name: "no dot lit", rows: Some([0, 0]), suspects: "a stuck dot, or the contrast" },
    Pattern { name: "a chequerboard", rows: Some([0x15, 0x0A]), suspects: "neighbouring lines shorted" },
    Pattern { name: "the other chequerboard", rows: Some([0x0A, 0x15]), suspects: "neighbouring lines shorted" },
    Pattern { name: "text in order", rows: None, suspects: "another geometry, or the character ROM" },
];
/// These look the same in both ROMs.
const TEXT: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789abcdefhiklmnorstuvwxz";

impl Pattern {
    fn code(&self, module: &Module, row: usize, column: usize) -> u8 {
        if self.rows.is_some() { 0 } else { TEXT[(row * module.columns() + column) % TEXT.len()] }
    }

    fn glyph(&self, code: u8) -> Vec<u8> {
        (0..8).map(|row| self.rows.map_or_else(|| Rom::a00().glyph(code)[row], |rows| rows[row % 2])).collect()
    }

    fn show(&self, bus: &mut Bus, module: &Module) -> Result<(), Halt> {
        bus.instruct(Instruction::SetCgram(0));
        self.glyph(0).into_iter().for_each(|row| _ = bus.send(Access::Write(row)));
        for (row, places) in module.rows.iter().enumerate() {
            for (column, &Place { line, column: along }) in places.iter().enumerate() {
                bus.instruct(Instruction::SetDdram((line * 0x40 + along) as u8));
                bus.send(Access::Write(self.code(module, row, column)));
            }
        }
        bus.run().map(drop)
    }

    fn picture(&self, module: &Module) -> String {
        /// As many cells of dots as a terminal has room for.
        const MOST_CELLS: usize = 16;
        let codes = |row| (0..module.columns()).map(move |column| self.code(module, row, column));
        let rows = 0..module.rows.len();
        let screen = Picture {
            rows: rows.clone().map(|row| codes(row).map(char::from).collect()).collect(),
            dots: rows.clone().map(|row| codes(row).map(|code| self.glyph(code)).collect()).collect(),
        };
        if self.rows.is_none() {
            return boxed(&screen.rows, &[]).join("\n");
        }
        let cells = |row| (0..module.columns().min(MOST_CELLS)).map(|column| (row, column)).collect::<Vec<_>>();
        let picture = rows.map(|row| dots(&screen, &cells(row)).join("\n")).collect::<Vec<_>>().join("\n\n");
        picture + if module.columns() > MOST_CELLS { "\nand so on, to the right" } else { "" }
    }
}

pub(super) fn check(bus: &mut Bus, module: &Module, title: &str, operator: &mut Operator) -> Result<Check, Halt> {
    if let Some(why) = left_out(bus, &[Feature::Cgram]) {
        return Ok(Check::skipped(&why));
    }
    bus.start_cold(module.rows.iter().flatten().any(|place| place.line == 1));
    let mut refused = Vec::new();
    for pattern in &PATTERNS {
        pattern.show(bus, module)?;
        match operator.confirms(&pattern.picture(module), &format!("Does {title} show this, {}?", pattern.name))? {
            Some(true) => {}
            Some(false) => {
                refused.push(format!("the display does not match \"{}\" (suspect {})", pattern.name, pattern.suspects))
            }
            None if refused.is_empty() => return Ok(Check::skipped("no answer was given")),
            None => break,
        }
    }
    Ok(match refused.len() {
        0 => Check::new(Verdict::Passed, format!("the operator confirmed {} patterns", PATTERNS.len())),
        _ => Check::new(Verdict::Failed, refused.join("; ")),
    })
}
