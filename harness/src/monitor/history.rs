//! Pictures for the page: the screen over time, and a stretch of the bus.

use std::collections::VecDeque;

use lcdrig_bus::Lines;
use lcdrig_model::{Controller, Module};

use crate::check::{Picture, Sample};

const MOST_FRAMES: usize = 48;
/// A screen that lasts this long is one that a viewer would notice.
const VISIBLE_NS: u64 = 20_000_000;
/// The screen of a host that never pauses is sampled this often, if possible between two runs of text.
const SAMPLING_NS: u64 = 100_000_000;

/// The screens that a viewer would have noticed. When there are too many, every other one goes.
#[derive(Clone, Default)]
pub(super) struct ScreenHistory {
    /// Each with the instant of the write that finished it.
    pub frames: Vec<(u64, Picture)>,
    /// Only one screen in two to this power is kept.
    pub thinning: u32,
    /// Whether anything has been written since the last screen.
    pub changed: bool,
    offered: u64,
    last_offer: u64,
    last_write: u64,
}

impl ScreenHistory {
    /// A write strobe with these `lines` is about to end.
    #[inline]
    pub fn before_write(&mut self, at: u64, lines: Lines, controller: &Controller, module: &Module) {
        let is_clear = !lines.rs && controller.would_complete(lines.levels()) == Some(0x01);
        if controller.is_mid_byte() && !is_clear {
            return;
        }
        let interval = if lines.rs { 10 * SAMPLING_NS } else { SAMPLING_NS };
        let is_due = at - self.last_write >= VISIBLE_NS || is_clear || at - self.last_offer >= interval;
        if is_due && std::mem::take(&mut self.changed) {
            (self.offered, self.last_offer) = (self.offered + 1, at);
            if self.offered.trailing_zeros() >= self.thinning {
                self.keep(controller, module);
            }
        }
        if at - self.last_write >= VISIBLE_NS {
            self.last_offer = at;
        }
        self.last_write = at;
    }

    /// Adds the present screen, unless it is the same as the last.
    pub fn keep(&mut self, controller: &Controller, module: &Module) {
        let picture = Picture::of(&controller.screen(), module);
        if self.frames.last().is_some_and(|(_, last)| *last == picture) {
            return;
        }
        if self.frames.len() == MOST_FRAMES {
            self.frames = std::mem::take(&mut self.frames).into_iter().step_by(2).collect();
            self.thinning += 1;
        }
        self.frames.push((self.last_write, picture));
    }
}

const SAMPLES_BEFORE: usize = 36;
const SAMPLES_AFTER: usize = 6;

/// The bus around the first violation, or else its end.
#[derive(Clone, Default)]
pub(super) struct BusWindow {
    pub samples: VecDeque<Sample>,
    /// The instant of the first violation.
    pub triggered: Option<u64>,
    since_trigger: usize,
}

impl BusWindow {
    #[inline]
    pub fn record(&mut self, at: u64, lines: Lines) {
        self.since_trigger += usize::from(self.triggered.is_some());
        if self.since_trigger > SAMPLES_AFTER {
            return;
        }
        if self.triggered.is_none() && self.samples.len() == SAMPLES_BEFORE {
            self.samples.pop_front();
        }
        self.samples.push_back(Sample { at, lines, answer: None });
    }

    /// The read that has just ended showed `levels`.
    pub fn answer(&mut self, levels: u8) {
        if self.since_trigger <= SAMPLES_AFTER {
            let pulse = self.samples.iter_mut().rev().skip(1).take_while(|sample| sample.lines.e);
            pulse.for_each(|sample| sample.answer = Some(levels));
        }
    }

    pub fn trigger(&mut self, at: Option<u64>) {
        self.triggered = self.triggered.or(at);
    }
}
