//! `lcdrig cosim`: runs a host design in closed loop, with the reference model as its display.

use std::io::{self, Write};
use std::path::Path;

use lcdrig_bus::Lines;
use lcdrig_model::profile::{Edge, Time};
use lcdrig_text::units::Nanos;
use lcdrig_text::write_atomically;
use lcdrig_verilator::{Answer, Description, Display, Host, HostOptions};

use super::bus::BusMonitor;
use super::hints::STALLED_POLLS;
use super::setup::{Options, Setup};
use super::violations::{NO_STROBES, READ_DELAY, UNDEFINED_LEVEL};
use crate::backend::BackendError;
use crate::report::monitor::MonitorReport;
use crate::report::waves::BusVcd;
use crate::{Error, interrupt, progress};

/// What nobody drives reads high.
const RELEASED: (u8, u8) = (0xFF, 0);

pub(crate) struct Cosim<'a> {
    pub description: &'a Path,
    pub duration_ns: u64,
    /// The folder for the bus's waves and the design's own.
    pub waves: Option<&'a Path>,
    /// Starts the design's registers random.
    pub seed: Option<u64>,
}

/// The report, and the error with which the design ended the simulation, if it did.
type Outcome = (MonitorReport, Option<BackendError>);

impl Cosim<'_> {
    pub fn run(&self, options: &Options) -> Result<Outcome, Error> {
        let description = Description::read(self.description)?;
        let setup = Setup::new(options, Some(&description.chip()))?;
        let _spinner = progress::spinner(format!("running {}", self.description.display()));
        let Some(folder) = self.waves else { return self.simulate(&description, &setup, None, None) };
        let stem = folder.join(self.description.file_stem().unwrap_or_default());
        let (path, mut outcome) = (stem.with_added_extension("bus.vcd"), None);
        let saved = write_atomically(&path, |out: &mut dyn Write| {
            let (mut vcd, mut written) = (BusVcd::new(out)?, Ok(()));
            let mut tap = |at, lines, answer| {
                if written.is_ok() {
                    written = vcd.change(at, lines, answer);
                }
            };
            let ran = outcome.insert(self.simulate(&description, &setup, Some(&stem), Some(&mut tap))).is_ok();
            if ran { written } else { Err(io::ErrorKind::Other.into()) }
        });
        let outcome = outcome.transpose()?;
        saved.map_err(Error::output(&path))?;
        let (mut report, fault) = outcome.expect("a file is written only by filling it");
        report.waves.push(path.display().to_string());
        Ok((report, fault))
    }

    /// The design's own waves go to `stem`.
    fn simulate(
        &self,
        description: &Description,
        setup: &Setup,
        stem: Option<&Path>,
        tap: Option<Tap>,
    ) -> Result<Outcome, Error> {
        let open = |stem: Option<&Path>| {
            let mut options = HostOptions::default();
            (options.seed, options.waves) = (self.seed, stem.map(Path::to_owned));
            Host::open(description, &options).map_err(BackendError::from)
        };
        let (host, mut display) = (open(stem)?, ClosedLoop::new(setup.clone(), tap));
        let fault = match host.run(self.duration_ns, &mut display).map_err(BackendError::from) {
            Ok(()) => None,
            Err(fault @ BackendError::Fault(_)) => Some(fault),
            Err(error) => return Err(error.into()),
        };
        if let Some(mut undelayed) = display.without_read_delay()
            && open(None)?.run(self.duration_ns, &mut undelayed).is_ok()
        {
            display.compare_with(&undelayed);
        }
        if interrupt::requested() {
            return Err(Error::Interrupted);
        }
        let end = if fault.is_some() { display.now } else { self.duration_ns };
        let mut report = display.finish(format!("{} for {}", self.description.display(), Nanos(self.duration_ns)), end);
        report.waves.extend(host.waves().filter(|path| path.exists()).map(|path| path.display().to_string()));
        Ok((report, fault))
    }
}

/// Receives the bus at each change: the time, the host's lines, and the levels and lines of any answer.
type Tap<'a> = &'a mut dyn FnMut(u64, Lines, Option<(u8, u8)>);

struct ClosedLoop<'a> {
    setup: Setup,
    /// `None` until the host's first levels are known.
    monitor: Option<BusMonitor>,
    /// tDDR: the data lines float for this long after E rises.
    read_delay: u64,
    rose: u64,
    /// When the host last did anything.
    now: u64,
    /// The host's lines that are neither high nor low.
    undefined: Lines,
    tap: Option<Tap<'a>>,
}

impl<'a> ClosedLoop<'a> {
    fn new(setup: Setup, tap: Option<Tap<'a>>) -> Self {
        let read_delay = setup.chip.bus(setup.conditions.supply)[Edge::ReadDelay].value;
        Self { setup, monitor: None, read_delay, rose: 0, now: 0, undefined: Lines { rw: false, ..Lines::IDLE }, tap }
    }

    /// If the host may be sampling too early, a display that answers at once, on which to run it again.
    fn without_read_delay(&self) -> Option<ClosedLoop<'static>> {
        let facts = &self.monitor.as_ref()?.facts;
        let setup = Setup { saves_scenario: false, ..self.setup.clone() };
        (facts.ready_polls.1 >= STALLED_POLLS || facts.data_reads > 0)
            .then(|| ClosedLoop { read_delay: 0, ..ClosedLoop::new(setup, None) })
    }

    /// A host that behaves differently when answered at once has taken data before it was due.
    fn compare_with(&mut self, undelayed: &ClosedLoop) {
        let (Some(own), Some(prompt)) = (&mut self.monitor, &undelayed.monitor) else { return };
        let unstuck = own.facts.ready_polls.1 >= STALLED_POLLS && prompt.facts.ready_polls.1 < STALLED_POLLS / 2;
        let first_read = own.facts.first_read.filter(|_| unstuck);
        if let Some(at) = first_read.or_else(|| own.log.first_difference(&prompt.log)) {
            let delay = Nanos(self.read_delay);
            own.flag(&READ_DELAY, at, || {
                format!("it behaves differently when the data comes at once, not {delay} after E rises")
            });
        }
    }

    fn finish(self, source: String, end: u64) -> MonitorReport {
        let mut monitor = self.monitor.unwrap_or_else(|| BusMonitor::answering(self.setup, Lines::IDLE));
        monitor.assumptions.push("Power came on at time 0, as the design left reset.".to_owned());
        if monitor.strobes == 0 {
            monitor.flag(&NO_STROBES, end, || {
                format!("in {}{}", Nanos(end), if self.undefined.e { "; E is undefined (X or U)" } else { "" })
            });
        }
        monitor.finish(source, end)
    }
}

impl Display for ClosedLoop<'_> {
    fn wants_to_stop(&self) -> bool {
        interrupt::requested()
    }

    fn undefined(&mut self, at: u64, lines: Lines, undefined: Lines) {
        let before = std::mem::replace(&mut self.undefined, undefined);
        let Some(monitor) = &mut self.monitor else { return };
        if undefined.e && !before.e && monitor.strobes > 0 {
            monitor.flag(&UNDEFINED_LEVEL, at, || "E".to_owned());
        } else if monitor.lines.e && !lines.e {
            monitor.check_levels(at, monitor.lines, [before.rs, before.rw], before.data);
        }
    }

    fn lines_changed(&mut self, at: u64, lines: Lines) {
        let monitor = self.monitor.get_or_insert_with(|| BusMonitor::answering(self.setup.clone(), lines));
        if lines.e && !monitor.lines.e {
            self.rose = at;
        }
        self.now = at;
        monitor.set(at, lines, None);
        if let Some(tap) = self.tap.as_mut().filter(|_| !(lines.e && lines.rw)) {
            tap(at, lines, None);
        }
    }

    fn answer(&mut self, at: u64) -> Answer {
        let Some(monitor) = &self.monitor else { return Answer { levels: RELEASED.0, until_ns: None } };
        let (valid, controller) = (self.rose + self.read_delay, monitor.controller());
        let output = if at < valid { RELEASED } else { monitor.judge.lcd().output(at) };
        if let Some(tap) = &mut self.tap {
            tap(at, monitor.lines, Some(output));
        }
        let ((_, started, ends), time) = (controller.work(), |time| controller.times().window(time).nominal);
        let changes = [valid, started + time(Time::BusyDelay), ends, ends + time(Time::AddressUpdate)];
        Answer { levels: output.0, until_ns: changes.into_iter().filter(|&change| change > at).min() }
    }
}
