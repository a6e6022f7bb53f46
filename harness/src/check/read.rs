//! A read beside what the reference model gives for it.

use lcdrig_bus::{BUSY_FLAG, join_nibbles};
use lcdrig_model::Pace;

/// What another controller showed in a read strobe.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Answer {
    pub levels: u8,
    /// The lines that were seen, and late enough for the controller to be driving them.
    pub known: u8,
}

/// One read strobe, or the byte that two make.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Read {
    pub seen: u8,
    pub expected: u8,
    /// The bits that are compared: the specified ones, or under `--strict` the conventional ones.
    pub compared: u8,
    /// The bits that were seen and that the datasheets specify.
    pub specified: u8,
    /// The bits that were seen and that the conventions fix, whatever the oscillator.
    pub conventional: u8,
    /// Set if the busy flag was outside its window.
    pub pace: Option<Pace>,
}

impl Read {
    /// The byte of which this is the first half.
    #[inline(always)]
    pub fn join(self, second: Self) -> Self {
        Self {
            seen: join_nibbles(self.seen, second.seen),
            expected: join_nibbles(self.expected, second.expected),
            compared: join_nibbles(self.compared, second.compared),
            specified: join_nibbles(self.specified, second.specified),
            conventional: join_nibbles(self.conventional, second.conventional),
            pace: self.pace.or(second.pace),
        }
    }

    /// The compared bits that differ. Any is a fault of the controller.
    #[inline]
    pub fn wrong(&self) -> u8 {
        (self.seen ^ self.expected) & self.compared
    }

    /// Whether it differs from the reference where the datasheets let it.
    pub fn differs_harmlessly(&self) -> bool {
        (self.seen ^ self.expected) & self.conventional & !self.compared != 0
    }

    /// The busy time that is at fault, if that is what is wrong.
    pub fn wrong_pace(&self) -> Option<Pace> {
        self.pace.filter(|_| self.wrong() & BUSY_FLAG != 0)
    }
}
