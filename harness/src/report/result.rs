//! The verdict on one case.

use serde::{Deserialize, Serialize};

use crate::check::{Ending, Failure, Outcome, Unchecked};
use crate::run::Case;

/// What became of a case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Something was checked, and all that was checked held.
    Passed,
    /// The backend differs from the reference or from the scenario.
    Failed,
    /// It could not be checked on this backend.
    Skipped,
    /// The backend could not run.
    Error,
}

impl Verdict {
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Skipped => "skipped",
            Self::Error => "could not run",
        }
    }
}

/// One scenario at one width on one backend.
///
/// If only some of its expectations could be checked it has two results: one that passed, and one
/// for the rest that was skipped.
#[derive(Clone, Debug, Serialize)]
pub struct CaseResult {
    pub(crate) suite: String,
    pub(crate) scenario: String,
    pub(crate) summary: String,
    pub(crate) width: u8,
    pub(crate) backend: String,
    pub(crate) verdict: Verdict,
    /// Whether this is the unchecked rest of a case that passed.
    pub(crate) remainder: bool,
    /// Why it did not pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reason: Option<String>,
    pub(crate) checks: u64,
    pub(crate) transfers: u64,
    pub(crate) simulated_ns: u64,
    pub(crate) seconds: f64,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) unchecked: Vec<Unchecked>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    pub(crate) file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) failure: Option<Box<Failure>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) rerun: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) waves: Vec<String>,
}

impl CaseResult {
    /// The scenario's suite.
    pub fn suite(&self) -> &str {
        &self.suite
    }

    /// The scenario's name.
    pub fn scenario(&self) -> &str {
        &self.scenario
    }

    /// The bus width that it started at: 4 or 8.
    pub fn width(&self) -> u8 {
        self.width
    }

    /// The target's name.
    pub fn backend(&self) -> &str {
        &self.backend
    }

    /// What became of it.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// Why it did not pass, in a line.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    pub(crate) fn new(case: &Case, backend: &str) -> Self {
        Self {
            suite: case.scenario.suite.clone(),
            scenario: case.scenario.name.clone(),
            summary: case.scenario.summary().to_owned(),
            width: case.width.bits(),
            backend: backend.to_owned(),
            verdict: Verdict::Skipped,
            remainder: false,
            reason: None,
            checks: 0,
            transfers: 0,
            simulated_ns: 0,
            seconds: 0.0,
            unchecked: Vec::new(),
            notes: Vec::new(),
            file: case.scenario.source.name().to_owned(),
            failure: None,
            rerun: None,
            waves: Vec::new(),
        }
    }

    /// `suite/name`.
    pub(crate) fn id(&self) -> String {
        format!("{}/{}", self.suite, self.scenario)
    }

    /// `suite/name (4-bit)`.
    pub(crate) fn title(&self) -> String {
        format!("{} ({}-bit)", self.id(), self.width)
    }

    pub(crate) fn is_same_case(&self, other: &Self) -> bool {
        (&self.file, self.width, self.remainder) == (&other.file, other.width, other.remainder)
    }

    pub(crate) fn skipped(self, reason: &str) -> Self {
        self.ending(Verdict::Skipped, reason.to_owned())
    }

    fn ending(self, verdict: Verdict, reason: String) -> Self {
        Self { verdict, reason: Some(reason), ..self }
    }

    /// The one or two results that `outcome` amounts to.
    pub(crate) fn conclude(self, outcome: Outcome) -> impl Iterator<Item = Self> {
        let Outcome { ending, findings } = outcome;
        let unchecked = findings.unchecked.first().map(|first| first.reason);
        let partly_passed = matches!(ending, Ending::Completed) && findings.confirmed > 0;
        let remainder = unchecked.filter(|_| partly_passed).map(|reason| {
            Self { remainder: true, seconds: 0.0, unchecked: findings.unchecked.clone(), ..self.clone() }
                .skipped(reason)
        });
        let result = Self {
            checks: findings.checks + findings.confirmed,
            transfers: findings.transfers,
            simulated_ns: findings.simulated_ns,
            unchecked: if partly_passed { Vec::new() } else { findings.unchecked },
            notes: findings.notes.into_iter().collect(),
            ..self
        };
        let result = match (ending, unchecked) {
            (Ending::Completed, Some(reason)) if !partly_passed => result.skipped(reason),
            (Ending::Completed, _) if result.checks == 0 => result.skipped("it checks nothing on this backend"),
            (Ending::Completed, _) => Self { verdict: Verdict::Passed, ..result },
            (Ending::Failed(failure), _) => {
                let cause = failure.cause.clone();
                Self { failure: Some(failure), ..result }.ending(Verdict::Failed, cause)
            }
            (Ending::Skipped(reason), _) => result.ending(Verdict::Skipped, reason),
            (Ending::Broken(cause), _) => result.ending(Verdict::Error, cause),
            (Ending::Interrupted, _) => result.skipped("not run: interrupted"),
        };
        std::iter::once(result).chain(remainder)
    }
}
