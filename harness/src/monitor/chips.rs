//! The margins of a host: on which chips and down to which oscillator it is safe, and which limits cannot be checked.

use std::collections::BTreeSet;

use lcdrig_bus::BUSY_FLAG;
use lcdrig_model::profile::{Edge, Key, Oscillator, Time};
use lcdrig_model::{Conditions, Controller, Rule};
use lcdrig_text::units::Nanos;

use super::setup::{Setup, Start};
use super::violations::{Violations, root_causes};
use crate::check::Strobe;
use crate::report::monitor::{ChipResult, UncheckedLimit};

/// The limits on bus timing that a host can break, and their rules.
const EDGES: [(Edge, Rule); 8] = [
    (Edge::Pulse, Rule::EPulse),
    (Edge::ReadPulse, Rule::EPulse),
    (Edge::Low, Rule::ELow),
    (Edge::Cycle, Rule::ECycle),
    (Edge::AddressSetup, Rule::AddressSetup),
    (Edge::AddressHold, Rule::AddressHold),
    (Edge::DataSetup, Rule::DataSetup),
    (Edge::DataHold, Rule::DataHold),
];

#[derive(Clone)]
pub(super) struct Chips {
    /// Each chip, and a bit for each rule that has been broken on it.
    chips: Vec<(Controller, u32)>,
    /// Which of them is the one on the bus.
    own: Option<usize>,
    resolution: u64,
    /// What the host last asked for and when, until it sees the flag low.
    awaited: Option<(Time, u64)>,
    /// The least that it has waited, without polling, after each kind of transfer.
    waits: [Option<u64>; Time::ALL.len()],
}

impl Chips {
    pub fn new(setup: &Setup, start: Start) -> Self {
        let conditions = Conditions { fosc: None, ..setup.conditions };
        Self {
            chips: setup.built_in_chips.iter().map(|chip| (start.controller(chip, conditions), 0)).collect(),
            own: setup.built_in_index,
            resolution: conditions.resolution,
            awaited: None,
            waits: [None; Time::ALL.len()],
        }
    }

    pub fn power_on(&mut self, at: u64) {
        self.chips.iter_mut().for_each(|(chip, _)| chip.power_on(at));
        self.awaited = None;
    }

    /// `controller` is the one that answered, and has taken the strobe.
    #[inline]
    pub fn take(&mut self, strobe: &Strobe, controller: &Controller) {
        for (chip, broken) in &mut self.chips {
            chip.strobe(strobe.pulse);
            if chip.has_violations() {
                *broken |= rules_of(chip);
            }
        }
        if strobe.is_status() {
            self.awaited = self.awaited.filter(|_| strobe.byte.is_none_or(|status| status & BUSY_FLAG != 0));
            return;
        }
        if let Some((time, since)) = self.awaited.take() {
            let (wait, least) = (strobe.pulse.fell - since, &mut self.waits[time.index()]);
            *least = Some(least.map_or(wait, |least| least.min(wait)));
        }
        if strobe.byte.is_some() && !strobe.dropped {
            self.awaited = Some((controller.work().0, strobe.pulse.fell));
        }
    }

    /// `measured` is the controller on the bus, which has timed the edges, and `violations` are its own.
    pub fn finish(mut self, measured: &Controller, violations: &Violations) -> Vec<ChipResult> {
        let result = |(index, (chip, broken)): (usize, &mut (Controller, u32))| {
            chip.confirm_violations();
            *broken |= rules_of(chip);
            let profile = chip.registers().profile();
            let is_short =
                |edge| measured.shortest(edge).is_some_and(|ns| ns + self.resolution < chip.times().edge(edge));
            // The times between strobes come with the strobes.
            let within_strobe = EDGES.into_iter().filter(|(edge, _)| !matches!(edge, Edge::Low | Edge::Cycle));
            let by_edge = within_strobe.filter(|&(edge, _)| is_short(edge)).map(|(_, rule)| rule);
            let by_strobe = Rule::ALL.iter().copied().filter(|&rule| *broken >> rule as u32 & 1 == 1);
            let rules: Vec<_> =
                if self.own == Some(index) { violations.rules().collect() } else { by_edge.chain(by_strobe).collect() };
            let breaks: BTreeSet<_> = rules.into_iter().map(Rule::name).chain(violations.on_every_chip()).collect();
            let need = |(&time, wait): (&Time, &Option<u64>)| {
                let clocks = profile.times[time].value * profile.oscillator[Oscillator::Typical].value;
                wait.map(|wait| (clocks.div_ceil((wait + self.resolution).max(1)), time, wait))
            };
            let tightest = Time::ALL.iter().zip(&self.waits).filter_map(need).max();
            let slowest_fosc_hz = profile.oscillator[Oscillator::Slowest].value;
            ChipResult {
                chip: profile.name.clone(),
                safe: breaks.is_empty() && tightest.is_none_or(|(hz, ..)| hz <= slowest_fosc_hz),
                breaks,
                min_fosc_hz: tightest.map(|(hz, ..)| hz),
                tightest_wait: tightest.map(|(_, time, wait)| format!("{} after {}", Nanos(wait), time.meaning())),
                slowest_fosc_hz,
            }
        };
        self.chips.iter_mut().enumerate().map(result).collect()
    }
}

fn rules_of(chip: &mut Controller) -> u32 {
    root_causes(chip.take_violations().as_slice()).fold(0, |rules, violation| rules | 1 << violation.rule as u32)
}

/// The limits that are finer than the sample `period`, or that the host came within one period of.
pub(super) fn unchecked_limits(controller: &Controller, period: u64) -> Vec<UncheckedLimit> {
    let unchecked = |(edge, rule): (Edge, Rule)| {
        let (limit_ns, measured_ns) = (controller.times().edge(edge), controller.shortest(edge)?);
        let is_close = measured_ns + period >= limit_ns && measured_ns < limit_ns + period;
        let limit = UncheckedLimit { rule: rule.name(), limit_ns, measured_ns };
        (limit_ns > 0 && (limit_ns <= period || is_close)).then_some(limit)
    };
    let mut limits: Vec<_> = EDGES.into_iter().filter_map(unchecked).collect();
    limits.dedup_by_key(|limit| limit.rule);
    limits
}
