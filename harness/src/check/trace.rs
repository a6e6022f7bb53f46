//! The last strobes of a case, from which its bus waveform is drawn.

use std::collections::VecDeque;

use lcdrig_bus::{Lines, Pins, Strobe, Timing};

/// A strobe as it happened.
#[derive(Clone, Copy, Debug)]
struct Entry {
    fell: u64,
    strobe: Strobe,
    /// What a read showed.
    seen: u8,
    timing: Timing,
}

/// Of each run of busy polls it holds the last two, which is all that a backend reports.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace(VecDeque<Entry>);

/// The bus from one instant to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sample {
    pub at: u64,
    pub lines: Lines,
    /// What the controller showed, while E is high in a read.
    pub answer: Option<u8>,
}

impl Trace {
    const STROBES: usize = 2048;
    const DRAWN: usize = 16;

    #[inline]
    pub(crate) fn push(&mut self, fell: u64, strobe: Strobe, seen: u8, timing: Timing) {
        if self.0.len() == Self::STROBES {
            self.0.pop_front();
        }
        self.0.push_back(Entry { fell, strobe, seen, timing });
    }

    /// Keeps only as much as a report draws.
    pub fn shorten(&mut self) {
        self.0.drain(..self.0.len().saturating_sub(Self::DRAWN));
        self.0.shrink_to_fit();
    }

    /// Every change of the lines, in nanoseconds since the case began.
    pub fn samples(&self) -> Vec<Sample> {
        let mut recorder = Recorder { now: 0, seen: 0, samples: Vec::new() };
        for entry in &self.0 {
            let start = entry.fell.saturating_sub((entry.timing.setup + entry.timing.pulse).into());
            recorder.now = start.max(recorder.samples.last().map_or(0, |sample| sample.at));
            recorder.seen = entry.seen;
            recorder.strobe(entry.strobe, &entry.timing);
        }
        recorder.samples
    }
}

/// Pins that only write down what the executor's strobe does to them.
struct Recorder {
    now: u64,
    seen: u8,
    samples: Vec<Sample>,
}

impl Pins for Recorder {
    type Instant = u64;

    fn now(&mut self) -> u64 {
        self.now
    }

    fn since(&mut self, earlier: u64) -> u32 {
        u32::try_from(self.now - earlier).unwrap_or(u32::MAX)
    }

    fn delay(&mut self, ns: u32) {
        self.now += u64::from(ns);
    }

    fn set(&mut self, lines: Lines) {
        self.samples.pop_if(|last| last.at == self.now);
        self.samples.push(Sample { at: self.now, lines, answer: (lines.e && lines.rw).then_some(self.seen) });
    }

    fn sample(&mut self) -> u8 {
        self.seen
    }

    fn power_cycle(&mut self) -> u64 {
        self.now
    }
}
