//! What a case checked, and what it could not.

use std::collections::{BTreeMap, BTreeSet};

use lcdrig_model::profile::{Key, Time};
use serde::Serialize;

use super::coverage::Coverage;
use super::unknown::Cause;

/// What was seen on the way, however the case ended.
#[derive(Default)]
pub(crate) struct Evidence {
    /// Reads, polls and looks in which something was compared with the reference.
    pub checks: u64,
    /// The reads and expectations that the scenario asked for, and that held. Checks of the host are not among them.
    pub confirmed: u64,
    /// The first few things that went unchecked, by the byte at which their statement starts.
    pub gaps: BTreeMap<(u32, Subject, &'static str), Gap>,
    /// How many went unchecked in all.
    pub unchecked: BTreeMap<Subject, u64>,
    pub views: BTreeSet<View>,
    /// Things worth knowing that fail nothing.
    pub notes: BTreeSet<String>,
    pub transfers: u64,
    pub simulated_ns: u64,
    pub measured: Measured,
    pub coverage: Option<Coverage>,
}

/// What can go unchecked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Subject {
    Expectation,
    Read,
    Screen,
}

/// A way to see into a controller, besides its bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum View {
    Dots,
    CellPort,
    Ddram,
    Cgram,
    AddressCounter,
}

impl View {
    pub fn name(self) -> &'static str {
        match self {
            Self::Dots => "the screen's dots",
            Self::CellPort => "the cell port",
            Self::Ddram => "the DDRAM array",
            Self::Cgram => "the CGRAM array",
            Self::AddressCounter => "the address register",
        }
    }
}

/// What one statement left unchecked, for one reason.
#[derive(Clone, Debug)]
pub(crate) struct Gap {
    pub count: u64,
    /// What made the state unknown; `None` if it is known, but out of the backend's view.
    pub cause: Option<Cause>,
    /// The first value that differed from the scenario's or the reference's: expected, and observed.
    pub difference: Option<(String, String)>,
}

impl Evidence {
    /// Enough to say what kind of thing went unchecked.
    const MOST_GAPS: usize = 100;

    /// The backend cannot show what the statement at `at` asks for.
    pub fn out_of_view(&mut self, at: u32, subject: Subject, reason: &'static str) {
        self.add((at, subject, reason), None, None);
    }

    /// Keeps only what went unchecked because the state was unknown.
    pub fn forget_what_is_out_of_view(&mut self) {
        for ((_, subject, _), gap) in self.gaps.extract_if(.., |_, gap| gap.cause.is_none()) {
            self.unchecked.entry(subject).and_modify(|count| *count -= gap.count);
        }
    }

    /// The expectation at `at` is not met, in a way that is no fault.
    pub(super) fn differs(&mut self, at: u32, reason: &'static str, difference: (String, String)) {
        self.add((at, Subject::Expectation, reason), None, Some(difference));
    }

    /// The datasheets do not say what the statement at `at` should find.
    pub(super) fn unknown(&mut self, at: u32, subject: Subject, cause: Cause, difference: Option<(String, String)>) {
        self.add((at, subject, cause.why.describe()), Some(cause), difference);
    }

    fn add(&mut self, key: (u32, Subject, &'static str), cause: Option<Cause>, difference: Option<(String, String)>) {
        *self.unchecked.entry(key.1).or_default() += 1;
        let is_new_kind = || !self.gaps.keys().any(|known| (known.1, known.2) == (key.1, key.2));
        if self.gaps.len() < Self::MOST_GAPS || self.gaps.contains_key(&key) || is_new_kind() {
            let gap = self.gaps.entry(key).or_insert(Gap { count: 0, cause, difference: None });
            gap.count += 1;
            gap.difference = gap.difference.take().or(difference);
        }
    }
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
