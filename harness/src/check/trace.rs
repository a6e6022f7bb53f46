//! The edges that a backend made, worked out from the strobes that it reported.

use std::collections::VecDeque;

use lcdrig_bus::{Lines, Pins, Strobe, Timing};

use super::read::Answer;

/// Turns one strobe after another into edges, with the executor's own code.
#[derive(Clone, Default)]
pub(super) struct Edges {
    /// When the last strobe's cycle ends.
    free: u64,
    /// When its lines go idle, unless another strobe starts just then.
    idle: Option<u64>,
}

impl Edges {
    /// When a strobe started whose E is said to have fallen at `fell`, perhaps by a coarse clock.
    #[inline(always)]
    pub fn start(&self, fell: u64, timing: &Timing) -> u64 {
        fell.saturating_sub((timing.setup + timing.pulse).into()).max(self.free)
    }

    /// When the lines went idle, if they did before `next`. It is given once.
    #[inline(always)]
    pub fn idle_before(&mut self, next: u64) -> Option<u64> {
        self.idle.take().filter(|&idle| idle < next)
    }

    /// Gives `set` each change before E falls, and returns that fall.
    #[inline(always)]
    pub fn strobe(&mut self, start: u64, strobe: Strobe, timing: &Timing, set: impl FnMut(u64, Lines)) -> (u64, Lines) {
        let mut pins = Recorder { now: start, has_fallen: false, is_high: false, after_fall: Lines::IDLE, set };
        let (fell, _) = pins.strobe(strobe, timing);
        (self.free, self.idle) = (pins.now, Some(fell + u64::from(timing.hold)));
        (fell, pins.after_fall)
    }
}

/// Pins that only pass on what a strobe does to them.
struct Recorder<F> {
    now: u64,
    is_high: bool,
    has_fallen: bool,
    after_fall: Lines,
    set: F,
}

impl<F: FnMut(u64, Lines)> Pins for Recorder<F> {
    type Instant = u64;

    #[inline(always)]
    fn now(&mut self) -> u64 {
        self.now
    }

    fn since(&mut self, earlier: u64) -> u32 {
        u32::try_from(self.now - earlier).unwrap_or(u32::MAX)
    }

    #[inline(always)]
    fn delay(&mut self, ns: u32) {
        self.now += u64::from(ns);
    }

    #[inline(always)]
    fn set(&mut self, lines: Lines) {
        if std::mem::replace(&mut self.is_high, lines.e) && !lines.e {
            (self.has_fallen, self.after_fall) = (true, lines);
        } else if !self.has_fallen {
            (self.set)(self.now, lines);
        }
    }

    #[inline(always)]
    fn sample(&mut self) -> u8 {
        0
    }

    fn power_cycle(&mut self) -> u64 {
        self.now
    }
}

#[derive(Clone, Copy, Debug)]
enum Event {
    Strobe { start: u64, strobe: Strobe, answer: Answer, timing: Timing },
    PowerOn(u64),
}

/// The last strobes of a case. Of each run of busy polls it holds the last two, which is all that a backend reports.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    events: VecDeque<Event>,
    /// Whether it is kept for a wave file, and not only for the drawing in a report.
    pub(super) is_long: bool,
}

/// The bus from one instant to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Sample {
    pub at: u64,
    pub lines: Lines,
    /// What the controller showed, while E is high in a read.
    pub answer: Option<u8>,
}

/// A sample with all that a wave file shows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub sample: Sample,
    /// The lines of the answer that the backend reported.
    pub known: u8,
    pub is_powered: bool,
}

impl Trace {
    const WRITTEN: usize = 250_000;
    const DRAWN: usize = 16;

    #[inline]
    fn push(&mut self, event: Event) {
        if self.events.len() == if self.is_long { Self::WRITTEN } else { Self::DRAWN } {
            self.events.pop_front();
        }
        self.events.push_back(event);
    }

    #[inline]
    pub(super) fn strobe(&mut self, start: u64, strobe: Strobe, answer: Answer, timing: Timing) {
        self.push(Event::Strobe { start, strobe, answer, timing });
    }

    pub(super) fn power_on(&mut self, at: u64) {
        self.push(Event::PowerOn(at));
    }

    /// As much of its end as a report draws.
    pub fn ending(&self) -> Self {
        let events = self.events.iter().skip(self.events.len().saturating_sub(Self::DRAWN));
        Self { events: events.filter(|event| matches!(event, Event::Strobe { .. })).copied().collect(), is_long: false }
    }

    /// Every change, in nanoseconds since the case began. A power cycle shows as 1 ns without power.
    pub fn changes(&self) -> Vec<Change> {
        let mut changes: Vec<Change> = Vec::new();
        let mut set = |at: u64, lines: Lines, answer: Answer, is_powered: bool| {
            let at = changes.last().map_or(at, |last| at.max(last.sample.at));
            changes.pop_if(|last| last.sample.at == at);
            let sample = Sample { at, lines, answer: (lines.e && lines.rw).then_some(answer.levels) };
            changes.push(Change { sample, known: answer.known, is_powered });
        };
        for event in &self.events {
            match *event {
                Event::PowerOn(at) => {
                    set(at, Lines::IDLE, Answer::default(), false);
                    set(at + 1, Lines::IDLE, Answer::default(), true);
                }
                Event::Strobe { start, strobe, answer, timing } => {
                    let (fell, lines) =
                        Edges::default().strobe(start, strobe, &timing, |at, lines| set(at, lines, answer, true));
                    set(fell, lines, answer, true);
                    set(fell + u64::from(timing.hold), Lines::IDLE, answer, true);
                }
            }
        }
        changes
    }

    /// Every change of the lines.
    pub fn samples(&self) -> Vec<Sample> {
        self.changes().into_iter().map(|change| change.sample).collect()
    }
}
