//! What a host did that breaks no rule, but may explain its screen.

use lcdrig_bus::{BUSY_FLAG, Width};
use lcdrig_model::{Instruction, Ram};

use super::{Start, Strobe};

const OPENING_STROBES: usize = 4;
const MOST_STRAY_BYTES: usize = 16;

/// Each `Option<u64>` is the instant at which something first happened.
#[derive(Clone, Default)]
pub(super) struct Traits {
    /// DB7-4 of the first writes, with RS above them.
    pub opening: Vec<u8>,
    pub first_read: Option<u64>,
    pub last_strobe: u64,
    pub text_written: bool,
    pub was_on: bool,
    /// Whether the address counter is known not to be a guess.
    pub knows_address: bool,
    pub wrote_blind: bool,
    /// A bit for each DDRAM address that has been set, and for each CGRAM byte that has been written.
    pub addresses_set: u128,
    pub cgram_written: u64,
    /// What has gone to CGRAM since its address was last set, if DDRAM has not been selected since.
    pub cgram_run: u64,
    /// Bytes that went to CGRAM but look like text.
    pub cgram_text: Option<(u64, Vec<u8>)>,
    pub null_instruction: Option<u64>,
    /// Data on four lines for a controller that expected eight.
    pub too_narrow: Option<u64>,
    /// The first pause between the halves of a byte that was far longer than those around it, and its length.
    pub slip: Option<(u64, u64)>,
    /// How many status reads in a row have found the controller ready: now, and at most.
    pub ready_polls: (u64, u64),
    pub data_reads: u64,
    /// From the last strobe but one to the last.
    last_gap: u64,
    /// How many bytes in a row have had their longer pause in the middle; the first one's instant and pause.
    straddling: (u32, u64, u64),
}

impl Traits {
    pub fn new(start: Start) -> Self {
        Self { knows_address: !matches!(start, Start::Running { .. }), ..Self::default() }
    }

    #[inline]
    pub fn take(&mut self, strobe: &Strobe) {
        let at = strobe.pulse.fell;
        self.follow_rhythm(strobe);
        self.first_read = self.first_read.or(strobe.pulse.rw.then_some(at));
        if strobe.is_status() {
            if let Some(status) = strobe.byte {
                let run = if status & BUSY_FLAG == 0 { self.ready_polls.0 + 1 } else { 0 };
                self.ready_polls = (run, run.max(self.ready_polls.1));
            }
            return;
        }
        self.ready_polls.0 = 0;
        self.data_reads += u64::from(strobe.pulse.rw);
        if self.opening.len() < OPENING_STROBES {
            self.opening.push(strobe.pulse.data >> 4 | u8::from(strobe.pulse.rs) << 4);
        }
        if let Some(byte) = strobe.written(false) {
            self.instruction(at, Instruction::decode(byte));
        }
        if let Some(byte) = strobe.written(true) {
            self.data(strobe, byte);
            if strobe.narrow {
                self.too_narrow.get_or_insert(at);
            }
        }
    }

    fn instruction(&mut self, at: u64, instruction: Instruction) {
        match instruction {
            Instruction::Null => _ = self.null_instruction.get_or_insert(at),
            Instruction::DisplayControl { on, .. } => self.was_on |= on,
            Instruction::SetDdram(_) | Instruction::SetCgram(_) | Instruction::Clear | Instruction::Home => {
                (self.knows_address, self.cgram_run) = (true, 0);
            }
            _ => {}
        }
        if let Instruction::SetDdram(address) = instruction {
            self.addresses_set |= 1 << address;
        }
        self.wrote_blind &= instruction != Instruction::Clear;
    }

    fn data(&mut self, strobe: &Strobe, byte: u8) {
        if strobe.ram == Ram::Ddram {
            self.text_written = true;
            self.wrote_blind |= !self.knows_address;
            return;
        }
        self.cgram_written |= 1 << (strobe.address & 0x3F);
        self.cgram_run += 1;
        // A glyph's rows use five bits, unless they are all set.
        if (b' '..=b'~').contains(&byte) {
            let (_, text) = self.cgram_text.get_or_insert((strobe.pulse.fell, Vec::new()));
            text.extend((text.len() < MOST_STRAY_BYTES).then_some(byte));
        }
    }

    /// A host sends the halves of a byte together. If the controller pairs them otherwise, they are out of step.
    #[inline]
    fn follow_rhythm(&mut self, strobe: &Strobe) {
        /// Shorter pauses are within any host's jitter.
        const NOTICEABLE: u64 = 10_000;
        const BYTES_IN_A_ROW: u32 = 3;
        let at = strobe.pulse.fell;
        let gap = at - std::mem::replace(&mut self.last_strobe, at);
        let within = std::mem::replace(&mut self.last_gap, gap);
        if strobe.width == Width::Eight {
            self.straddling.0 = 0;
        } else if strobe.byte.is_none() {
            let (count, since, pause) = self.straddling;
            self.straddling = match within > NOTICEABLE.max(gap.saturating_mul(3)) {
                true if count == 0 => (1, at - gap, within),
                true => (count.saturating_add(1), since, pause),
                false => (0, 0, 0),
            };
            if self.straddling.0 == BYTES_IN_A_ROW {
                self.slip.get_or_insert((since, pause));
            }
        }
    }
}
