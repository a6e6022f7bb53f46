//! What a host asks of the bus, and what it sees. All durations are nanoseconds.

use crate::Strobe;

/// The busy flag's bit in a status read.
pub const BUSY_FLAG: u8 = 0x80;

/// The byte of a 4-bit transfer, from DB7-0 in its two strobes.
#[inline(always)]
pub const fn join_nibbles(first: u8, second: u8) -> u8 {
    first & 0xF0 | second >> 4
}

/// How many data lines the host uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Width {
    /// DB7-4; a transfer is two strobes, high half first.
    Four,
    /// DB7-0; a transfer is one strobe.
    Eight,
}

impl Width {
    /// 4 or 8.
    pub const fn bits(self) -> u8 {
        match self {
            Self::Four => 4,
            Self::Eight => 8,
        }
    }

    /// The data lines in use, as a mask.
    pub const fn lines(self) -> u8 {
        match self {
            Self::Four => 0xF0,
            Self::Eight => 0xFF,
        }
    }
}

/// One kind of transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    /// Write an instruction.
    Instruction(u8),
    /// Write data.
    Write(u8),
    /// Read data.
    Read,
    /// Read the busy flag and the address counter.
    Status,
    /// A lone instruction strobe with this value (0 to 15) on DB7-4, whatever the width.
    Nibble(u8),
}

impl Access {
    /// The strobe that starts this transfer, and the second one if it has two.
    #[inline(always)]
    pub fn strobes(self, width: Width) -> (Strobe, Option<Strobe>) {
        let (rs, rw, byte) = match self {
            Self::Instruction(byte) => (false, false, byte),
            Self::Write(byte) => (true, false, byte),
            Self::Read => (true, true, 0),
            Self::Status => (false, true, 0),
            Self::Nibble(value) => (false, false, value << 4),
        };
        let lone = matches!(self, Self::Nibble(_));
        let driven = match (rw, lone) {
            (true, _) => 0,
            (false, true) => Width::Four.lines(),
            (false, false) => width.lines(),
        };
        let strobe = |data: u8| Strobe { rs, rw, data: data & driven, driven };
        (strobe(byte), (width == Width::Four && !lone).then(|| strobe(byte << 4)))
    }
}

/// Where a strobe's edges fall.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timing {
    /// From RS and R/W valid to E rising.
    pub setup: u32,
    /// E high.
    pub pulse: u32,
    /// From E falling to the lines going idle.
    pub hold: u32,
    /// From E rising to its next rise, at the earliest.
    pub cycle: u32,
    /// From write data valid to E falling; until then its complement is driven. At most
    /// `setup + pulse`.
    pub data: u32,
}

impl Timing {
    /// Suits every chip of the family at 3 V and 5 V.
    pub const DEFAULT: Self = Self { setup: 250, pulse: 750, hold: 500, cycle: 1500, data: 1000 };
}

/// How [`Op::Poll`] waits for the busy flag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Polling {
    /// From the last write or data read to the first poll, at the least.
    pub first: u32,
    /// From one poll's end to the next one's start, at the least.
    pub step: u32,
    /// From the poll that finds the flag low to whatever follows, at the least.
    pub settle: u32,
    /// How long to go on polling.
    pub timeout: u32,
}

impl Polling {
    /// Safe on every chip of the family. No datasheet says how soon the flag rises, so the first
    /// poll leaves three of the slowest clocks; the KS0066U wants half a clock after it falls.
    pub const DEFAULT: Self = Self { first: 16_000, step: 3_000, settle: 2_700, timeout: 80_000_000 };
}

/// One step of a batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Op {
    /// Make a transfer now. Gives [`Observation::Transfer`].
    Transfer(Access),
    /// Read the status until the busy flag is low or time is up. Gives [`Observation::Polled`].
    Poll,
    /// Idle until this long after the last write or data read. At most [`Op::LONGEST_WAIT`].
    After(u32),
    /// Idle for this long. At most [`Op::LONGEST_WAIT`].
    Wait(u32),
    /// Use this width from here on.
    Width(Width),
    /// Use this edge timing from here on.
    Timing(Timing),
    /// Poll this way from here on.
    Polling(Polling),
    /// Power the controller off and on. Gives [`Observation::PoweredOn`].
    PowerCycle,
    /// Make a read now, and take its data this long after E rises. Gives [`Observation::Transfer`].
    SampledRead(Access, u32),
}

impl Op {
    /// Longer waits are split, so that a 32-bit clock can time each part.
    pub const LONGEST_WAIT: u32 = 1_000_000_000;

    /// Whether this operation gives an observation.
    pub const fn is_observed(&self) -> bool {
        matches!(self, Self::Transfer(_) | Self::Poll | Self::PowerCycle | Self::SampledRead(..))
    }
}

/// A transfer as it happened, on a clock whose instants are `T`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transfer<T = u64> {
    /// When E fell on its first strobe.
    pub first: T,
    /// When E fell on its last strobe.
    pub last: T,
    /// The byte read; 0 for a write.
    pub data: u8,
}

/// What an operation showed. On the host, instants are nanoseconds on a clock that never goes back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Observation<T = u64> {
    /// A transfer was made.
    Transfer(Transfer<T>),
    /// Polling ended.
    Polled {
        /// When E fell on the first strobe of the poll before the last, which found the flag high.
        busy: Option<T>,
        /// The last poll. If its busy flag is high, time ran out.
        last: Transfer<T>,
    },
    /// Power came on at this instant.
    PoweredOn(T),
}

impl<T> Observation<T> {
    /// Whether polling gave up. A backend runs no more of the batch after that.
    pub const fn is_timeout(&self) -> bool {
        matches!(self, Self::Polled { last, .. } if last.data & BUSY_FLAG != 0)
    }
}
