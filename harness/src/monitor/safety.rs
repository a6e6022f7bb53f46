//! On which chips, and down to which oscillator, a host is safe.

use std::collections::BTreeSet;

use lcdrig_bus::BUSY_FLAG;
use lcdrig_model::profile::{Edge, Key, Oscillator, Time};
use lcdrig_model::{Conditions, Controller, Rule};
use lcdrig_text::units::Nanos;
use serde::Serialize;

use super::{Setup, Start, Strobe};

/// The limits on bus timing that a host can break, and their rules.
pub(super) const EDGES: [(Edge, Rule); 8] = [
    (Edge::Pulse, Rule::EPulse),
    (Edge::ReadPulse, Rule::EPulse),
    (Edge::Low, Rule::ELow),
    (Edge::Cycle, Rule::ECycle),
    (Edge::AddressSetup, Rule::AddressSetup),
    (Edge::AddressHold, Rule::AddressHold),
    (Edge::DataSetup, Rule::DataSetup),
    (Edge::DataHold, Rule::DataHold),
];

/// How a host fares on one chip.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Fitness {
    pub chip: String,
    /// Whether it breaks no rule anywhere in the chip's oscillator range.
    pub safe: bool,
    /// The rules that it breaks at the typical oscillator.
    pub breaks: BTreeSet<&'static str>,
    /// The slowest oscillator that its waits allow for; `None` if it never relies on a wait.
    pub min_fosc_hz: Option<u64>,
    /// The wait that sets that.
    pub tightest_wait: Option<String>,
    pub slowest_fosc_hz: u64,
}

impl Fitness {
    pub fn describe(&self) -> String {
        let khz = |hz: u64| format!("{} kHz", hz.div_ceil(1000));
        let waits = self.min_fosc_hz.zip(self.tightest_wait.as_ref());
        let rules = self.breaks.iter().copied().collect::<Vec<_>>().join(", ");
        match waits {
            None if self.safe => "safe at any oscillator".to_owned(),
            Some((hz, _)) if self.safe => format!("safe down to {}", khz(hz)),
            Some((hz, wait)) if self.breaks.is_empty() => {
                format!("safe only down to {} ({wait}); the chip may run at {}", khz(hz), khz(self.slowest_fosc_hz))
            }
            Some((hz, wait)) if hz > self.slowest_fosc_hz => {
                format!("breaks {rules}; its waits need {} ({wait})", khz(hz))
            }
            _ => format!("breaks {rules}"),
        }
    }
}

#[derive(Clone)]
pub(super) struct Safety {
    /// Each chip, and a bit for each rule that has been broken on it.
    chips: Vec<(Controller, u32)>,
    resolution: u64,
    /// What the host last asked for and when, until it sees the flag low.
    awaited: Option<(Time, u64)>,
    /// The least that it has waited, unseen, after each kind of transfer.
    waits: [Option<u64>; Time::ALL.len()],
}

impl Safety {
    pub fn new(setup: &Setup, start: Start) -> Self {
        let conditions = Conditions { fosc: None, ..setup.conditions };
        Self {
            chips: setup.others.iter().map(|chip| (start.controller(chip, conditions), 0)).collect(),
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

    /// `measured` has timed the edges. `always` are the rules that were broken whatever the chip.
    pub fn finish(mut self, measured: &Controller, always: &[&'static str]) -> Vec<Fitness> {
        let fitness = |(chip, broken): &mut (Controller, u32)| {
            chip.confirm_violations();
            *broken |= rules_of(chip);
            let profile = chip.registers().profile();
            let is_short =
                |edge| measured.shortest(edge).is_some_and(|ns| ns + self.resolution < chip.times().edge(edge));
            let by_edge = EDGES.into_iter().filter(|&(edge, _)| is_short(edge)).map(|(_, rule)| rule);
            let by_strobe = Rule::ALL.iter().copied().filter(|&rule| *broken >> rule as u32 & 1 == 1);
            let breaks: BTreeSet<_> = by_edge.chain(by_strobe).map(Rule::name).chain(always.iter().copied()).collect();
            let need = |(&time, wait): (&Time, &Option<u64>)| {
                let clocks = profile.times[time].value * profile.oscillator[Oscillator::Typical].value;
                wait.map(|wait| (clocks.div_ceil((wait + self.resolution).max(1)), time, wait))
            };
            let tightest = Time::ALL.iter().zip(&self.waits).filter_map(need).max();
            let slowest_fosc_hz = profile.oscillator[Oscillator::Slowest].value;
            Fitness {
                chip: profile.name.clone(),
                safe: breaks.is_empty() && tightest.is_none_or(|(hz, ..)| hz <= slowest_fosc_hz),
                breaks,
                min_fosc_hz: tightest.map(|(hz, ..)| hz),
                tightest_wait: tightest.map(|(_, time, wait)| format!("{} after {}", Nanos(wait), time.meaning())),
                slowest_fosc_hz,
            }
        };
        self.chips.iter_mut().map(fitness).collect()
    }
}

fn rules_of(chip: &mut Controller) -> u32 {
    chip.take_violations().fold(0, |rules, violation| rules | 1 << violation.rule as u32)
}
