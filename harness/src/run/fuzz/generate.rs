//! Makes up legal scenarios that concentrate on boundary cases.

use std::sync::Arc;

use fastrand::Rng;
use lcdrig_bus::{Feature, Width};
use lcdrig_model::profile::Space;
use lcdrig_model::{Instruction, Profile, Ram};

use super::plan::{Action, Plan, Script};
use crate::backend::Capabilities;
use crate::run::features;

struct Generator {
    rng: Rng,
    script: Script,
    actions: Vec<Action>,
    capabilities: Capabilities,
}

/// Case number `index` of the run that `seed` stands for.
pub(super) fn plan(seed: u64, index: usize, chip: &Arc<Profile>, capabilities: Capabilities) -> Plan {
    let mut rng = Rng::with_seed(Rng::with_seed(seed).u64(..) ^ Rng::with_seed(!(index as u64)).u64(..));
    let width =
        if rng.bool() && !capabilities.unsupported.has(Feature::FourBit) { Width::Four } else { capabilities.widest };
    let moves = rng.usize(10..40);
    let mut generator = Generator { rng, script: Script::new(chip, width), actions: Vec::new(), capabilities };
    generator.init();
    (0..moves).for_each(|_| generator.make_a_move());
    Plan { width, actions: generator.actions }
}

pub(super) fn set_address(ram: Ram, address: u8) -> Action {
    Action::Instruction(Instruction::set_address(ram, address).encode(), 1)
}

impl Generator {
    /// Adds `action`, or the nearest that the backend can take.
    fn add(&mut self, action: Action) {
        let (can, left_out) = (&self.capabilities, self.capabilities.unsupported);
        let reads = |feature| can.reads && !left_out.has(feature);
        let action = match action {
            Action::Instruction(byte, times) => match features::without(left_out, byte, true, true) {
                Some(byte) => Action::Instruction(byte, times),
                None => return,
            },
            Action::Init { two_lines, tall } => {
                let (two_lines, tall) = features::layout_without(left_out, (two_lines, tall));
                Action::Init { two_lines, tall }
            }
            Action::Read(_) if !reads(Feature::DataReads) => Action::Look,
            Action::CheckAddress if !reads(Feature::AddressReads) && !can.address_counter => return,
            Action::Status if !can.reads => return,
            action => action,
        };
        self.script.add(&action);
        self.actions.push(action);
    }

    fn instruction(&mut self, codes: std::ops::RangeInclusive<u8>) {
        let byte = self.rng.u8(codes);
        self.add(Action::Instruction(byte, 1));
    }

    fn init(&mut self) {
        let (two_lines, tall) = (self.rng.u8(..3) > 0, self.rng.u8(..3) == 0);
        self.add(Action::Init { two_lines, tall });
    }

    fn make_a_move(&mut self) {
        // A write at an unspecified address makes all of RAM unknown, and then little is checked.
        if !self.script.registers().address.sure && self.rng.u8(..8) > 0 {
            self.jump();
        }
        match self.rng.u8(..100) {
            0..12 => _ = self.jump(),
            12..24 => self.write(4),
            24..42 => self.write_and_read_back(),
            42..54 => {
                let count = self.rng.usize(1..4);
                self.add(Action::Read(count));
            }
            54..64 => self.instruction(0x04..=0x07),
            64..72 => self.instruction(0x10..=0x17),
            72..78 => self.instruction(0x18..=0x1F),
            78..81 => {
                let (byte, times) = (self.rng.u8(0x10..=0x1F), self.rng.u8(2..=82));
                self.add(Action::Instruction(byte, times));
            }
            81..83 => self.instruction(0x08..=0x0B),
            83..87 => self.instruction(0x0C..=0x0F),
            87..91 => self.instruction(0x01..=0x03),
            91..95 => self.instruction(0x20..=if self.capabilities.widest == Width::Eight { 0x3F } else { 0x2F }),
            95..97 => {
                let timed = self.rng.u8(..3) == 0;
                self.add(Action::PaceTimed(timed));
            }
            97..99 => self.add(Action::Status),
            _ => self.init(),
        }
        match self.rng.u8(..16) {
            0..6 => self.add(Action::CheckAddress),
            6 if self.capabilities.screen || self.capabilities.cell_port || self.capabilities.ddram => {
                self.add(Action::Look)
            }
            _ => {}
        }
    }

    /// Sets an address, as often as not within two of a boundary.
    fn jump(&mut self) -> (Ram, u8) {
        let (ram, space) = if self.rng.u8(..3) == 0 {
            (Ram::Cgram, Space::Cgram)
        } else {
            (Ram::Ddram, self.script.registers().ddram_space())
        };
        let near_boundary =
            |address: &u8| [0x00, 0x27, 0x3F, 0x4F, 0x67].iter().any(|boundary| address.abs_diff(*boundary) <= 2);
        let anywhere = self.rng.bool();
        let addresses: Vec<u8> = space.addresses().filter(|address| anywhere || near_boundary(address)).collect();
        let address = addresses[self.rng.usize(..addresses.len())];
        self.add(set_address(ram, address));
        (ram, address)
    }

    /// Writes up to `most` bytes, but seldom on past a wrap.
    fn write(&mut self, most: usize) {
        let registers = self.script.registers();
        let step = |&address: &u8| registers.space().specified_step(address, registers.increment.value);
        let room = std::iter::successors(Some(registers.address.value), step).count();
        let count = self.rng.usize(1..=most).min(if self.rng.u8(..10) > 0 { room } else { most });
        // The CGRAM codes are few, and would otherwise seldom reach the screen.
        let bytes =
            (0..count).map(|_| if self.rng.u8(..5) == 0 { self.rng.u8(..0x10) } else { self.rng.u8(..) }).collect();
        self.add(Action::Write(bytes));
    }

    fn write_and_read_back(&mut self) {
        let (ram, address) = self.jump();
        let most = if self.rng.u8(..4) == 0 { 40 } else { 6 };
        self.write(most);
        let Some(Action::Write(bytes)) = self.actions.last() else { return };
        let count = bytes.len();
        if self.rng.u8(..3) == 0 {
            self.instruction(0x01..=0x1F);
        }
        self.add(set_address(ram, address));
        self.add(Action::Read(count));
    }
}
