//! `lcdrig cosim`.

use std::io::Write;
use std::path::{Path, PathBuf};

use lcdrig_text::units::{Nanos, parse_time};
use lcdrig_text::write_atomically;
use lcdrig_verilator::{Description, Host, HostOptions};

use super::watching::Watching;
use crate::backend::BackendError;
use crate::error::Status;
use crate::monitor::closed_loop::{ClosedLoop, Tap};
use crate::monitor::{Findings, Setup};
use crate::report::waves::BusVcd;
use crate::{Error, interrupt, progress};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The description of a design that drives the bus
    #[arg(value_name = "HOST.toml")]
    description: PathBuf,
    /// How long to run it from power-on
    #[arg(long = "for", value_name = "TIME", default_value = "200ms", value_parser = duration)]
    duration: u64,
    /// Write the bus, and the design's own signals
    #[arg(long, value_name = "DIR")]
    waves: Option<PathBuf>,
    /// Start the design's registers random, to find a missing reset [default: they start at zero]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    watching: Watching,
}

fn duration(text: &str) -> Result<u64, String> {
    const AN_HOUR: u64 = 3_600_000_000_000;
    Some(parse_time(text)?).filter(|ns| (1..=AN_HOUR).contains(ns)).ok_or("give a time from 1ns to 3600s".to_owned())
}

pub(super) fn run(arguments: Arguments) -> Result<Status, Error> {
    let description = Description::read(&arguments.description)?;
    let (setup, checks) = arguments.watching.setup(Some(&description.chip()))?;
    let spinner = progress::spinner(format!("running {}", arguments.description.display()));
    let name = arguments.description.file_stem().unwrap_or_default();
    let stem = arguments.waves.as_ref().map(|folder| folder.join(name));
    let job = Job { description: &description, arguments: &arguments, stem: stem.as_deref(), setup };
    let (mut findings, ending) = match stem.as_ref().map(|stem| stem.with_added_extension("bus.vcd")) {
        Some(path) => job.run_recording(&path)?,
        None => job.run(None)?,
    };
    drop(spinner);

    findings.source = format!("{} for {}", arguments.description.display(), Nanos(arguments.duration));
    let status = arguments.watching.deliver("cosim", findings, checks)?;
    ending.map_or(Ok(status), |fault| Err(BackendError::Fault(fault).into()))
}

/// What was found, and how the design died if it did.
type Outcome = (Findings, Option<String>);

struct Job<'a> {
    description: &'a Description,
    arguments: &'a Arguments,
    /// Where the design's waves go.
    stem: Option<&'a Path>,
    setup: Setup,
}

impl Job<'_> {
    fn open(&self, stem: Option<&Path>) -> Result<Host, BackendError> {
        let mut options = HostOptions::default();
        (options.seed, options.waves) = (self.arguments.seed, stem.map(Path::to_owned));
        Ok(Host::open(self.description, &options)?)
    }

    fn run(&self, tap: Option<Tap>) -> Result<Outcome, Error> {
        let (host, duration) = (self.open(self.stem)?, self.arguments.duration);
        let mut display = ClosedLoop::new(self.setup.clone(), tap);
        let ending = match host.run(duration, &mut display).map_err(BackendError::from) {
            Ok(()) => None,
            Err(BackendError::Fault(fault)) => Some(fault),
            Err(error) => return Err(error.into()),
        };
        if let Some(mut twin) = display.prompt_twin()
            && self.open(None)?.run(duration, &mut twin).is_ok()
        {
            display.compare_with(&twin);
        }
        if interrupt::requested() {
            return Err(Error::Interrupted);
        }
        let end = if ending.is_some() { display.now() } else { duration };
        let mut findings = display.finish(end);
        findings.waves.extend(host.waves().filter(|path| path.exists()).map(|path| path.display().to_string()));
        Ok((findings, ending))
    }

    /// Runs it while the bus goes to `path`.
    fn run_recording(&self, path: &Path) -> Result<Outcome, Error> {
        let mut outcome = None;
        let fill = |out: &mut dyn Write| {
            let (mut vcd, mut written) = (BusVcd::new(out)?, Ok(()));
            let mut tap = |at, lines, answer| {
                if written.is_ok() {
                    written = vcd.change(at, lines, answer);
                }
            };
            let ran = outcome.insert(self.run(Some(&mut tap))).is_ok();
            if ran { written } else { Err(std::io::ErrorKind::Other.into()) }
        };
        let saved = write_atomically(path, fill).map_err(Error::output(path));
        match (outcome, saved) {
            (Some(Err(error)), _) | (_, Err(error)) => Err(error),
            (Some(Ok((mut findings, ending))), Ok(())) => {
                findings.waves.push(path.display().to_string());
                Ok((findings, ending))
            }
            (None, Ok(())) => unreachable!("a file is written only by filling it"),
        }
    }
}
