//! One record of a run, which the terminal, JSON, JUnit and HTML each render.

use std::collections::BTreeSet;
use std::time::Instant;

use serde::Serialize;

use super::column::{Column, Finding};
use super::json::json_document;
use super::outcome::{Outcome, Outcomes, Tally, Verdict};
use super::result::CaseResult;
use crate::error::Status;

/// The results of a run. `Display` gives what the command line prints, without colour.
#[derive(Debug, Serialize)]
pub struct Report {
    #[serde(skip)]
    pub(crate) command: &'static str,
    /// Of `results` in a run; of every generated case in a fuzz, whose `results` are the shrunk failures.
    pub(crate) cases: usize,
    #[serde(flatten)]
    pub(crate) tally: Tally,
    pub(crate) outcomes: Outcomes,
    pub(crate) strict: bool,
    pub(crate) interrupted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) seed: Option<u64>,
    pub(crate) seconds: f64,
    pub(crate) backends: Vec<Column>,
    pub(crate) findings: Vec<Finding>,
    pub(crate) results: Vec<CaseResult>,
    #[serde(skip)]
    began: Instant,
}

impl Report {
    pub(crate) fn new(command: &'static str, strict: bool) -> Self {
        Self {
            command,
            cases: 0,
            tally: Tally::default(),
            outcomes: Outcomes::default(),
            strict,
            interrupted: false,
            seed: None,
            seconds: 0.0,
            backends: Vec::new(),
            findings: Vec::new(),
            results: Vec::new(),
            began: Instant::now(),
        }
    }

    /// Adds one backend. Its `findings` point into its own `results`.
    pub(crate) fn add(&mut self, column: Column, results: Vec<CaseResult>, mut findings: Vec<Finding>) {
        findings.iter_mut().flat_map(|finding| &mut finding.results).for_each(|index| *index += self.results.len());
        column.outcomes.nonzero().for_each(|(outcome, count)| self.outcomes.add(outcome, count));
        (self.cases, self.tally) = (self.outcomes.cases(), self.outcomes.tally());
        self.backends.push(column);
        self.findings.extend(findings);
        self.results.extend(results);
    }

    pub(crate) fn finish(self, interrupted: bool) -> Self {
        Self { interrupted, seconds: self.began.elapsed().as_secs_f64(), ..self }
    }

    /// Whether nothing failed, and every backend ran and had something checked.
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
            _ if self.unchecked_backends().next().is_some() => Status::CouldNotRun,
            Tally { errors: 1.., .. } => Status::CouldNotRun,
            Tally { failed: 1.., .. } => Status::Found,
            _ => Status::Success,
        }
    }

    /// Those that ran, but on which nothing was checked.
    pub(crate) fn unchecked_backends(&self) -> impl Iterator<Item = &Column> {
        self.backends.iter().filter(|column| !column.outcomes.has_checks() && column.outcomes.of(Outcome::Error) == 0)
    }

    /// The suites, in the order of their first results.
    pub(crate) fn suites(&self) -> Vec<&str> {
        let mut seen = BTreeSet::new();
        self.results.iter().map(|result| result.suite.as_str()).filter(|suite| seen.insert(*suite)).collect()
    }

    /// The results of one backend, in one suite or in all.
    pub(crate) fn results_of<'a>(
        &'a self,
        backend: &'a str,
        suite: Option<&'a str>,
    ) -> impl Iterator<Item = &'a CaseResult> {
        let is_wanted =
            move |result: &&CaseResult| result.backend == backend && suite.is_none_or(|suite| result.suite == suite);
        self.results.iter().filter(is_wanted)
    }

    pub(crate) fn outcomes_of(&self, backend: &str, suite: &str) -> Outcomes {
        self.results_of(backend, Some(suite)).map(|result| result.outcome).collect()
    }
}
