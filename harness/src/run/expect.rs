//! The transfers that an `expect` makes.

use lcdrig_bus::{Access, BUSY_FLAG};
use lcdrig_model::profile::Space;
use lcdrig_model::{Instruction, Ram};

use super::session::{Played, Session};
use crate::check::judge::{Claim, StepKind};
use crate::scenario::{Expectation, Pacing};

fn set_address(ram: Ram, address: u8) -> Access {
    Access::Instruction(Instruction::set_address(ram, address).encode())
}

impl Session<'_> {
    pub(super) fn expect(&mut self, expectation: &Expectation) -> Played {
        let rom = self.case.chip.rom;
        match expectation {
            Expectation::Address(value) => self.expect_address(Claim::Reads { value: *value, mask: !BUSY_FLAG }),
            Expectation::NotAddress(address) => self.expect_address(Claim::NotAddress(*address)),
            Expectation::Busy(busy) => {
                let claim = Claim::Reads { value: u8::from(*busy) << 7, mask: BUSY_FLAG };
                self.paced_as(Pacing::None, Access::Status, claim)
            }
            Expectation::Read(text) => text
                .codes(rom)
                .iter()
                .try_for_each(|&value| self.paced(Access::Read, Claim::Reads { value, mask: 0xFF })),
            Expectation::Memory(ram, address, text) => self.expect_memory(*ram, *address, &text.codes(rom)),
            Expectation::Violation(rule) => {
                self.flush_if_full()?;
                self.step(StepKind::ExpectViolation(*rule))
            }
            Expectation::Row(row, text) => self.expect_row(*row, &text.codes(rom)),
            Expectation::Dots(place, rows) => self.expect_dots(*place, rows),
            Expectation::Blink(place) => self.expect_blink(*place),
        }
    }

    fn expect_address(&mut self, claim: Claim) -> Played {
        let settling = self.judge.oracle.times().address_settling();
        if self.safe_pacing() == Pacing::Busy {
            self.pace(Pacing::Busy)?;
            self.wait(settling + 2 * u64::from(self.capabilities.resolution_ns))?;
        } else {
            self.wait_out(settling)?;
        }
        self.paced_as(Pacing::None, Access::Status, claim)
    }

    fn expect_memory(&mut self, ram: Ram, start: u8, bytes: &[u8]) -> Played {
        // The reference must have caught up, for it knows where the counter is and how it moves.
        self.flush()?;
        let registers = self.judge.oracle.registers();
        let restore = set_address(registers.ram.value, registers.address.value);
        let space = if ram == Ram::Cgram { Space::Cgram } else { registers.ddram_space() };
        let counts_up = registers.increment.is(true) && registers.layout.sure;
        let pacing = self.safe_pacing();
        let (mut address, mut pointed) = (start, false);
        for &value in bytes {
            if !pointed {
                self.paced_as(pacing, set_address(ram, address), Claim::Housekeeping)?;
            }
            self.paced_as(pacing, Access::Read, Claim::Reads { value, mask: 0xFF })?;
            let specified = space.specified_step(address, true);
            pointed = counts_up && specified.is_some();
            let wraps = space.index(address).is_some();
            address = specified.unwrap_or(if wraps { 0 } else { (address + 1) & 0x7F });
        }
        self.paced_as(pacing, restore, Claim::Housekeeping)?;
        if self.host.pacing == Pacing::None { self.pace(pacing) } else { Ok(()) }
    }
}
