//! What can become of a case, and how many came to each end.

use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

/// What became of a case, in brief. [`Outcome`] tells more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Something was checked, and all that was checked was right.
    Passed,
    /// The backend differs from the reference or from the scenario.
    Failed,
    /// It neither passed nor counts as a failure.
    #[default]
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

/// What became of a case.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// Everything that it asks for was checked, and was right.
    Passed,
    /// All that was checked was right, but some reads, screens or expectations were not checked.
    PassedInPart,
    /// An advisory check ran and was not met.
    Warned,
    /// It failed, and the design's description accepts that.
    Waived,
    /// It could not be checked on this backend.
    #[default]
    Skipped,
    /// The backend differs from the reference or from the scenario.
    Failed,
    /// The backend could not run.
    Error,
}

impl Outcome {
    pub(crate) const ALL: [Self; 7] =
        [Self::Passed, Self::PassedInPart, Self::Warned, Self::Waived, Self::Skipped, Self::Failed, Self::Error];

    /// The verdict that it counts as. A warned or waived case counts as skipped.
    pub fn verdict(self) -> Verdict {
        match self {
            Self::Passed | Self::PassedInPart => Verdict::Passed,
            Self::Warned | Self::Waived | Self::Skipped => Verdict::Skipped,
            Self::Failed => Verdict::Failed,
            Self::Error => Verdict::Error,
        }
    }

    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::PassedInPart => "passed in part",
            Self::Warned => "warned",
            Self::Waived => "waived",
            _ => self.verdict().word(),
        }
    }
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
        *self.count_of(verdict) += 1;
    }

    fn count_of(&mut self, verdict: Verdict) -> &mut usize {
        match verdict {
            Verdict::Passed => &mut self.passed,
            Verdict::Failed => &mut self.failed,
            Verdict::Skipped => &mut self.skipped,
            Verdict::Error => &mut self.errors,
        }
    }
}

/// How many cases had each outcome.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Outcomes([usize; Outcome::ALL.len()]);

impl Outcomes {
    pub fn add(&mut self, outcome: Outcome, count: usize) {
        self.0[outcome as usize] += count;
    }

    pub fn of(&self, outcome: Outcome) -> usize {
        self.0[outcome as usize]
    }

    pub fn cases(&self) -> usize {
        self.0.iter().sum()
    }

    /// Each outcome that some case had, and how many.
    pub fn nonzero(self) -> impl Iterator<Item = (Outcome, usize)> {
        Outcome::ALL.into_iter().zip(self.0).filter(|(_, count)| *count > 0)
    }

    /// Whether any case told anything about the controller.
    pub fn has_checks(&self) -> bool {
        self.cases() > self.of(Outcome::Skipped) + self.of(Outcome::Error)
    }

    pub fn tally(self) -> Tally {
        let mut tally = Tally::default();
        self.nonzero().for_each(|(outcome, count)| *tally.count_of(outcome.verdict()) += count);
        tally
    }
}

impl FromIterator<Outcome> for Outcomes {
    fn from_iter<I: IntoIterator<Item = Outcome>>(outcomes: I) -> Self {
        let mut counts = Self::default();
        outcomes.into_iter().for_each(|outcome| counts.add(outcome, 1));
        counts
    }
}

impl Serialize for Outcomes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(Some(self.0.len()))?;
        Outcome::ALL.iter().zip(&self.0).try_for_each(|(outcome, count)| map.serialize_entry(outcome, count))?;
        map.end()
    }
}
