//! The result of `validate`.

mod render;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::units::give_or_take;
use super::{CaseResult, Tally, Verdict};
use crate::error::Status;

/// One step of an inspection.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Check {
    pub name: String,
    pub verdict: Verdict,
    pub detail: String,
    /// Each fault that would explain it, where the pins cannot tell them apart.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub causes: Vec<String>,
    /// The scenario that failed.
    #[serde(skip)]
    pub case: Option<Box<CaseResult>>,
}

impl Check {
    pub fn new(verdict: Verdict, detail: impl Into<String>) -> Self {
        Self { name: String::new(), verdict, detail: detail.into(), causes: Vec::new(), case: None }
    }
}

/// All that is known of one unit. A record holds exactly this.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Unit {
    pub serial: Option<String>,
    /// Tells apart, from 1, units that were given one serial number in one run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub position: Option<usize>,
    pub module: String,
    pub backend: String,
    pub equipment: BTreeMap<String, String>,
    /// The profile that its limits come from.
    pub held_to: String,
    /// When the inspection began, in UTC.
    pub date: String,
    pub verdict: Verdict,
    /// What is wrong, if anything is.
    pub diagnosis: Option<String>,
    pub glass_checked: bool,
    pub checks: Vec<Check>,
    pub times: Vec<Timed>,
    /// The oscillator that the times imply, if they follow one.
    pub oscillator_hz: Option<u64>,
    pub module_time_ns: u64,
    pub notes: Vec<String>,
}

impl Unit {
    pub fn tally(&self) -> Tally {
        let mut tally = Tally::default();
        self.checks.iter().for_each(|check| tally.add(check.verdict));
        tally
    }

    /// Its serial number and its backend.
    pub fn title(&self) -> String {
        match &self.serial {
            Some(serial) => format!("{} on {}", crate::check::printable(serial), self.backend),
            None => self.backend.clone(),
        }
    }
}

/// A time beside its window.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Timed {
    pub name: String,
    pub measured_ns: u64,
    pub plus_minus_ns: u64,
    pub quickest_ns: u64,
    pub nominal_ns: u64,
    pub limit_ns: u64,
    /// How far below the limit it is, as a share of the limit.
    pub margin_percent: f64,
    /// Whether the limit lies within the uncertainty.
    pub marginal: bool,
    pub verdict: Verdict,
}

impl Timed {
    pub fn measured(&self) -> String {
        give_or_take(self.measured_ns, self.plus_minus_ns)
    }
}

/// Every unit of one run.
#[derive(Serialize)]
pub(crate) struct Inspections {
    /// Of the checks of all units.
    #[serde(flatten)]
    tally: Tally,
    units: Vec<Unit>,
}

impl Inspections {
    pub fn new(units: Vec<Unit>) -> Self {
        let mut tally = Tally::default();
        units.iter().flat_map(|unit| &unit.checks).for_each(|check| tally.add(check.verdict));
        Self { tally, units }
    }

    pub fn status(&self) -> Status {
        match self.tally {
            Tally { errors: 1.., .. } => Status::CouldNotRun,
            Tally { failed: 1.., .. } => Status::Found,
            _ => Status::Success,
        }
    }
}
