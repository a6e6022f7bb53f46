//! A design's pins, for the executor.

use lcdrig_bus::{Lines, Pins};

use crate::sim::Instance;

/// The datasheet's bus.
pub(super) struct DesignPins {
    pub instance: Instance,
    /// The undefined lines of the last two strobes that were read, the later last.
    pub undefined: [u8; 2],
}

impl DesignPins {
    /// The data lines that were last looked at are what a read strobe gave.
    #[inline]
    pub fn note_read(&mut self) {
        if let Some(undefined) = self.instance.undefined() {
            self.undefined = [self.undefined[1], undefined.byte];
        }
    }
}

impl AsMut<Self> for DesignPins {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

impl Pins for DesignPins {
    type Instant = u64;

    #[inline]
    fn now(&mut self) -> u64 {
        self.instance.now()
    }

    #[inline]
    fn since(&mut self, earlier: u64) -> u32 {
        u32::try_from(self.instance.now() - earlier).unwrap_or(u32::MAX)
    }

    #[inline]
    fn delay(&mut self, ns: u32) {
        if ns > 0 {
            self.instance.run(ns.into());
        }
    }

    #[inline]
    fn set(&mut self, lines: Lines) {
        self.instance.set(lines);
    }

    #[inline]
    fn sample(&mut self) -> u8 {
        let levels = self.instance.get().levels();
        self.note_read();
        levels
    }

    fn power_cycle(&mut self) -> u64 {
        // At time zero the instance is fresh already.
        if self.now() > 0 {
            self.instance.power_cycle();
        }
        self.now()
    }
}
