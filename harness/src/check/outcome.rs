//! What running a case found.

use std::collections::BTreeSet;

use lcdrig_model::profile::{Key, Time};
use serde::Serialize;

use super::{Screens, Trace};
use crate::run::coverage::Coverage;

pub(crate) struct Outcome {
    pub ending: Ending,
    pub findings: Findings,
}

pub(crate) enum Ending {
    /// It ran to its end, and nothing that was checked was wrong.
    Completed,
    Failed(Box<Failure>),
    /// The backend cannot do what the scenario needs.
    Skipped(String),
    /// The backend is lost.
    Broken(String),
    Interrupted,
}

/// What was seen on the way, however the case ended.
#[derive(Default)]
pub(crate) struct Findings {
    /// Observations in which at least one bit was held to the reference.
    pub checks: u64,
    /// The scenario's own expectations that were checked and held.
    pub confirmed: u64,
    pub unchecked: Vec<Unchecked>,
    /// Things worth knowing that fail nothing.
    pub notes: BTreeSet<String>,
    pub transfers: u64,
    pub simulated_ns: u64,
    pub measured: Measured,
    pub coverage: Option<Coverage>,
}

/// An expectation that could not be checked.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Unchecked {
    pub line: usize,
    pub reason: &'static str,
}

/// For each of a chip's times, the slowest that polling saw: it was still busy after the first
/// figure and done by the second, in nanoseconds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Measured([Option<(u64, u64)>; Time::ALL.len()]);

impl Measured {
    #[inline]
    pub fn record(&mut self, time: Time, between: (u64, u64)) {
        let slowest = &mut self.0[time.index()];
        *slowest = Some(between).max(*slowest);
    }

    pub fn merge(&mut self, other: &Self) {
        other.iter().for_each(|(time, between)| self.record(time, between));
    }

    pub fn iter(&self) -> impl Iterator<Item = (Time, (u64, u64))> {
        Time::ALL.iter().zip(&self.0).filter_map(|(&time, between)| Some((time, (*between)?)))
    }
}

/// The first thing that was wrong.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Failure {
    pub cause: String,
    pub line: usize,
    pub statement: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transfer: Option<Differing>,
    /// Since the case began.
    pub time_ns: u64,
    pub expected: Option<String>,
    pub observed: Option<String>,
    pub help: Option<String>,
    pub screens: Screens,
    #[serde(skip)]
    pub trace: Trace,
    /// How many steps had been judged, this one included.
    #[serde(skip)]
    pub step: u64,
    /// The scenario is at odds with the reference, and the backend did nothing that it may not.
    #[serde(skip)]
    pub backend_is_blameless: bool,
    #[serde(skip)]
    pub backend_died: bool,
}

/// The first transfer that differs.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Differing {
    /// From 1; a run of busy polls counts as one.
    pub number: u64,
    pub kind: &'static str,
    /// How many strobes it had.
    #[serde(skip)]
    pub strobes: usize,
}

/// A failure as whoever finds it knows it.
#[derive(Default)]
pub(crate) struct Mismatch {
    /// The byte of the scenario at which its statement starts.
    pub at: u32,
    pub cause: String,
    pub transfer: Option<&'static str>,
    pub expected: Option<String>,
    pub observed: Option<String>,
    pub help: Option<String>,
    pub screens: Option<Screens>,
    pub backend_is_blameless: bool,
    pub backend_died: bool,
}

impl Mismatch {
    pub fn new(at: u32, cause: impl Into<String>) -> Box<Self> {
        Box::new(Self { at, cause: cause.into(), ..Self::default() })
    }

    pub fn values(mut self: Box<Self>, expected: impl Into<String>, observed: impl Into<String>) -> Box<Self> {
        (self.expected, self.observed) = (Some(expected.into()), Some(observed.into()));
        self
    }

    pub fn blameless(mut self: Box<Self>) -> Box<Self> {
        self.backend_is_blameless = true;
        self
    }
}
