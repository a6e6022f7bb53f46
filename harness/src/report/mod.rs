//! One record of a run, which the terminal, JSON, JUnit and HTML each render.

pub(crate) mod characterize;
mod column;
pub(crate) mod compare;
mod design_coverage;
pub(crate) mod html;
pub(crate) mod identify;
pub(crate) mod junit;
pub(crate) mod monitor;
pub(crate) mod records;
mod result;
pub(crate) mod screens;
pub(crate) mod table;
mod terminal;
pub(crate) mod units;
pub(crate) mod validate;
pub(crate) mod waves;

use std::fmt;
use std::time::Instant;

pub(crate) use column::{Column, MeasuredTime};
pub(crate) use design_coverage::DesignCoverage;
pub use result::{CaseResult, Verdict};
use serde::Serialize;

use crate::error::Status;
use crate::interrupt;

/// The version of every JSON document.
pub(crate) const JSON_FORMAT: u32 = 1;

/// A command's result as a JSON document: `body`'s fields, after the format and the versions.
pub(crate) fn json_document(command: &str, body: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct Document<'a, T> {
        format: u32,
        command: &'a str,
        lcdrig: &'a str,
        #[serde(flatten)]
        body: &'a T,
    }
    let document = Document { format: JSON_FORMAT, command, lcdrig: env!("CARGO_PKG_VERSION"), body };
    serde_json::to_string_pretty(&document).expect("reports have only string keys") + "\n"
}

/// How many results had each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub(crate) struct Tally {
    pub passed: usize,
    pub failed: usize,
    pub skipped: usize,
    pub errors: usize,
}

impl Tally {
    pub fn add(&mut self, verdict: Verdict) {
        *match verdict {
            Verdict::Passed => &mut self.passed,
            Verdict::Failed => &mut self.failed,
            Verdict::Skipped => &mut self.skipped,
            Verdict::Error => &mut self.errors,
        } += 1;
    }

    /// Each verdict that some result had, and how many.
    pub fn nonzero(self) -> impl Iterator<Item = (Verdict, usize)> {
        let verdicts = [Verdict::Passed, Verdict::Failed, Verdict::Error, Verdict::Skipped];
        verdicts.into_iter().zip([self.passed, self.failed, self.errors, self.skipped]).filter(|(_, count)| *count > 0)
    }

    pub fn of<'a>(results: impl IntoIterator<Item = &'a CaseResult>) -> Self {
        let mut tally = Self::default();
        results.into_iter().for_each(|result| tally.add(result.verdict));
        tally
    }
}

/// The results of a run. `Display` gives what the command line prints, without colour.
#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(skip)]
    pub(crate) command: &'static str,
    /// Of `results` in a run; of every generated case in a fuzz, whose `results` are the shrunk failures.
    #[serde(flatten)]
    pub(crate) tally: Tally,
    pub(crate) strict: bool,
    pub(crate) interrupted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) seed: Option<u64>,
    pub(crate) seconds: f64,
    pub(crate) backends: Vec<Column>,
    pub(crate) results: Vec<CaseResult>,
    #[serde(skip)]
    began: Instant,
}

impl Report {
    pub(crate) fn new(command: &'static str, strict: bool) -> Self {
        Self {
            command,
            tally: Tally::default(),
            strict,
            interrupted: false,
            seed: None,
            seconds: 0.0,
            backends: Vec::new(),
            results: Vec::new(),
            began: Instant::now(),
        }
    }

    pub(crate) fn finish(self) -> Self {
        let tally = Tally::of(&self.results);
        self.finish_with(tally)
    }

    pub(crate) fn finish_with(self, tally: Tally) -> Self {
        Self { tally, interrupted: interrupt::requested(), seconds: self.began.elapsed().as_secs_f64(), ..self }
    }

    /// Whether nothing failed, every backend ran, and something was checked.
    pub fn is_success(&self) -> bool {
        self.status() == Status::Success
    }

    /// Every result, by backend and then by scenario.
    pub fn results(&self) -> &[CaseResult] {
        &self.results
    }

    /// How many results have this verdict.
    pub fn count(&self, verdict: Verdict) -> usize {
        self.results.iter().filter(|result| result.verdict == verdict).count()
    }

    /// The report as `--json` writes it.
    pub fn to_json(&self) -> String {
        json_document(self.command, self)
    }

    pub(crate) fn status(&self) -> Status {
        match self.tally {
            _ if self.interrupted => Status::Interrupted,
            Tally { errors: 1.., .. } => Status::CouldNotRun,
            Tally { failed: 1.., .. } => Status::Found,
            Tally { passed: 0, .. } => Status::CouldNotRun,
            _ => Status::Success,
        }
    }

    /// The suites, in the order of their first results.
    pub(crate) fn suites(&self) -> Vec<&str> {
        let mut seen = std::collections::BTreeSet::new();
        self.results.iter().map(|result| result.suite.as_str()).filter(|suite| seen.insert(*suite)).collect()
    }

    /// The results of one backend, in one suite or in all.
    pub(crate) fn results_of<'a>(
        &'a self,
        backend: &'a str,
        suite: Option<&'a str>,
    ) -> impl Iterator<Item = &'a CaseResult> {
        self.results
            .iter()
            .filter(move |result| result.backend == backend && suite.is_none_or(|suite| result.suite == suite))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", anstream::adapter::strip_str(&self.to_terminal(false)))
    }
}
