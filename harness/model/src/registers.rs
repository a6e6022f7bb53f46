//! The controller's state and what each transfer does to it, with no thought of time.

use std::sync::Arc;

use crate::profile::{AddressMap, Behaviour, Fill, Grade, Space};
use crate::{Instruction, Profile};

const BLANK: u8 = 0x20;
const DDRAM_BYTES: usize = 80;
const CGRAM_DOT_BITS: u8 = 0x1F;

/// The reference's value, and whether every correct controller must have it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sure<T> {
    /// The value, by convention if it is not sure.
    pub value: T,
    /// Whether the datasheets fix it.
    pub sure: bool,
}

impl<T: PartialEq> Sure<T> {
    fn new(value: T) -> Self {
        Self { value, sure: true }
    }

    /// Whether it is sure to be `value`.
    #[inline]
    pub fn is(&self, value: T) -> bool {
        self.sure && self.value == value
    }
}

/// One of the two memories.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Ram {
    /// Display data.
    Ddram,
    /// The user's glyphs.
    Cgram,
}

/// A dead RAM bit, for simulating a bad module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StuckBit {
    /// Which memory.
    pub ram: Ram,
    /// The byte's place, as [`Space::index`] gives it.
    pub index: usize,
    /// Which bit, from 0 to 7.
    pub bit: u8,
    /// The level that it is stuck at.
    pub high: bool,
}

#[derive(Clone, Debug)]
struct Memory {
    bytes: [u8; DDRAM_BYTES],
    /// A bit for each byte.
    sure: u128,
    /// By address, the bytes that some chips have outside the lines. They are never sure.
    spare: [u8; 128],
}

impl Memory {
    fn filled(byte: u8, sure: u128) -> Self {
        Self { bytes: [byte; DDRAM_BYTES], sure, spare: [byte; 128] }
    }
}

/// Everything that instructions and data act on.
#[derive(Clone, Debug)]
pub struct Registers {
    profile: Arc<Profile>,
    memories: [Memory; 2],
    stuck: Option<StuckBit>,
    data: u8,
    data_sure_bits: u8,
    /// Whether the data register holds what a measured unit has differently at each power-on.
    data_is_noise: bool,
    cgram_starts_as_noise: bool,
    after_cgram_read: bool,
    /// The address counter.
    pub address: Sure<u8>,
    /// Which memory it points into.
    pub ram: Sure<Ram>,
    /// I/D.
    pub increment: Sure<bool>,
    /// S.
    pub shift_mode: Sure<bool>,
    /// D, C and B.
    pub display: Sure<[bool; 3]>,
    /// N and F. With two lines the font is never tall.
    pub layout: Sure<(bool, bool)>,
    /// How many places the display has moved left, modulo 80.
    pub offset: Sure<u8>,
}

impl Registers {
    /// The state that the power-on reset leaves.
    pub(crate) fn new(profile: Arc<Profile>, stuck: Option<StuckBit>) -> Self {
        let is_noise = |fill| profile.fills[fill].grade == Grade::Unknown && profile.is_measured();
        Self {
            data_is_noise: is_noise(Fill::DataRegister),
            cgram_starts_as_noise: is_noise(Fill::Cgram),
            memories: [Memory::filled(BLANK, u128::MAX), Memory::filled(profile.fills[Fill::Cgram].value, 0)],
            stuck,
            data: profile.fills[Fill::DataRegister].value,
            data_sure_bits: 0,
            after_cgram_read: false,
            address: Sure::new(0),
            ram: Sure::new(Ram::Ddram),
            increment: Sure::new(true),
            shift_mode: Sure::new(false),
            display: Sure::new([false; 3]),
            layout: Sure::new((false, false)),
            offset: Sure::new(0),
            profile,
        }
    }

    /// The chip.
    pub fn profile(&self) -> &Arc<Profile> {
        &self.profile
    }

    /// How DDRAM is laid out.
    #[inline]
    pub fn ddram_space(&self) -> Space {
        if self.layout.value.0 { Space::TwoLines } else { Space::OneLine }
    }

    /// What the address counter points into.
    #[inline]
    pub fn space(&self) -> Space {
        if self.ram.value == Ram::Cgram { Space::Cgram } else { self.ddram_space() }
    }

    /// The byte at a place that [`Space::index`] gives.
    #[inline]
    pub fn byte(&self, ram: Ram, index: usize) -> Sure<u8> {
        let memory = &self.memories[ram as usize];
        let value = match self.stuck {
            Some(stuck) if (stuck.ram, stuck.index) == (ram, index) => {
                memory.bytes[index] & !(1 << stuck.bit) | u8::from(stuck.high) << stuck.bit
            }
            _ => memory.bytes[index],
        };
        Sure { value, sure: memory.sure >> index & 1 == 1 }
    }

    /// A bit for each byte of `ram` that is sure.
    #[inline]
    pub fn sure_bytes(&self, ram: Ram) -> u128 {
        self.memories[ram as usize].sure
    }

    /// The data register, and a mask of its sure bits.
    #[inline]
    pub fn data(&self) -> (u8, u8) {
        (self.data, self.data_sure_bits)
    }

    #[inline]
    pub(crate) fn data_is_noise(&self) -> bool {
        self.data_is_noise
    }

    pub(crate) fn stuck(&self) -> Option<StuckBit> {
        self.stuck
    }

    pub(crate) fn stick(&mut self, stuck: StuckBit) {
        self.stuck = Some(stuck);
    }

    /// Something may or may not have been executed: all but the layout is unknown.
    pub(crate) fn forget_contents(&mut self) {
        self.forget_placement();
        self.memories[Ram::Cgram as usize].sure = 0;
        self.ram.sure = false;
        self.increment.sure = false;
        self.shift_mode.sure = false;
        self.display.sure = false;
    }

    /// The layout has changed, which leaves open what is where.
    pub(crate) fn forget_placement(&mut self) {
        self.memories[Ram::Ddram as usize].sure = 0;
        self.data_sure_bits = 0;
        self.address.sure = false;
        self.offset.sure = false;
    }

    /// Executes any instruction but a function set, which is the interface's business.
    pub(crate) fn execute(&mut self, instruction: Instruction) {
        match instruction {
            Instruction::Null => {
                if self.does(Behaviour::NullClears) {
                    self.clear();
                }
                self.forget_contents();
            }
            Instruction::Clear => self.clear(),
            Instruction::Home => {
                self.offset = Sure::new(0);
                self.go_home(Behaviour::HomeReloads);
            }
            Instruction::EntryMode { increment, shift } => {
                self.increment = Sure::new(increment);
                self.shift_mode = Sure::new(shift);
            }
            Instruction::DisplayControl { on, cursor, blink } => self.display = Sure::new([on, cursor, blink]),
            Instruction::CursorShift { right } => {
                self.step(Sure::new(right));
                if self.ram.value == Ram::Ddram || self.does(Behaviour::CgramCursorShiftReloads) {
                    self.prefetch();
                }
                if !self.ram.is(Ram::Ddram) {
                    self.data_sure_bits = 0;
                }
            }
            Instruction::DisplayShift { right } => {
                if !self.after_cgram_read || self.does(Behaviour::ShiftsAfterCgramRead) {
                    self.shift_display(!right);
                }
                self.offset.sure &= !self.after_cgram_read || self.specifies(Behaviour::ShiftsAfterCgramRead);
            }
            Instruction::FunctionSet { .. } => {}
            Instruction::SetCgram(address) => self.point(Ram::Cgram, address),
            Instruction::SetDdram(address) => self.point(Ram::Ddram, address),
        }
    }

    #[inline]
    pub(crate) fn write(&mut self, byte: u8) {
        let ram = self.ram.value;
        let sure = self.points_surely();
        if !sure {
            // It may have landed anywhere.
            self.memories[ram as usize].sure = 0;
            if !self.ram.sure {
                self.memories[1 - ram as usize].sure = 0;
            }
        }
        let reached = self.reached();
        if let Some(index) = self.space().index(reached) {
            let memory = &mut self.memories[ram as usize];
            memory.bytes[index] = byte;
            memory.sure |= u128::from(sure) << index;
        } else if let Some(spare) = self.memories[ram as usize].spare.get_mut(usize::from(reached)) {
            *spare = byte;
        }
        self.step(self.increment);
        self.follow_with_display((ram == Ram::Cgram).then_some(Behaviour::CgramWriteKeepsDisplay));
        if self.does(Behaviour::WriteLoadsRegister) {
            (self.data, self.data_is_noise) = (byte, false);
        }
        if self.does(Behaviour::WriteReloads) {
            self.prefetch();
        }
        self.data_sure_bits = 0;
    }

    /// The host has taken the data register.
    #[inline]
    pub(crate) fn read(&mut self) {
        self.step(self.increment);
        self.prefetch();
        match self.ram.value {
            Ram::Ddram => self.follow_with_display(Some(Behaviour::ReadKeepsDisplay)),
            Ram::Cgram => {
                self.after_cgram_read = true;
                self.offset.sure &= self.shift_mode.is(false) || self.specifies(Behaviour::ReadKeepsDisplay);
            }
        }
    }

    #[inline]
    fn does(&self, behaviour: Behaviour) -> bool {
        self.profile.behaviour[behaviour].value
    }

    fn specifies(&self, behaviour: Behaviour) -> bool {
        self.profile.behaviour[behaviour].grade.is_specified()
    }

    #[inline]
    fn map(&self) -> &AddressMap {
        &self.profile.addresses[self.space() as usize].value
    }

    /// The address whose cell the counter reaches.
    #[inline]
    fn reached(&self) -> u8 {
        self.map().cell[usize::from(self.address.value & 0x7F)]
    }

    #[inline]
    fn points_surely(&self) -> bool {
        self.address.sure && self.ram.sure && (self.layout.sure || self.ram.value == Ram::Cgram)
    }

    fn clear(&mut self) {
        /// Clear either sets a register or leaves it, and the chip's sheet may not say which.
        fn reset<T: PartialEq>(register: &mut Sure<T>, to: T, resets: bool, specified: bool) {
            let same_either_way = register.sure && register.value == to;
            register.sure = same_either_way || specified && (resets || register.sure);
            if resets {
                register.value = to;
            }
        }
        let [increments, keeps_mode, unshifts] =
            [Behaviour::ClearSetsIncrement, Behaviour::ClearKeepsShiftMode, Behaviour::ClearUndoesShift]
                .map(|behaviour| (self.does(behaviour), self.specifies(behaviour)));
        reset(&mut self.increment, true, increments.0, increments.1);
        reset(&mut self.shift_mode, false, !keeps_mode.0, keeps_mode.1);
        reset(&mut self.offset, 0, unshifts.0, unshifts.1);
        self.memories[Ram::Ddram as usize] = Memory::filled(BLANK, u128::MAX);
        self.go_home(Behaviour::ClearReloads);
    }

    fn go_home(&mut self, reloads: Behaviour) {
        self.ram = Sure::new(Ram::Ddram);
        self.address = Sure::new(0);
        self.after_cgram_read = false;
        if self.does(reloads) {
            self.prefetch();
        }
        self.data_sure_bits = 0;
    }

    fn point(&mut self, ram: Ram, address: u8) {
        self.ram = Sure::new(ram);
        self.address.value = self.map().landing[usize::from(address)];
        self.address.sure = true;
        self.address.sure = self.points_surely() && self.space().index(address).is_some();
        self.after_cgram_read &= ram == Ram::Cgram;
        self.prefetch();
    }

    #[inline]
    fn step(&mut self, up: Sure<bool>) {
        let from = self.address.value & 0x7F;
        let map = self.map();
        let to = if up.value { map.up[usize::from(from)] } else { map.down[usize::from(from)] };
        // A chip may show bit 6 in CGRAM, where it means nothing.
        let place = if self.ram.value == Ram::Cgram { from & 0x3F } else { from };
        let specified = self.space().specified_step(place, up.value).is_some();
        self.address = Sure { value: to, sure: self.points_surely() && up.sure && specified };
    }

    fn prefetch(&mut self) {
        let ram = self.ram.value;
        let reached = self.reached();
        let outside = || {
            let spare = self.memories[ram as usize].spare.get(usize::from(reached));
            Sure { value: spare.copied().unwrap_or(self.profile.fills[Fill::NoCell].value), sure: false }
        };
        let byte = self.space().index(reached).map_or_else(outside, |index| self.byte(ram, index));
        self.data = byte.value;
        self.data_is_noise = ram == Ram::Cgram && self.cgram_starts_as_noise && !byte.sure;
        self.data_sure_bits = if byte.sure && self.points_surely() { 0xFF } else { 0 };
        if ram == Ram::Cgram {
            if !self.does(Behaviour::CgramKeepsHighBits) {
                self.data =
                    byte.value & CGRAM_DOT_BITS | self.profile.fills[Fill::CgramHighBits].value & !CGRAM_DOT_BITS;
            }
            if !self.specifies(Behaviour::CgramKeepsHighBits) {
                self.data_sure_bits &= CGRAM_DOT_BITS;
            }
        }
    }

    /// Shifts the display after a data transfer if S is set, unless the chip has the `exemption`.
    #[inline]
    fn follow_with_display(&mut self, exemption: Option<Behaviour>) {
        if self.shift_mode.is(false) {
            return;
        }
        let exempt = exemption.is_some_and(|behaviour| self.does(behaviour));
        if self.shift_mode.value && !exempt {
            self.shift_display(self.increment.value);
        }
        self.offset.sure &= self.ram.sure
            && exemption.is_none_or(|behaviour| self.specifies(behaviour))
            && (exempt || self.shift_mode.sure && self.increment.sure);
    }

    fn shift_display(&mut self, left: bool) {
        const PLACES: u8 = DDRAM_BYTES as u8;
        self.offset.value = (self.offset.value + if left { 1 } else { PLACES - 1 }) % PLACES;
    }
}
