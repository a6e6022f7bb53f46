//! Bits that a design shows as neither 0 nor 1. In a checked place, such a bit is wrong whatever is expected.

use lcdrig_bus::{Access, BUSY_FLAG, State};
use lcdrig_model::{Module, Place, Ram};

use super::evidence::View;
use super::look::{Compared, Look};
use super::mismatch::{Mismatch, Symptom, show};
use super::read::Read;
use crate::undefined::Undefined;

const HELP: &str = "X or U comes from a register or a memory that nothing has set, or from two drivers of one signal";

impl Mismatch {
    /// For a read with these `undefined` bits, of which some are checked.
    #[cold]
    pub(super) fn of_undefined_read(at: u32, access: Access, read: &Read, undefined: u8) -> Box<Self> {
        let (symptom, what) = match access {
            Access::Read => (Symptom::Data, "the data read"),
            _ if undefined < BUSY_FLAG => (Symptom::Address, "the address counter"),
            _ => (Symptom::BusyFlag, "the busy flag"),
        };
        let digit = |bit: u8| if undefined >> bit & 1 != 0 { 'X' } else { char::from(b'0' + (read.seen >> bit & 1)) };
        let expected =
            if read.compared == 0 { "0 or 1".to_owned() } else { show(access, read.expected, read.compared) };
        Self::new(at, symptom, format!("{what} is undefined (X or U)"))
            .values(expected, format!("0b{}", (0..8).rev().map(digit).collect::<String>()))
            .during(access)
            .help(Some(HELP))
    }
}

impl Look {
    /// Makes each undefined bit the opposite of the reference's, so that any check of it fails.
    pub fn with_undefined(mut self, undefined: Option<&Undefined>) -> Self {
        let Some(undefined) = undefined else { return self };
        let contradict = |byte: &mut Option<u8>, mask: Option<u8>, expected: u8| {
            *byte = byte.map(|byte| byte & !mask.unwrap_or(0) | !expected & mask.unwrap_or(0));
        };
        let masks = &undefined.state;
        if let Some((scan, unknown)) = self.scan.as_mut().zip(undefined.dots.as_ref()) {
            let own = self.screen.frame(false);
            let others = unknown.dots.as_flattened().iter().zip(own.dots.as_flattened());
            for (dots, (mask, own)) in scan.frame.dots.as_flattened_mut().iter_mut().zip(others) {
                *dots = *dots & !mask | !own & mask;
            }
        }
        for place @ Place { line, column } in self.screen.places() {
            let own = self.screen.cell(place).code.value;
            contradict(&mut self.state.cells[line][column], masks.cells[line][column], own);
        }
        for address in 0..128 {
            if let Some((read, slot)) = self.memory(Ram::Ddram, address).zip(self.ddram_slot(address)) {
                contradict(&mut self.state.ddram[slot], masks.ddram[slot], read.expected);
            }
        }
        for slot in 0..64 {
            let own = self.memory(Ram::Cgram, slot as u8).unwrap_or_default().expected;
            contradict(&mut self.state.cgram[slot], masks.cgram[slot], own);
        }
        let registers = self.screen.registers();
        contradict(&mut self.state.address, masks.address, registers.address.value);
        if masks.on == Some(true) {
            self.state.on = self.state.on.map(|_| !registers.display.value[0]);
        }
        self.undefined = Some(Box::new(Undefined { reads: Vec::new(), ..undefined.clone() }));
        self
    }

    fn ddram_slot(&self, address: u8) -> Option<usize> {
        if self.state.packed { self.screen.registers().ddram_space().index(address) } else { Some(address.into()) }
    }

    /// Compares one view with the reference, and says so if what is wrong is an undefined bit.
    pub(super) fn check(&self, view: View, at: u32, module: &Module) -> Result<Compared, Box<Mismatch>> {
        self.compare(view, at, module).map_err(|mismatch| self.blame_undefined(view, mismatch))
    }

    fn blame_undefined(&self, view: View, mut mismatch: Box<Mismatch>) -> Box<Mismatch> {
        let Some(Undefined { dots, state: State { cells, on, ddram, cgram, address, .. }, .. }) =
            self.undefined.as_deref()
        else {
            return mismatch;
        };
        let is_wrong = |read: Option<Read>, mask: Option<u8>| read.unwrap_or_default().wrong() & mask.unwrap_or(0) != 0;
        let is_in_cell = |&place: &Place| match view {
            View::Dots => dots.as_ref().is_some_and(|frame| self.dots(frame, place).any(|mask| mask != 0)),
            View::CellPort => cells[place.line][place.column] > Some(0),
            _ => {
                let address = (place.line * 0x40 + place.column) as u8;
                is_wrong(self.memory(Ram::Ddram, address), self.ddram_slot(address).and_then(|slot| ddram[slot]))
            }
        };
        let is_undefined = match view {
            View::Cgram => (0..).zip(cgram).any(|(slot, &mask)| is_wrong(self.memory(Ram::Cgram, slot), mask)),
            View::AddressCounter => is_wrong(self.address(), *address),
            _ => view == View::CellPort && *on == Some(true) || self.cells(view).differing.iter().any(is_in_cell),
        };
        if is_undefined {
            mismatch.cause += "; some bits are undefined (X or U)";
            mismatch.help = Some(format!("{HELP}; each such bit is shown here as the opposite of the reference's"));
        }
        mismatch
    }
}
