//! The traffic as a scenario.
//!
//! It has what the controller took, at a safe pace, so that it runs alike on every backend and chip.

use std::fmt::Write;

use lcdrig_bus::{Access, Width};
use lcdrig_model::profile::Space;
use lcdrig_model::{Conditions, Controller, Instruction, Module, Pulse, Ram, Rule};
use lcdrig_text::{InputError, Source};

use super::setup::{Setup, Start};
use super::transfers::hex;
use crate::check::Strobe;

const BYTES_A_LINE: usize = 40;
/// Longer than any transfer or reset takes.
const SAFE_GAP_NS: u64 = 100_000_000;

#[derive(Clone)]
pub(super) struct ScenarioWriter {
    text: String,
    module: Module,
    width: Option<Width>,
    /// Data that is yet to be written out.
    data: Vec<u8>,
    /// A controller that is given the scenario, to say what it must expect.
    model: Controller,
    now: u64,
}

impl ScenarioWriter {
    pub fn new(setup: &Setup, start: Start) -> Self {
        let opening = "# A host's traffic, as the controller took it, replayed at a safe pace.";
        let mut writer = Self {
            text: format!("{opening}\nmodule {}\npace timed\nwait 50ms\n", setup.module.name),
            module: setup.module.clone(),
            width: None,
            data: Vec::new(),
            model: Controller::new(setup.chip.clone(), Conditions::default()),
            now: 0,
        };
        if let Start::Running { width, layout: (two_lines, tall) } = start {
            writer.line("# The recording began later. This stands in for the host's own start-up.");
            let function_set = Instruction::FunctionSet { eight_bit: width == Width::Eight, two_lines, tall };
            if width == Width::Four {
                writer.instruction(0x2F, Width::Eight);
            }
            [function_set.encode(), 0x0C].into_iter().for_each(|byte| writer.instruction(byte, width));
            writer.line("# The recording begins.");
        }
        writer
    }

    pub fn take(&mut self, strobe: &Strobe) {
        let Some(byte) = strobe.byte.filter(|_| !strobe.is_status() && !self.is_too_long()) else { return };
        let Pulse { rs, rw, .. } = strobe.pulse;
        match (rs, rw) {
            _ if strobe.dropped => {
                let kind = if rs { "data" } else { "instruction" };
                self.line(&format!("# Dropped while busy: {kind} 0x{byte:02X}"));
            }
            (false, _) => self.instruction(byte, strobe.width),
            (true, true) => {
                self.send(Access::Read, strobe.width);
                self.line("read 1");
            }
            (true, false) => {
                self.send(Access::Write(byte), strobe.width);
                self.data.push(byte);
                if self.data.len() == BYTES_A_LINE {
                    self.flush();
                }
            }
        }
    }

    pub fn power_cycle(&mut self) {
        self.line("power-cycle\nwait 50ms");
        self.model.power_on(self.now);
    }

    fn instruction(&mut self, byte: u8, width: Width) {
        let meaning = Instruction::decode(byte);
        // With DB3-0 open it needs only four lines, so that any backend can run it.
        if width == Width::Eight && byte & 0x0F == 0x0F && self.width != Some(Width::Eight) {
            self.send(Access::Nibble(byte >> 4), Width::Four);
            self.line(&format!("nibble 0x{:X}", byte >> 4));
        } else {
            self.send(Access::Instruction(byte), width);
            self.line(&format!("cmd 0x{byte:02X}  # {meaning}"));
        }
        if byte >> 4 == 0x3 {
            self.line("wait 5ms");
        }
    }

    /// Gives the model a transfer, and the scenario the width for it.
    fn send(&mut self, access: Access, width: Width) {
        if self.width.replace(width) != Some(width) {
            self.line(&format!("bus {}", width.bits()));
        }
        let (opening, closing) = access.strobes(width);
        for strobe in [Some(opening), closing].into_iter().flatten() {
            self.now += SAFE_GAP_NS;
            let (rose, data) = (self.now - SAFE_GAP_NS / 2, strobe.data | !strobe.driven);
            self.model.strobe(Pulse { rose, fell: self.now, rs: strobe.rs, rw: strobe.rw, data });
        }
    }

    fn flush(&mut self) {
        if !self.data.is_empty() {
            _ = writeln!(self.text, "write {}", literal(&self.data, self.model.registers().ram.value));
            self.data.clear();
        }
    }

    fn line(&mut self, line: &str) {
        self.flush();
        _ = writeln!(self.text, "{line}");
    }

    fn is_too_long(&self) -> bool {
        self.text.len() as u64 > Source::LARGEST
    }

    /// Ends it with what the screen and DDRAM must then contain.
    pub fn finish(mut self) -> Result<String, InputError> {
        self.model.confirm_violations();
        let mut rules: Vec<Rule> = self.model.take_violations().map(|violation| violation.rule).collect();
        rules.sort();
        rules.dedup();
        rules.into_iter().for_each(|rule| self.line(&format!("expect violation {}", rule.name())));
        let screen = self.model.screen();
        for (row, places) in self.module.rows.clone().iter().enumerate() {
            let codes: Vec<_> = places.iter().map(|&place| screen.cell(place).code.value).collect();
            self.line(&format!("expect row {row} {}", literal(without_blanks(&codes), Ram::Ddram)));
        }
        let width = self.model.width().value;
        if self.module.widths.contains(&width) {
            if self.width != Some(width) {
                self.line(&format!("bus {}", width.bits()));
            }
            let registers = self.model.registers().clone();
            let lines: &[_] =
                if registers.ddram_space() == Space::TwoLines { &[(0, 0..40), (0x40, 40..80)] } else { &[(0, 0..80)] };
            for (address, indices) in lines {
                let codes: Vec<_> = indices.clone().map(|index| registers.byte(Ram::Ddram, index).value).collect();
                let codes = &codes[..without_blanks(&codes).len().max(1)];
                self.line(&format!("expect ddram 0x{address:02X} {}", literal(codes, Ram::Ddram)));
            }
        }
        if self.is_too_long() {
            let cause = format!("the traffic would pass a scenario's limit of {} MiB", Source::LARGEST >> 20);
            return Err(InputError::new(cause).help("save a shorter recording"));
        }
        Ok(self.text)
    }
}

fn without_blanks(codes: &[u8]) -> &[u8] {
    &codes[..codes.iter().rposition(|&code| code != b' ').map_or(0, |last| last + 1)]
}

/// Bytes as a scenario writes them.
fn literal(bytes: &[u8], ram: Ram) -> String {
    let character = |&code: &u8| match code {
        b' '..=b'~' if code != b'"' && code != b'\\' => char::from(code).to_string(),
        _ => format!("\\x{code:02X}"),
    };
    if ram == Ram::Cgram {
        hex(bytes, "0x")
    } else {
        format!("\"{}\"", bytes.iter().map(character).collect::<String>())
    }
}
