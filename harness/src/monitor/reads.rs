//! Holds the reads in a recording to the reference.

use lcdrig_bus::{BUSY_FLAG, Width};
use lcdrig_model::profile::Key;
use lcdrig_model::{Pace, Reading};
use lcdrig_text::units::Nanos;

use super::strobe::{Answer, Strobe};
use crate::report::monitor::ReadCounts as Tally;

/// A byte as its strobes come.
#[derive(Clone, Copy, Default)]
struct Partial {
    expected: u8,
    held: u8,
    pace: Option<Pace>,
}

#[derive(Clone)]
pub(super) struct Reads {
    pub tally: Tally,
    /// The first busy time outside the oscillator's range that is no mismatch.
    pub odd_pace: Option<(u64, Pace)>,
    /// Whether the reference knows what the controller is busy with.
    knows_job: bool,
    partial: Partial,
}

impl Reads {
    pub fn new(knows_job: bool) -> Self {
        Self { tally: Tally::default(), odd_pace: None, knows_job, partial: Partial::default() }
    }

    /// Says how a read differs, if this strobe completes one that does. `in_step` is whether the
    /// reference is sure of the width and the nibble phase.
    #[inline]
    pub fn take(
        &mut self,
        strobe: &Strobe,
        reading: &Reading,
        answer: Option<Answer>,
        in_step: bool,
    ) -> Option<String> {
        let earlier = std::mem::take(&mut self.partial);
        self.knows_job |= !strobe.is_status() && strobe.byte.is_some() && !strobe.dropped;
        let answer = answer.filter(|_| strobe.pulse.rw)?;
        // The reference has followed this flag, right or wrong.
        self.knows_job &= !strobe.is_status() || answer.trusted & BUSY_FLAG != 0;
        let held = if self.knows_job { reading.sure & answer.trusted } else { 0 };
        let mut read = Partial { expected: reading.value, held, pace: reading.pace.filter(|_| self.knows_job) };
        let Some(seen) = strobe.byte else {
            self.partial = read;
            return None;
        };
        if strobe.width == Width::Four {
            let join = |high: u8, low: u8| high & 0xF0 | low >> 4;
            read =
                Partial { expected: join(earlier.expected, read.expected), held: join(earlier.held, held), ..earlier };
        }
        let wrong = (seen ^ read.expected) & read.held;
        // A flag that may be either way has still been held to its window.
        if read.held != 0 || strobe.is_status() && self.knows_job && in_step {
            self.tally.checked += 1;
        } else {
            self.tally.unchecked += 1;
        }
        match read.pace {
            Some(pace) if wrong & BUSY_FLAG != 0 => Some(describe(&pace)),
            _ if wrong != 0 => {
                let (kind, expected) = (if strobe.is_status() { "status" } else { "data" }, seen ^ wrong);
                Some(format!("{kind} 0x{seen:02X} where it gives 0x{expected:02X}"))
            }
            pace => {
                self.odd_pace = self.odd_pace.or(pace.map(|pace| (strobe.pulse.fell, pace)));
                None
            }
        }
    }
}

/// A busy time beside its bound.
pub(super) fn describe(pace: &Pace) -> String {
    let (state, bound) = if pace.slow { ("still busy", "at most") } else { ("done", "at least") };
    format!(
        "{state} {} after {}, which should take {bound} {}",
        Nanos(pace.elapsed),
        pace.time.meaning(),
        Nanos(pace.bound)
    )
}
