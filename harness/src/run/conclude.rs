//! The one result that a case comes to.

use super::case::{Case, CaseRun, Ending};
use crate::check::{Subject, Symptom, Why};
use crate::report::{CaseResult, Outcome, Problem, Unchecked};

impl Case<'_> {
    /// The result of a case that was not run.
    pub(super) fn skipped(&self, backend: &str, reason: &str) -> CaseResult {
        let scenario = self.scenario;
        CaseResult {
            suite: scenario.suite.clone(),
            scenario: scenario.name.clone(),
            summary: scenario.summary().to_owned(),
            file: scenario.source.name().to_owned(),
            width: self.width.bits(),
            backend: backend.to_owned(),
            reason: Some(reason.to_owned()),
            ..CaseResult::default()
        }
    }

    /// What `run` amounts to.
    pub fn conclude(&self, backend: &str, run: CaseRun) -> CaseResult {
        let CaseRun { ending, evidence, used, .. } = run;
        let line = |at| self.scenario.line_at(at).0;
        let gaps = evidence.gaps.into_iter().map(|((at, subject, reason), gap)| {
            let is_unspecified = gap.cause.is_some_and(|cause| cause.why != Why::MarginalWait);
            let ((expected, observed), since_line) =
                (gap.difference.unzip(), gap.cause.and_then(|cause| cause.mark).map(line));
            Unchecked {
                line: line(at),
                subject,
                count: gap.count,
                reason,
                is_unspecified,
                since_line,
                expected,
                observed,
            }
        });
        let mut unchecked: Vec<_> = gaps.collect();
        unchecked.sort_by_key(|gap| (gap.subject == Subject::Screen, gap.line));
        let count = |subject| evidence.unchecked.get(&subject).copied().unwrap_or(0);

        let (outcome, reason, problem) = match ending {
            Ending::Completed => {
                // Polls and the last look are no substitute for what the scenario set out to check.
                let asked_in_vain = evidence.confirmed == 0 && count(Subject::Expectation) > 0;
                match (
                    unchecked.first().map(Unchecked::to_string),
                    asked_in_vain || evidence.checks + evidence.confirmed == 0,
                ) {
                    (None, false) => (Outcome::Passed, None, None),
                    (gap, false) => (Outcome::PassedInPart, gap, None),
                    (gap, true) => {
                        (Outcome::Skipped, gap.or(Some("it checks nothing on this backend".to_owned())), None)
                    }
                }
            }
            Ending::Failed(failure) if self.is_advisory(failure.symptom) => {
                (Outcome::Warned, Some(format!("advisory: {}", failure.cause)), Some(Problem::Warning(failure)))
            }
            Ending::Failed(failure) => (Outcome::Failed, Some(failure.cause.clone()), Some(Problem::Failure(failure))),
            Ending::Skipped(reason) => return self.skipped(backend, &reason),
            Ending::Broken(cause) => (Outcome::Error, Some(cause), None),
            Ending::Interrupted => return self.skipped(backend, "not run: interrupted"),
        };
        let mut result = CaseResult {
            reason,
            problem,
            checks: evidence.checks + evidence.confirmed,
            transfers: evidence.transfers,
            simulated_ns: evidence.simulated_ns,
            unchecked_expectations: count(Subject::Expectation),
            unchecked_reads: count(Subject::Read),
            unchecked_screens: count(Subject::Screen),
            unchecked,
            views: evidence.views.into_iter().collect(),
            notes: evidence.notes.into_iter().collect(),
            features: used,
            ..self.skipped(backend, "")
        };
        result.set_outcome(outcome);
        result
    }

    /// Whether a failure of this kind is only a warning.
    pub(super) fn is_advisory(&self, symptom: Symptom) -> bool {
        let may_be = self.scenario.advisory && !matches!(symptom, Symptom::Scenario | Symptom::Died);
        (may_be || symptom == Symptom::BlinkPeriod) && !(self.options.strict || self.options.enforce)
    }
}
