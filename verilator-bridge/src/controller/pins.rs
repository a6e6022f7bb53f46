//! A design's pins, for the executor.

use lcdrig_bus::{Lines, Pins};

use crate::sim::Instance;

/// The datasheet's bus.
pub(super) struct DesignPins {
    pub instance: Instance,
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
        self.instance.get().levels()
    }

    fn power_cycle(&mut self) -> u64 {
        // At time zero the instance is fresh already.
        if self.now() > 0 {
            self.instance.power_cycle();
        }
        self.now()
    }
}
