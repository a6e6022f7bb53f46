//! The strobes that the firmware can make.

use lcdrig_bus::Timing;

use crate::board::{cycles, nanos};

/// Where a strobe's edges fall, in cycles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edges {
    /// From RS and R/W valid to E rising: 3, 7, 11 and so on.
    pub setup: u16,
    /// E high: 1, 2, or 7 and more.
    pub pulse: u16,
    /// From E falling to the lines going idle: 12, 16, 20 and so on.
    pub hold: u16,
    /// From E falling to the next strobe's RS and R/W, at the earliest.
    pub rest: u16,
    /// From write data valid to E falling, or 0 if it is valid from the start.
    pub data: u16,
}

impl Edges {
    /// The nearest to [`Timing::DEFAULT`].
    pub const DEFAULT: Self = Self::nearest(Timing::DEFAULT);
    /// The fewest cycles from E rising to late data.
    pub const DATA_LEAD: u16 = 5;
    /// The least `setup`.
    pub const SHORTEST_SETUP: u16 = 3;
    /// The least `hold`.
    pub const SHORTEST_HOLD: u16 = 12;
    /// A pulse of up to this many cycles is too short for every chip of the family.
    const TOO_SHORT: u16 = 2;
    /// Any longer one must give a valid read: 160 ns for the data to come, and 3.5 cycles for it to
    /// pass the input synchroniser and be taken from two ports.
    const READABLE: u16 = 7;
    /// The most cycles in any one interval, so that a 16-bit timer spans a whole strobe.
    const LONGEST: u16 = 16_000;
    /// The fewest cycles that the firmware spends from one strobe's hold to the next one's set-up.
    pub const TURNAROUND: u16 = 31;

    /// The edges nearest to `wanted`, with no interval shorter than asked unless it is over 1 ms.
    pub const fn nearest(wanted: Timing) -> Self {
        let setup = (span(wanted.setup) + 1).next_multiple_of(4) - 1;
        let hold = at_least(Self::SHORTEST_HOLD, span(wanted.hold)).next_multiple_of(4);
        let mut pulse = at_least(1, span(wanted.pulse));
        let mut data = at_least(1, span(wanted.data));
        if wanted.data < wanted.pulse && data < pulse {
            pulse = at_least(data + Self::DATA_LEAD, pulse);
        } else {
            data = 0;
        }
        if pulse > Self::TOO_SHORT {
            pulse = at_least(Self::READABLE, pulse);
        }
        let rest = capped(cycles(wanted.cycle).saturating_sub(setup as u32 + pulse as u32));
        // A rest that the firmware's own work fills must not be added to each wait as well.
        Self { setup, pulse, hold, rest: if rest > hold + Self::TURNAROUND { rest } else { hold }, data }
    }

    /// The timing that these edges make. Its `cycle` is that of two strobes in one transfer.
    pub const fn timing(self) -> Timing {
        let opening = self.setup + self.pulse;
        Timing {
            setup: lasts(self.setup),
            pulse: lasts(self.pulse),
            hold: lasts(self.hold),
            cycle: lasts(opening + at_least(self.hold + Self::TURNAROUND, self.rest)),
            data: if self.data == 0 { lasts(self.setup) + lasts(self.pulse) } else { lasts(self.data) },
        }
    }
}

const fn span(ns: u32) -> u16 {
    capped(cycles(ns))
}

const fn capped(cycles: u32) -> u16 {
    if cycles > Edges::LONGEST as u32 { Edges::LONGEST } else { cycles as u16 }
}

const fn at_least(floor: u16, cycles: u16) -> u16 {
    if cycles < floor { floor } else { cycles }
}

const fn lasts(cycles: u16) -> u32 {
    nanos(cycles as u64) as u32
}
