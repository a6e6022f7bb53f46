//! One scenario at one width on one backend: driven, judged and explained.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use lcdrig_bus::Width;
use lcdrig_model::{Conditions, Profile};

use super::session::{Session, Stop};
use crate::Scenario;
use crate::backend::reference::Reference;
use crate::backend::{Backend, BackendError, Setup};
use crate::check::{Ending, Failure, Outcome, Trace};

/// A scenario, and how it is to be run and judged.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub scenario: &'a Scenario,
    /// The width to start at.
    pub width: Width,
    /// The chip that the backend is held to. The scenario's text must suit its ROM.
    pub chip: &'a Arc<Profile>,
    pub strict: bool,
    /// Whether to count functional coverage.
    pub coverage: bool,
}

impl Case<'_> {
    pub fn run(&self, backend: &mut dyn Backend) -> Outcome {
        let mut outcome = self.run_once(backend);
        // What a scenario expects can depend on how promptly its transfers follow each other.
        if matches!(&outcome.ending, Ending::Failed(failure) if failure.backend_is_blameless) && self.holds_ideally() {
            outcome.ending = Ending::Skipped("it depends on timing that this backend does not have".to_owned());
        }
        outcome
    }

    /// Runs a failed case again as far as its failure, to see the backend's screen there and to
    /// record its `waves`. A batch runs ahead of the judge, so the first run had gone past it.
    pub fn revisit(
        &self,
        backend: &mut dyn Backend,
        failure: &mut Failure,
        waves: Option<PathBuf>,
    ) -> Result<(), BackendError> {
        let capabilities = backend.capabilities();
        let waves = waves.filter(|_| capabilities.waves);
        let wants_screen = capabilities.screen && failure.screens.observed.is_none() && !failure.backend_died;
        if !wants_screen && waves.is_none() {
            return Ok(());
        }
        backend.begin(&Setup { waves, ..self.setup() })?;
        let mut session = Session::new(self, backend, Some(failure.step));
        if matches!(session.play(), Err(Stop::Failed(_) | Stop::Reached))
            && wants_screen
            && let Some(screens) = session.screens_now()
        {
            failure.screens = screens;
        }
        backend.end()
    }

    /// Runs a case that did not fail again, to record its `waves`, and gives its last strobes.
    pub fn record(&self, backend: &mut dyn Backend, waves: &Path) -> Result<Trace, BackendError> {
        backend.begin(&Setup { waves: backend.capabilities().waves.then(|| waves.to_owned()), ..self.setup() })?;
        let mut session = Session::new(self, backend, None);
        // The verdict is in already, and waves that end early are still true.
        _ = session.play();
        let trace = session.judge.trace;
        backend.end().map(|()| trace)
    }

    fn setup(&self) -> Setup {
        Setup { seed: self.scenario.seed ^ u64::from(self.width.bits()), ..Setup::default() }
    }

    fn run_once(&self, backend: &mut dyn Backend) -> Outcome {
        let begun = backend.begin(&self.setup());
        let mut session = Session::new(self, backend, None);
        let mut played = begun.map_err(|error| session.stop_for(error, 0)).and_then(|()| session.play());
        if let (Err(error), Ok(())) = (session.backend.end(), &played) {
            played = Err(session.stop_for(error, session.at));
        }
        session.conclude(played)
    }

    fn holds_ideally(&self) -> bool {
        let mut reference = Reference::new(self.chip.clone(), Conditions::default());
        matches!(self.run_once(&mut reference).ending, Ending::Completed)
    }
}
