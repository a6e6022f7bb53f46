//! The reference controller as a backend.

use std::sync::Arc;

use lcdrig_bus::{Executor, Lines, Observation, Op, Pins};
use lcdrig_model::{Conditions, Lcd, Profile};

use super::{Backend, BackendError, Capabilities, Scan, Setup};

pub(crate) struct Reference {
    executor: Executor<ModelPins>,
    profile: Arc<Profile>,
    conditions: Conditions,
}

struct ModelPins {
    lcd: Lcd,
    now: u64,
}

impl Reference {
    pub fn new(profile: Arc<Profile>, conditions: Conditions) -> Self {
        let pins = ModelPins { lcd: Lcd::new(profile.clone(), conditions), now: 0 };
        Self { executor: Executor::new(pins), profile, conditions }
    }
}

impl Pins for ModelPins {
    type Instant = u64;

    #[inline]
    fn now(&mut self) -> u64 {
        self.now
    }

    #[inline]
    fn since(&mut self, earlier: u64) -> u32 {
        u32::try_from(self.now - earlier).unwrap_or(u32::MAX)
    }

    #[inline]
    fn delay(&mut self, ns: u32) {
        self.now += u64::from(ns);
    }

    #[inline(always)]
    fn set(&mut self, lines: Lines) {
        self.lcd.set(self.now, lines);
    }

    #[inline]
    fn sample(&mut self) -> u8 {
        self.lcd.bus(self.now)
    }

    fn power_cycle(&mut self) -> u64 {
        self.lcd.controller_mut().power_on(self.now);
        self.now
    }
}

impl Backend for Reference {
    fn capabilities(&self) -> Capabilities {
        Capabilities { screen: true, sampled_reads: true, ..Capabilities::default() }
    }

    fn execute(&mut self, ops: &[Op], seen: &mut Vec<Observation>) -> Result<(), BackendError> {
        self.executor.run(ops, |observation| seen.push(observation));
        // The judge finds the host's violations for itself, as it does on every backend.
        self.executor.pins().lcd.controller_mut().take_violations();
        Ok(())
    }

    fn begin(&mut self, _setup: &Setup) -> Result<(), BackendError> {
        *self = Self::new(self.profile.clone(), self.conditions);
        Ok(())
    }

    fn scan(&mut self) -> Result<Option<Scan>, BackendError> {
        /// One pass over 16 commons at 270 kHz.
        const FRAME_NS: u64 = 11_852_000;
        let pins = self.executor.pins();
        let from = pins.now;
        pins.now += FRAME_NS;
        let controller = pins.lcd.controller();
        Ok(Some(Scan { frame: controller.screen().frame(controller.blink_is_lit(from)), from, to: pins.now }))
    }

    fn try_clone(&self) -> Option<Box<dyn Backend>> {
        Some(Box::new(Self::new(self.profile.clone(), self.conditions)))
    }
}
