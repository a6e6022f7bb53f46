//! Names the state of a case by all that has been done to the design, so that cases which began alike are found.

use std::fmt::Display;

use lcdrig_bus::{Op, Polling, Timing, Width};
use xxhash_rust::xxh3::xxh3_128;

/// A hash of a case's operations so far.
pub(super) type Key = u128;

/// Only a case's beginning is followed.
const MOST_STEPS: usize = 256;

/// A wait begins with up to this many pieces of this length, which it shares with waits of other lengths.
const WAIT_PIECES: u32 = 10;
const WAIT_PIECE_NS: u32 = 5_000_000;

/// How the host makes its transfers. The design learns of that only at a transfer, so cases at both widths can
/// share their first wait.
#[derive(Clone, Copy, Debug)]
pub(super) struct HostSettings {
    width: Width,
    timing: Timing,
    polling: Polling,
}

impl HostSettings {
    pub fn ops(&self) -> [Op; 3] {
        [Op::Width(self.width), Op::Timing(self.timing), Op::Polling(self.polling)]
    }
}

/// One operation, and where it leaves the case.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub op: Op,
    pub key: Key,
    pub settings: HostSettings,
}

#[derive(Debug)]
pub(super) struct History {
    key: Key,
    settings: HostSettings,
    steps: usize,
}

impl History {
    pub fn new() -> Self {
        let settings = HostSettings { width: Width::Eight, timing: Timing::DEFAULT, polling: Polling::DEFAULT };
        Self { key: 0, settings, steps: 0 }
    }

    /// Takes in as many of `ops` as are followed. Gives the steps that do the same as those, and the rest.
    pub fn extend<'a>(&mut self, mut ops: &'a [Op]) -> (Vec<Step>, &'a [Op]) {
        let mut steps = Vec::new();
        while let Some((&(mut op), rest)) = ops.split_first().filter(|_| self.steps < MOST_STEPS) {
            if let Op::Wait(ns) = op {
                let pieces = (ns / WAIT_PIECE_NS).min(WAIT_PIECES);
                steps.extend((0..pieces).map(|_| self.step(Op::Wait(WAIT_PIECE_NS))));
                op = Op::Wait(ns - pieces * WAIT_PIECE_NS);
            }
            steps.push(self.step(op));
            ops = rest;
        }
        (steps, ops)
    }

    /// Notes something that may have changed the design.
    pub fn note(&mut self, event: impl Display) {
        self.key = xxh3_128(format!("{:x} {event}", self.key).as_bytes());
    }

    fn step(&mut self, op: Op) -> Step {
        self.steps += 1;
        let settings = self.settings;
        match op {
            Op::Width(width) => self.settings.width = width,
            Op::Timing(timing) => self.settings.timing = timing,
            Op::Polling(polling) => self.settings.polling = polling,
            Op::Wait(0) => {}
            Op::Wait(_) | Op::After(_) | Op::PowerCycle => self.note(format_args!("{op:?}")),
            _ => self.note(format_args!("{op:?} {settings:?}")),
        }
        Step { op, key: self.key, settings: self.settings }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys(ops: &[Op]) -> Vec<Key> {
        History::new().extend(ops).0.iter().map(|step| step.key).collect()
    }

    #[test]
    fn a_setting_counts_from_the_first_transfer_that_it_shapes() {
        let slow = Op::Timing(Timing { hold: 900, ..Timing::DEFAULT });
        let eager = Op::Polling(Polling { first: 0, ..Polling::DEFAULT });
        for setting in [Op::Width(Width::Four), slow, eager] {
            let [plain, set] = [Op::Wait(0), setting].map(|first| keys(&[first, Op::Wait(100), Op::Poll]));
            assert!(plain[1] == set[1] && plain[2] != set[2], "{setting:?}");
        }
    }

    #[test]
    fn waits_share_their_beginning_and_keep_their_length() {
        let [short, long] = [16_000_000, 900_000_001].map(|ns| History::new().extend(&[Op::Wait(ns)]).0);
        assert!(short[2].key == long[2].key && short[3].key != long[3].key);
        let total: u32 = long.iter().map(|step| if let Op::Wait(ns) = step.op { ns } else { 0 }).sum();
        assert_eq!(total, 900_000_001);
    }
}
