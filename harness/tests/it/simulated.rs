//! A backend from outside the crate: the reference model behind its pins, with what a test takes away or breaks.

use std::sync::{Arc, Mutex};

use lcdrig::backend::{Access, Backend, BackendError, Capabilities, Executor, Lines, Observation, Op, Pins, Setup};
use lcdrig_model::{Conditions, Lcd, Profile};

pub struct Simulated {
    executor: Executor<Wires>,
    pub capabilities: Capabilities,
    /// Which read since power-on has which bits turned over. Polls do not count.
    pub flip: Option<(usize, u8)>,
    /// What each read since power-on gave.
    pub reads: Arc<Mutex<Vec<u8>>>,
}

struct Wires(Lcd, u64);

impl Simulated {
    pub fn new(lcd: Lcd) -> Self {
        Self {
            executor: Executor::new(Wires(lcd, 0)),
            capabilities: Capabilities::default(),
            flip: None,
            reads: Arc::default(),
        }
    }

    pub fn hd44780u() -> Self {
        Self::new(Lcd::new(Profile::load("hd44780u").unwrap().into(), Conditions::default()))
    }
}

impl Pins for Wires {
    type Instant = u64;
    fn now(&mut self) -> u64 {
        self.1
    }
    fn since(&mut self, earlier: u64) -> u32 {
        (self.1 - earlier).try_into().unwrap_or(u32::MAX)
    }
    fn delay(&mut self, ns: u32) {
        self.1 += u64::from(ns);
    }
    fn set(&mut self, lines: Lines) {
        self.0.set(self.1, lines);
    }
    fn sample(&mut self) -> u8 {
        self.0.bus(self.1)
    }
    fn power_cycle(&mut self) -> u64 {
        self.0.controller_mut().power_on(self.1);
        self.1
    }
}

impl Backend for Simulated {
    fn capabilities(&self) -> Capabilities {
        self.capabilities
    }

    fn begin(&mut self, _: &Setup) -> Result<(), BackendError> {
        self.executor.pins().0.controller_mut().take_violations();
        Ok(())
    }

    fn execute(&mut self, ops: &[Op], seen: &mut Vec<Observation>) -> Result<(), BackendError> {
        let (from, mut reads) = (seen.len(), self.reads.lock().unwrap());
        self.executor.run(ops, |observation| seen.push(observation));
        for (op, observation) in ops.iter().filter(|op| op.is_observed()).zip(&mut seen[from..]) {
            match (op, observation) {
                (Op::PowerCycle, _) => reads.clear(),
                (Op::Transfer(Access::Read | Access::Status), Observation::Transfer(read)) => {
                    read.data ^= self.flip.filter(|flip| flip.0 == reads.len()).map_or(0, |flip| flip.1);
                    reads.push(read.data);
                }
                _ => {}
            }
        }
        Ok(())
    }
}
