//! One scenario at one width on one backend: played, judged and explained.

use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_bus::{Features, Width};
use lcdrig_model::{Conditions, Profile};

use super::player::Player;
use super::session::{Options, Stop};
use crate::Scenario;
use crate::backend::reference::Reference;
use crate::backend::{Backend, BackendError, Setup};
use crate::check::{Evidence, Gap, Mismatch, Screens, Symptom, Trace, Why};
use crate::report::{Differing, Failure};

/// A scenario, and how it is to be run and judged.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub scenario: &'a Scenario,
    /// The width to start at.
    pub width: Width,
    /// The chip that the backend is compared with. The scenario's text must suit its ROM.
    pub chip: &'a Arc<Profile>,
    pub(super) options: Options,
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

/// What running a case found.
pub(crate) struct CaseRun {
    pub ending: Ending,
    pub evidence: Evidence,
    /// The features that it needed, as far as it went.
    pub used: Features,
    pub trace: Trace,
    /// How many operations had been run at its end.
    ops: u64,
    measured_speed: bool,
}

impl CaseRun {
    /// What is wrong, if it is the backend's fault.
    pub fn fault(&self) -> Option<&Failure> {
        let Ending::Failed(failure) = &self.ending else { return None };
        (failure.symptom != Symptom::Scenario).then_some(failure)
    }
}

impl<'a> Case<'a> {
    /// A case that is judged in the ordinary way.
    pub fn new(scenario: &'a Scenario, width: Width, chip: &'a Arc<Profile>) -> Self {
        Self { scenario, width, chip, options: Options::default() }
    }

    pub fn run(&self, backend: &mut dyn Backend) -> CaseRun {
        let mut run = self.run_once(backend, false);
        let is_marginal = |gap: &Gap| gap.cause.is_some_and(|cause| cause.why == Why::MarginalWait);
        // A legal wait costs no checks on a controller that has shown how quick it is.
        if matches!(run.ending, Ending::Completed)
            && run.evidence.gaps.values().any(is_marginal)
            && backend.capabilities().reads
        {
            let mut again = self.run_once(backend, true);
            if again.measured_speed {
                again
                    .evidence
                    .notes
                    .insert("its speed was measured first, to judge fixed waits; times include that".into());
                run = again;
            }
        }
        // What a scenario expects can depend on how promptly its transfers follow each other.
        if matches!(run.ending, Ending::Failed(_)) && run.fault().is_none() && self.passes_ideally() {
            run.ending = Ending::Skipped("it depends on timing or on reads that this backend does not have".to_owned());
        }
        run
    }

    /// Plays the case again as far as `run` went, to record the backend's own `waves` and, after a failure, to see
    /// its screen there. A batch runs ahead of the judge, so the first run had gone past that point.
    pub fn revisit(
        &self,
        backend: &mut dyn Backend,
        run: &mut CaseRun,
        waves: Option<PathBuf>,
    ) -> Result<(), BackendError> {
        let can = backend.capabilities();
        let waves = waves.filter(|_| can.waves);
        let screens = match &mut run.ending {
            Ending::Failed(failure) if failure.symptom != Symptom::Died => Some(&mut failure.screens),
            _ => None,
        };
        let screens =
            screens.filter(|screens| screens.observed.is_none() && (can.screen || can.cell_port || can.ddram));
        if screens.is_none() && waves.is_none() {
            return Ok(());
        }
        backend.begin(&Setup { waves, ..self.setup() })?;
        let mut player = Player::new(self.scenario, self.chip, backend, Options { waves: false, ..self.options });
        player.session.last_op = Some(run.ops);
        // The verdict is in already, and waves that end early are still true.
        if let (Err(Stop::Failed(_) | Stop::Reached), Some(screens)) =
            (player.play(self.width, run.measured_speed), screens)
        {
            let session = &mut player.session;
            session.last_op = None;
            session.judge.forget_notes();
            session.host.after(session.host.times.longest());
            if let Some(both) = session.look(true).ok().and_then(|look| look.screens(&self.scenario.module)) {
                *screens = both;
            }
        }
        backend.end()
    }

    fn setup(&self) -> Setup {
        Setup { seed: self.scenario.seed ^ u64::from(self.width.bits()), ..Setup::default() }
    }

    fn run_once(&self, backend: &mut dyn Backend, measures_speed: bool) -> CaseRun {
        let begun = backend.begin(&self.setup());
        let mut player = Player::new(self.scenario, self.chip, backend, self.options);
        let begun = begun.map_err(|error| player.session.stop_for(error));
        let mut played = begun.and_then(|()| player.play(self.width, measures_speed));
        if let (Err(error), Ok(())) = (player.session.host.backend.end(), &played) {
            played = Err(player.session.stop_for(error));
        }
        let ending = match played {
            Ok(()) | Err(Stop::Reached) => Ending::Completed,
            Err(Stop::Failed(mismatch)) => Ending::Failed(Box::new(self.describe(*mismatch, &player))),
            Err(Stop::Skipped(reason)) => Ending::Skipped(reason),
            Err(Stop::Broken(cause)) => Ending::Broken(cause),
            Err(Stop::Interrupted) => Ending::Interrupted,
        };
        let Player { session, used, has_measured_speed, .. } = player;
        let measured_speed = has_measured_speed || measures_speed && matches!(ending, Ending::Broken(_));
        let judge = session.judge;
        CaseRun { ending, evidence: judge.evidence, used, trace: judge.trace, ops: judge.ops, measured_speed }
    }

    fn passes_ideally(&self) -> bool {
        let mut reference = Reference::new(self.chip.clone(), Conditions::default());
        matches!(self.run_once(&mut reference, false).ending, Ending::Completed)
    }

    fn describe(&self, mismatch: Mismatch, player: &Player) -> Failure {
        let (judge, (line, statement)) = (&player.session.judge, self.scenario.line_at(mismatch.at));
        let strobes = usize::from(8 / judge.width.bits());
        // A rule broken on the way is the likely reason that an expectation is not met.
        let earlier =
            judge.ledger.outstanding().filter(|(_, at)| mismatch.symptom == Symptom::Scenario && *at != mismatch.at);
        let earlier = earlier.map(|(violation, at)| {
            format!("line {} broke a rule first, {violation}; {}", self.scenario.line_at(at).0, violation.rule.cure())
        });
        let (expected, observed) = mismatch.values.unzip();
        Failure {
            cause: mismatch.cause,
            line,
            statement: statement.to_owned(),
            transfer: mismatch.transfer.map(|kind| Differing { number: judge.evidence.transfers, kind, strobes }),
            time_ns: judge.evidence.simulated_ns,
            expected,
            observed,
            help: earlier.or(mismatch.help),
            screens: mismatch
                .screens
                .unwrap_or_else(|| Screens::of_reference(&judge.reference().screen(), &self.scenario.module)),
            trace: judge.trace.ending(),
            symptom: mismatch.symptom,
        }
    }
}
