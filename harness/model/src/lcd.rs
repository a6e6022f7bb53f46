//! The controller behind its pins.

use std::sync::Arc;

use lcdrig_bus::Lines;

use crate::profile::Edge;
use crate::{Conditions, Controller, Profile, Pulse, Reading, Rule};

/// A strobe that has just ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PinEvent {
    /// The strobe.
    pub pulse: Pulse,
    /// For a read, what it should have shown.
    pub reading: Reading,
}

/// The reference as a device: it follows the host's lines edge by edge and times each one.
///
/// Instants are nanoseconds and never go back. Lines that change together with E count as having
/// changed before it rose, and after it fell.
#[derive(Clone, Debug)]
pub struct Lcd {
    controller: Controller,
    lines: Lines,
    /// When each last changed; `None` if not since watching began.
    address_changed: Option<u64>,
    data_changed: Option<u64>,
    rose: Option<u64>,
    /// When E last fell, until the lines that it holds first change.
    address_held_from: Option<u64>,
    data_held_from: Option<u64>,
    /// Whether the host has driven the bus against the controller during this pulse.
    contended: bool,
}

impl Lcd {
    /// A controller that was powered on at time 0, on an idle bus.
    pub fn new(profile: Arc<Profile>, conditions: Conditions) -> Self {
        Self::watching(Controller::new(profile, conditions), Lines::IDLE)
    }

    /// Puts `controller` on a bus whose lines have been at `lines` for a long time.
    pub fn watching(controller: Controller, lines: Lines) -> Self {
        Self {
            controller,
            lines,
            address_changed: None,
            data_changed: None,
            rose: None,
            address_held_from: None,
            data_held_from: None,
            contended: false,
        }
    }

    /// The controller, for its state, its screen and its violations.
    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// The controller, to power it on or take its violations.
    #[inline]
    pub fn controller_mut(&mut self) -> &mut Controller {
        &mut self.controller
    }

    /// What the controller drives at `at`: the levels, and which lines. None outside a read.
    #[inline]
    pub fn output(&self, at: u64) -> (u8, u8) {
        if self.lines.e && self.lines.rw { self.controller.output(self.lines.rs, at) } else { (0xFF, 0) }
    }

    /// The levels of DB7-0 at `at`, whoever drives them.
    #[inline]
    pub fn bus(&self, at: u64) -> u8 {
        self.output(at).0 & self.lines.levels()
    }

    /// The host changes its lines. Gives the strobe if this ends one.
    #[inline(always)]
    pub fn set(&mut self, at: u64, lines: Lines) -> Option<PinEvent> {
        self.set_having_seen(at, lines, None)
    }

    /// As [`Self::set`], on a bus where another controller answers: if this ends a read, `seen` is
    /// what that one showed, and the reference follows its busy flag.
    #[inline(always)]
    pub fn set_having_seen(&mut self, at: u64, lines: Lines, seen: Option<u8>) -> Option<PinEvent> {
        let event = if self.lines.e && !lines.e { Some(self.fall(at, seen)) } else { None };
        self.change(at, lines);
        event
    }

    /// As [`Self::set`], for a change in which E does not fall.
    #[inline(always)]
    pub fn change(&mut self, at: u64, lines: Lines) {
        let before = std::mem::replace(&mut self.lines, lines);
        if (before.rs, before.rw) != (lines.rs, lines.rw) {
            self.address_changed = Some(at);
            if let Some(fell) = self.address_held_from.take() {
                self.controller.check_edge(Rule::AddressHold, Edge::AddressHold, fell, at - fell);
            }
        }
        if before.levels() != lines.levels() {
            self.data_changed = Some(at);
            if let Some(fell) = self.data_held_from.take() {
                self.controller.check_edge(Rule::DataHold, Edge::DataHold, fell, at - fell);
            }
        }
        if lines.e && !before.e {
            self.rose = Some(at);
        }
        if lines.e && lines.rw && lines.driven != 0 {
            self.contended |= self.output(at).1 & lines.driven != 0;
        }
    }

    #[inline(always)]
    fn fall(&mut self, at: u64, seen: Option<u8>) -> PinEvent {
        let Lines { rs, rw, .. } = self.lines;
        let data = if rw { seen.unwrap_or_else(|| self.output(at).0) } else { self.lines.levels() };
        let rose = self.rose.take();
        let pulse = Pulse { rose: rose.unwrap_or(0), fell: at, rs, rw, data };
        let mut reading = self.controller.strobe(pulse);
        let was_sure = self.controller.width().sure;
        if let Some(rose) = rose {
            self.controller.check_edge(Rule::EPulse, if rw { Edge::ReadPulse } else { Edge::Pulse }, at, at - rose);
        }
        match self.address_changed.map(|changed| pulse.rose.checked_sub(changed)) {
            Some(Some(setup)) => self.controller.check_edge(Rule::AddressSetup, Edge::AddressSetup, at, setup),
            // It changed while E was high, which no coarseness of the clock can explain.
            Some(None) => self.controller.record_violation(Rule::AddressSetup, at, None),
            None => {}
        }
        if let Some(changed) = self.data_changed.filter(|_| !rw) {
            self.controller.check_edge(Rule::DataSetup, Edge::DataSetup, at, at - changed);
        }
        if std::mem::take(&mut self.contended) {
            self.controller.record_violation(Rule::BusContention, at, None);
        }
        if was_sure && !self.controller.width().sure {
            reading.sure = 0;
        }
        self.address_held_from = Some(at);
        self.data_held_from = (!rw).then_some(at);
        PinEvent { pulse, reading }
    }
}
