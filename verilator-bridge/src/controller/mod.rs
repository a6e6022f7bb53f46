//! A design that answers the bus.

mod pins;
mod server;
mod strobes;
mod views;

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lcdrig_bus::{Observation, Op, State, Width};
use tempfile::TempDir;

use self::server::{BATCH, Mailbox, Request};
use self::views::Views;
pub use self::views::Watched;
use crate::build::{self, Role, Variant};
use crate::scan::ScanPins;
use crate::sim::{Library, Settings, Simulation, WaveFile};
use crate::{Coverage, Description, Error, Fault};

/// What the clones of a controller share.
struct Built {
    description: Description,
    library: Arc<Library>,
    /// Made when waves are first asked for, with the extension of its files.
    traced: Mutex<Option<(Arc<Library>, &'static str)>>,
    coverage: Option<Mutex<Coverage>>,
    inverts_reset: bool,
}

/// What [`Controller::state`] gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateParts {
    /// The character codes on the screen.
    pub cells: bool,
    /// DDRAM.
    pub ddram: bool,
    /// CGRAM.
    pub cgram: bool,
    /// The address counter.
    pub address: bool,
}

/// A controller design with a host on its bus. A clone runs the same build in a process of its own.
pub struct Controller {
    built: Arc<Built>,
    simulation: Option<Simulation<Mailbox>>,
    waves: Option<WaveFile>,
    /// Where this clone's simulations leave their coverage.
    counts: Option<TempDir>,
    in_case: bool,
}

impl Controller {
    /// Builds the design, or finds it in the cache.
    pub fn open(description: Description) -> Result<Self, Error> {
        Self::build(description, Variant::Plain)
    }

    /// Like [`Self::open`], with counters for [`Self::coverage`] built in.
    pub fn open_with_coverage(description: Description) -> Result<Self, Error> {
        Self::build(description, Variant::Coverage)
    }

    fn build(description: Description, variant: Variant) -> Result<Self, Error> {
        let library = Arc::new(build::library(&description, Role::Controller, variant)?);
        let coverage = (variant == Variant::Coverage).then(Mutex::default);
        Ok(Self::of(Arc::new(Built { description, library, traced: Mutex::default(), coverage, inverts_reset: false })))
    }

    /// The same build, with the polarity of its reset turned round.
    #[must_use]
    pub fn with_reset_inverted(&self) -> Self {
        Self::of(Arc::new(Built {
            description: self.built.description.clone(),
            library: Arc::clone(&self.built.library),
            traced: Mutex::default(),
            coverage: self.built.coverage.as_ref().map(|_| Mutex::default()),
            inverts_reset: !self.built.inverts_reset,
        }))
    }

    fn of(built: Arc<Built>) -> Self {
        Self { built, simulation: None, waves: None, counts: None, in_case: false }
    }

    /// What it was built from.
    pub fn description(&self) -> &Description {
        &self.built.description
    }

    /// The widest bus that it has the lines for and supports.
    pub fn width(&self) -> Width {
        if self.built.description.supports.eight_bit { self.built.library.width } else { Width::Four }
    }

    /// The one-bit inputs that its description does not name, which are tied low.
    pub fn tied_inputs(&self) -> &[String] {
        &self.built.library.tied_inputs
    }

    /// What its cell port and its arrays show.
    pub fn state_parts(&self) -> StateParts {
        let memory = self.built.description.file.memory.as_ref().map(|memory| memory.get_ref());
        StateParts {
            cells: self.built.description.cell_port.is_some(),
            ddram: memory.is_some_and(|memory| memory.ddram.is_some()),
            cgram: memory.is_some_and(|memory| memory.cgram.is_some()),
            address: memory.is_some_and(|memory| memory.ac.is_some()),
        }
    }

    /// Whether it has scan pins.
    pub fn has_screen(&self) -> bool {
        self.built.description.file.scan.is_some()
    }

    /// The coverage of every case that has ended, on this controller and its clones. `None` unless it was
    /// opened with coverage. Cases that record waves are not counted.
    pub fn coverage(&self) -> Option<Coverage> {
        self.built.coverage.as_ref().map(|coverage| lock(coverage).clone())
    }

    /// Starts a case at time zero, with a fresh instance whose registers follow from `seed`. Its signals are
    /// recorded to `waves`, with `.fst` or `.vcd` added.
    pub fn begin(&mut self, seed: u64, waves: Option<&Path>) -> Result<(), Error> {
        self.end()?;
        let simulation = match self.simulation.take() {
            Some(simulation) if waves.is_none() => simulation,
            _ => self.spawn(seed, waves)?,
        };
        self.simulation.insert(simulation).forget_output();
        self.in_case = true;
        self.call(Request::Begin { seed }).map(drop)
    }

    /// Runs `ops` up to the first poll that times out, and appends what they showed to `seen`, even if the
    /// design then dies. Outside a case, it begins one with seed 0.
    pub fn execute(&mut self, ops: &[Op], seen: &mut Vec<Observation>) -> Result<(), Error> {
        for batch in ops.chunks(BATCH) {
            let simulation = self.running()?;
            let mailbox = simulation.mailbox();
            mailbox.request = Request::Execute;
            mailbox.ops.replace(batch);
            mailbox.seen.clear();
            let outcome = simulation.call();
            let observed = simulation.mailbox().seen.as_slice();
            seen.extend_from_slice(observed);
            outcome?;
            if observed.last().is_some_and(Observation::is_timeout) {
                break;
            }
        }
        Ok(())
    }

    /// Watches the scan pins for one frame that is wholly shifted out after now. `None` without such pins.
    pub fn scan(&mut self) -> Result<Option<Watched>, Error> {
        let Some(scan) = self.built.description.file.scan.as_ref().map(|scan| scan.get_ref()) else { return Ok(None) };
        let segments = self.built.library.segments.into();
        let pins = ScanPins { segments, extension: scan.cl1.is_some(), m: scan.m.is_some() };
        Ok(self.call(Request::Scan(pins))?.watched.take().transpose().map_err(Fault::Scan)?)
    }

    /// Reads the arrays as they are now, and then the cell port, which takes time if it has a latency.
    pub fn state(&mut self) -> Result<State, Error> {
        Ok(self.call(Request::State)?.state.clone())
    }

    /// Ends the case, completing its waves and counting its coverage, whether or not the design has died.
    pub fn end(&mut self) -> Result<(), Error> {
        if !std::mem::take(&mut self.in_case) {
            return Ok(());
        }
        let Some(mut simulation) = self.simulation.take() else { return Ok(()) };
        simulation.mailbox().request = Request::End;
        let ended = if simulation.is_alive() { simulation.call() } else { Ok(()) };
        let is_whole = simulation.is_alive() || simulation.was_salvaged();
        match self.waves.take() {
            Some(waves) if is_whole => waves.keep()?,
            None if simulation.is_alive() => self.simulation = Some(simulation),
            _ => {}
        }
        if let (Some(coverage), Some(counts)) = (&self.built.coverage, &self.counts) {
            lock(coverage).absorb(counts.path())?;
        }
        Ok(ended?)
    }

    fn running(&mut self) -> Result<&mut Simulation<Mailbox>, Error> {
        if !self.in_case {
            self.begin(0, None)?;
        }
        Ok(self.simulation.as_mut().expect("a case has a simulation"))
    }

    fn call(&mut self, request: Request) -> Result<&mut Mailbox, Error> {
        let simulation = self.running()?;
        simulation.mailbox().request = request;
        simulation.call()?;
        Ok(simulation.mailbox())
    }

    fn spawn(&mut self, seed: u64, waves: Option<&Path>) -> Result<Simulation<Mailbox>, Error> {
        let mut settings = Settings::new(&self.built.description, Role::Controller);
        settings.inverts_reset = self.built.inverts_reset;
        let mut library = Arc::clone(&self.built.library);
        if let Some(stem) = waves {
            let extension;
            (library, extension) = self.built.traced()?;
            settings.waves = Some(self.waves.insert(WaveFile::new(stem, extension)?).draft());
        } else if self.built.coverage.is_some() {
            let counts = TempDir::with_prefix("lcdrig").map_err(Error::output(&std::env::temp_dir()))?;
            settings.coverage = Some(self.counts.insert(counts).path().to_owned());
        }
        let (bus, views) = (self.built.description.strobes, Views::of(&self.built.description));
        Simulation::spawn(&library, settings, Some(seed), move |instance| server::server(instance, seed, bus, views))
    }
}

impl Clone for Controller {
    fn clone(&self) -> Self {
        Self::of(Arc::clone(&self.built))
    }
}

impl Built {
    fn traced(&self) -> Result<(Arc<Library>, &'static str), Error> {
        let mut traced = lock(&self.traced);
        if let Some(built) = &*traced {
            return Ok(built.clone());
        }
        let (library, extension) = build::traced_library(&self.description, Role::Controller)?;
        Ok(traced.insert((Arc::new(library), extension)).clone())
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
