//! `lcdrig validate`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use lcdrig_bus::Width;
use lcdrig_model::Profile;
use lcdrig_text::InputError;

use super::characterize::Fitting;
use super::output::deliver;
use crate::device::Bus;
use crate::device::records::Folder;
use crate::device::validate::{Inspections, Operator, Standard, Unit};
use crate::error::Status;
use crate::report::json_document;
use crate::{Error, Target, interrupt, progress};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A backend with a module on it; give more to inspect them all at once
    #[arg(short, long = "backend", value_name = "BACKEND", required = true, num_args = 1..)]
    backends: Vec<String>,
    #[command(flatten)]
    fitting: Fitting,
    /// Take the limits from this chip or profile file; `any` is what all five chips share
    #[arg(long, default_value = Profile::ANY)]
    chip: String,
    /// The unit's serial number; give one for each backend, or one for all
    #[arg(long = "serial", value_name = "TEXT", allow_hyphen_values = true)]
    serials: Vec<String>,
    /// Keep a record of each unit in this folder
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Show test patterns, and ask whether the glass looks right
    #[arg(long)]
    visual: bool,
    /// Write the results as JSON; - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write them as one self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

/// The person at the terminal. Standard input has its own thread, so that Ctrl-C is heard meanwhile.
struct Terminal(mpsc::Receiver<String>);

impl Terminal {
    fn new() -> Self {
        let (sender, lines) = mpsc::sync_channel(0);
        thread::spawn(move || io::stdin().lines().map_while(Result::ok).try_for_each(|line| sender.send(line)));
        Self(lines)
    }
}

impl Operator for Terminal {
    fn confirms(&mut self, picture: &str, question: &str) -> Result<Option<bool>, Error> {
        // A question that cannot be shown gets no answer, which the record then says.
        if write!(io::stderr(), "\n{picture}\n{question} [y/n] ").is_err() {
            return Ok(None);
        }
        while !interrupt::requested() {
            match self.0.recv_timeout(Duration::from_millis(100)).map(|line| line.trim().to_lowercase()).as_deref() {
                Ok("y" | "yes") => return Ok(Some(true)),
                Ok("n" | "no") => return Ok(Some(false)),
                Ok(_) => _ = write!(io::stderr(), "Answer y or n: "),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(None),
            }
        }
        Err(Error::Interrupted)
    }
}

/// What the inspections of one run share.
struct Station {
    standard: Standard,
    widest: Width,
    operator: Option<Mutex<Terminal>>,
    folder: Option<Folder>,
}

impl Station {
    /// Gives the unit, and what became of its record.
    fn process(&self, mut unit: Unit, target: Result<Target, Error>) -> (Unit, Result<(), Error>) {
        let inspected = target.and_then(|mut target| {
            unit.equipment = target.equipment.iter().map(|(name, value)| ((*name).to_owned(), value.clone())).collect();
            let mut bus = Bus::new(&mut *target.backend, self.widest)?;
            unit.inspect(&mut bus, &self.standard)?;
            let Some(operator) = &self.operator else { return Ok(()) };
            let mut operator = operator.lock().unwrap_or_else(PoisonError::into_inner);
            unit.inspect_glass(&mut bus, &self.standard.module, &mut *operator)
        });
        if let Err(error) = inspected {
            if interrupt::requested() {
                return (unit, Err(Error::Interrupted));
            }
            unit.abandon(&error);
        }
        let kept = self.folder.as_ref().map_or(Ok(()), |folder| folder.keep(&unit));
        (unit, kept)
    }
}

/// Does `work` on every item, each on a thread of its own.
fn at_once<T: Send, R: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    thread::scope(|scope| {
        let threads: Vec<_> = items.into_iter().map(|item| scope.spawn(|| work(item))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

pub(super) fn run(arguments: Arguments) -> Result<Status, Error> {
    let Arguments { backends, fitting, chip, serials, record, visual, json, html } = arguments;
    if serials.len() > 1 && serials.len() != backends.len() {
        let cause = format!("there are {} serial numbers for {} backends", serials.len(), backends.len());
        return Err(InputError::new(cause).help("give one --serial for each -b, or one for all").into());
    }
    let (module, widest) = fitting.resolve()?;
    let station = Station {
        standard: Standard { module, chip: Arc::new(Profile::load(&chip)?) },
        widest,
        folder: record.as_deref().map(Folder::prepare).transpose()?,
        operator: visual.then(|| Mutex::new(Terminal::new())),
    };
    let spinner = (!visual).then(|| progress::spinner("inspecting".to_owned()));
    let mut targets = at_once(&backends, |name| Target::open(name));
    if let Some(mistaken) = targets.iter().position(|target| matches!(target, Err(Error::Input(_)))) {
        targets.swap_remove(mistaken)?;
    }
    let shared = serials.len() == 1 && backends.len() > 1;
    let unit = |(index, name): (usize, &String)| Unit {
        serial: serials.get(index).or(serials.first()).cloned(),
        position: shared.then_some(index + 1),
        ..Unit::new(name, &station.standard)
    };
    let units = backends.iter().enumerate().map(unit);
    let (units, kept): (_, Vec<_>) =
        at_once(units.zip(targets), |(unit, target)| station.process(unit, target)).into_iter().unzip();
    drop(spinner);
    if interrupt::requested() {
        return Err(Error::Interrupted);
    }
    let results = Inspections::new(units);
    deliver(
        &results.to_terminal(),
        &[(&json, &|| json_document("validate", &results)), (&html, &|| results.to_html())],
    )?;
    kept.into_iter().collect::<Result<(), _>>()?;
    Ok(results.status())
}
