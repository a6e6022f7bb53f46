//! Gathers operations into batches, runs them, and hands what they showed to the judge.

use lcdrig_bus::{Observation, Op};
use lcdrig_model::{Conditions, Controller};

use super::Case;
use super::play::Host;
use crate::backend::{Backend, BackendError, Capabilities};
use crate::check::judge::{Judge, Step, StepKind};
use crate::check::outcome::{Differing, Mismatch};
use crate::check::{Ending, Failure, Findings, Outcome, Screens, Unchecked};
use crate::interrupt;
use crate::run::coverage::Coverage;

/// Why a scenario was not played to its end.
pub(super) enum Stop {
    Failed(Box<Mismatch>),
    Skipped(String),
    Broken(String),
    Interrupted,
    /// A rerun has come as far as it was to go.
    Reached,
}

impl From<Box<Mismatch>> for Stop {
    fn from(wrong: Box<Mismatch>) -> Self {
        Self::Failed(wrong)
    }
}

pub(super) type Played = Result<(), Stop>;

pub(super) struct Session<'a> {
    pub case: &'a Case<'a>,
    pub backend: &'a mut dyn Backend,
    pub capabilities: Capabilities,
    pub judge: Judge,
    pub host: Host,
    /// The byte of the scenario at which the statement being played starts.
    pub at: u32,
    ops: Vec<Op>,
    steps: Vec<Step>,
    seen: Vec<Observation>,
    last_step: Option<u64>,
}

impl<'a> Session<'a> {
    /// Large enough to hide a backend's cost per call, and small enough to stay in the cache.
    const BATCH: usize = 4096;

    /// A session that goes no further than `last_step`, if there is one.
    pub fn new(case: &'a Case<'a>, backend: &'a mut dyn Backend, last_step: Option<u64>) -> Self {
        let capabilities = backend.capabilities();
        let conditions = Conditions { resolution: capabilities.resolution_ns.into(), ..Conditions::default() };
        let mut oracle = Controller::new(case.chip.clone(), conditions);
        let mut findings = Findings { coverage: case.coverage.then(Coverage::default), ..Findings::default() };
        if !capabilities.power {
            oracle.join_late();
            findings.notes.extend(case.strict.then(|| "--strict needs control of power, and was not applied".into()));
        }
        Self {
            case,
            backend,
            capabilities,
            host: Host::new(case.width, oracle.times(), conditions.resolution),
            judge: Judge::new(oracle, case.strict && capabilities.power, findings),
            at: 0,
            ops: Vec::new(),
            steps: Vec::new(),
            seen: Vec::new(),
            last_step,
        }
    }

    /// Queues an operation that the judge need not know of.
    #[inline]
    pub fn op(&mut self, op: Op) {
        self.ops.push(op);
    }

    /// Queues a step for the judge, after its operation if it has one.
    #[inline]
    pub fn step(&mut self, kind: StepKind) -> Played {
        self.steps.push(Step { at: self.at, kind });
        // A failure found by a look comes after the last step, so a rerun goes one further.
        if self.last_step.is_some_and(|last| self.judge.steps + self.steps.len() as u64 >= last) {
            self.flush()?;
            if self.last_step.is_some_and(|last| self.judge.steps > last) {
                return Err(Stop::Reached);
            }
        }
        Ok(())
    }

    /// Runs the batch if it is full. A real bus pauses here, so call it where a pause does no harm.
    #[inline]
    pub fn flush_if_full(&mut self) -> Played {
        if self.ops.len().max(self.steps.len()) >= Self::BATCH { self.flush() } else { Ok(()) }
    }

    /// Runs and judges all that is queued.
    pub fn flush(&mut self) -> Played {
        let (mut ops, mut steps) = (std::mem::take(&mut self.ops), std::mem::take(&mut self.steps));
        let result = self.run(&ops, &steps);
        ops.clear();
        steps.clear();
        (self.ops, self.steps) = (ops, steps);
        result
    }

    fn run(&mut self, mut ops: &[Op], mut steps: &[Step]) -> Played {
        loop {
            self.seen.clear();
            let executed = if ops.is_empty() { Ok(()) } else { self.backend.execute(ops, &mut self.seen) };
            steps = &steps[self.judge.judge(steps, &self.seen)?..];
            let next = steps.first().map_or(self.at, |step| step.at);
            if interrupt::requested() {
                return Err(Stop::Interrupted);
            }
            executed.map_err(|error| self.stop_for(error, next))?;
            if !self.seen.last().is_some_and(Observation::is_timeout) {
                return if steps.is_empty() {
                    Ok(())
                } else {
                    Err(Stop::Broken("the backend left a batch unfinished".into()))
                };
            }
            // The judge allowed the time-out, as when the host is out of step; the backend stopped there.
            let mut observed = ops.iter().enumerate().filter(|(_, op)| op.is_observed());
            ops = &ops[observed.nth(self.seen.len() - 1).map_or(ops.len(), |(index, _)| index + 1)..];
        }
    }

    pub fn stop_for(&mut self, error: BackendError, at: u32) -> Stop {
        let BackendError::Fault(cause) = error else { return Stop::Broken(error.to_string()) };
        self.judge.steps += 1;
        Stop::Failed(Box::new(Mismatch { at, cause, backend_died: true, ..Mismatch::default() }))
    }

    pub fn conclude(mut self, played: Played) -> Outcome {
        let scenario = self.case.scenario;
        let ending = match played {
            Ok(()) | Err(Stop::Reached) => Ending::Completed,
            Err(Stop::Failed(wrong)) => Ending::Failed(Box::new(self.describe(*wrong))),
            Err(Stop::Skipped(reason)) => Ending::Skipped(reason),
            Err(Stop::Broken(cause)) => Ending::Broken(cause),
            Err(Stop::Interrupted) => Ending::Interrupted,
        };
        /// Enough to say what kind of thing went unchecked.
        const MOST_LISTED: usize = 100;
        let unchecked = self.judge.unchecked.iter().take(MOST_LISTED);
        let unchecked = unchecked.map(|(&at, &reason)| Unchecked { line: scenario.line_at(at).0, reason }).collect();
        Outcome { ending, findings: Findings { unchecked, ..self.judge.findings } }
    }

    fn describe(&mut self, wrong: Mismatch) -> Failure {
        let (line, statement) = self.case.scenario.line_at(wrong.at);
        let (findings, strobes) = (&self.judge.findings, usize::from(8 / self.judge.width.bits()));
        let reference_alone = || Screens::new(&self.judge.oracle.screen(), None, &self.case.scenario.module, &[]);
        // A rule broken on the way is the likely reason that an expectation is not met.
        let earlier = self.judge.ledger.outstanding().filter(|(_, at)| wrong.backend_is_blameless && *at != wrong.at);
        let earlier = earlier.map(|(violation, at)| {
            format!(
                "line {} broke a rule first, {violation}; {}",
                self.case.scenario.line_at(at).0,
                violation.rule.cure()
            )
        });
        Failure {
            cause: wrong.cause,
            line,
            statement: statement.to_owned(),
            transfer: wrong.transfer.map(|kind| Differing { number: findings.transfers, kind, strobes }),
            time_ns: findings.simulated_ns,
            expected: wrong.expected,
            observed: wrong.observed,
            help: earlier.or(wrong.help),
            screens: wrong.screens.unwrap_or_else(reference_alone),
            trace: std::mem::take(&mut self.judge.trace),
            step: self.judge.steps,
            backend_is_blameless: wrong.backend_is_blameless,
            backend_died: wrong.backend_died,
        }
    }
}
