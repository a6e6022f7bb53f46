//! Records of inspections: one file for each, never replaced, and the sum of a folder of them.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::{fs, iter};

use lcdrig_model::profile::{Key, Time};
use lcdrig_text::{InputError, Source};
use serde::{Deserialize, Serialize};

use super::characterize::times::TABLED;
use super::validate::Unit;
use crate::Error;
use crate::check::printable;
use crate::report::table::{headings, table};
use crate::report::{JSON_FORMAT, Verdict, json_document};

const COMMAND: &str = "validate";

/// A folder that has been seen to take records.
pub(crate) struct Folder(PathBuf);

impl Folder {
    /// Makes the folder and tries it, so that no inspection is lost for want of a place to keep it.
    pub fn prepare(path: &Path) -> Result<Self, Error> {
        let folder = Self(path.to_owned());
        fs::create_dir_all(path).and_then(|()| folder.draft()).map_err(Error::output(path))?;
        Ok(folder)
    }

    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        tempfile::Builder::new().prefix(".lcdrig").permissions(fs::Permissions::from_mode(0o666)).tempfile_in(&self.0)
    }

    /// Writes a record under a name that no other has. It is whole before it gets that name.
    pub fn keep(&self, unit: &Unit) -> Result<(), Error> {
        let write = || {
            let mut draft = self.draft()?;
            draft.write_all(json_document(COMMAND, unit).as_bytes())?;
            draft.as_file().sync_all()?;
            let stem = stem(unit);
            for suffix in iter::once(String::new()).chain((2..).map(|copy| format!("-{copy}"))) {
                match draft.persist_noclobber(self.0.join(format!("{stem}{suffix}.json"))) {
                    Ok(_) => break,
                    Err(taken) if taken.error.kind() == io::ErrorKind::AlreadyExists => draft = taken.file,
                    Err(failed) => return Err(failed.error),
                }
            }
            Ok(())
        };
        write().map_err(Error::output(&self.0))
    }
}

/// The serial number and the time, in characters that mean nothing to a file system or a shell.
fn stem(unit: &Unit) -> String {
    const LONGEST_SERIAL: usize = 64;
    let harmless = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let serial: String =
        unit.serial.iter().flat_map(|serial| serial.chars()).take(LONGEST_SERIAL).map(harmless).collect();
    let serial = Some(serial.trim_matches(['-', '_'])).filter(|serial| !serial.is_empty()).unwrap_or("unit");
    let time: String = unit.date.chars().take_while(|&c| c != '.').filter(char::is_ascii_alphanumeric).collect();
    format!("{serial}-{time}Z")
}

fn read(path: &Path) -> Result<Unit, InputError> {
    #[derive(Deserialize)]
    struct Header {
        format: u32,
    }
    let source = Source::read(path)?;
    let not_one = |error: serde_json::Error| {
        InputError::new(format!("{} is not a record of `lcdrig validate`: {error}", path.display()))
            .help("move it out of the folder")
    };
    let Header { format } = serde_json::from_str(source.text()).map_err(not_one)?;
    if format > JSON_FORMAT {
        let cause = format!("{} has format {format}, and this lcdrig reads up to {JSON_FORMAT}", path.display());
        return Err(InputError::new(cause).help("upgrade lcdrig"));
    }
    serde_json::from_str(source.text()).map_err(not_one)
}

/// The sum of a folder of records. A unit is a serial number; a record without one is a unit by itself.
#[derive(Serialize)]
pub(crate) struct Summary {
    records: usize,
    /// Records of inspections that the equipment could not finish. They count for no unit.
    errors: usize,
    units: usize,
    /// By each unit's latest record.
    passed: usize,
    failed: usize,
    yield_percent: Option<f64>,
    first_pass_yield_percent: Option<f64>,
    /// For each check, how many units failed it first.
    failures: BTreeMap<String, usize>,
    #[serde(skip)]
    all: Vec<(String, Unit)>,
}

impl Summary {
    pub fn of(folder: &Path) -> Result<Self, InputError> {
        let help = "name a folder that `lcdrig validate --record` has written to";
        let unreadable = |error| InputError::new(format!("cannot read {}: {error}", folder.display())).help(help);
        let mut all = Vec::new();
        for entry in fs::read_dir(folder).map_err(unreadable)? {
            let path = entry.map_err(unreadable)?.path();
            let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            if name.ends_with(".json") && !name.starts_with('.') {
                all.push((name, read(&path)?));
            }
        }
        if all.is_empty() {
            return Err(InputError::new(format!("{} holds no records", folder.display())).help(help));
        }
        all.sort_by(|a, b| (&a.1.date, &a.0).cmp(&(&b.1.date, &b.0)));
        let judged = || all.iter().enumerate().filter(|(_, (_, unit))| unit.verdict != Verdict::Error);
        let mut histories: BTreeMap<_, (&Unit, &Unit)> = BTreeMap::new();
        for (index, (_, unit)) in judged() {
            let identity = unit.serial.as_ref().map(|serial| (serial, unit.position)).ok_or(index);
            histories.entry(identity).or_insert((unit, unit)).1 = unit;
        }
        let mut failures = BTreeMap::new();
        let culprits =
            histories.values().filter_map(|(_, latest)| latest.checks.iter().find(|it| it.verdict == Verdict::Failed));
        culprits.for_each(|check| *failures.entry(check.name.clone()).or_default() += 1);
        let units = histories.len();
        let passed = histories.values().filter(|(_, latest)| latest.verdict == Verdict::Passed).count();
        let at_once = histories.values().filter(|(first, _)| first.verdict == Verdict::Passed).count();
        let share = |count: usize| (units > 0).then(|| (1000.0 * count as f64 / units as f64).round() / 10.0);
        Ok(Self {
            records: all.len(),
            errors: all.len() - judged().count(),
            units,
            passed,
            failed: units - passed,
            yield_percent: share(passed),
            first_pass_yield_percent: share(at_once),
            failures,
            all,
        })
    }

    pub fn to_terminal(&self) -> String {
        let percent = |share: Option<f64>| share.map_or("none".to_owned(), |share| format!("{share:.1} %"));
        let rows = [
            ("records", format!("{}, of which {} are equipment errors", self.records, self.errors)),
            ("units", format!("{}: {} passed, {} failed", self.units, self.passed, self.failed)),
            ("yield", percent(self.yield_percent)),
            ("first-pass yield", percent(self.first_pass_yield_percent)),
        ];
        let text = table("", &rows.map(|(name, value)| vec![name.to_owned(), value]));
        if self.failures.is_empty() {
            return text;
        }
        let failures = self.failures.iter().map(|(check, units)| vec![printable(check), units.to_string()]);
        format!(
            "{text}\n{}",
            table("", &iter::once(headings(["failed at", "units"])).chain(failures).collect::<Vec<_>>())
        )
    }

    /// A row for each record, oldest first.
    pub fn to_csv(&self) -> String {
        let times = || TABLED.into_iter().chain([Time::PowerOn]).map(Key::name);
        let columns = ["date", "serial", "module", "backend", "verdict", "diagnosis", "glass_checked", "oscillator_hz"];
        let header = columns.into_iter().map(str::to_owned).chain(times().map(|name| format!("{name}_ns")));
        let row = |(file, unit): &(String, Unit)| {
            let number = |value: Option<u64>| value.map(|value| value.to_string()).unwrap_or_default();
            let time = |name| number(unit.times.iter().find(|timed| timed.name == name).map(|timed| timed.measured_ns));
            let [serial, diagnosis] = [&unit.serial, &unit.diagnosis].map(|text| text.as_deref().unwrap_or_default());
            let texts = [&unit.date, serial, &unit.module, &unit.backend, unit.verdict.word(), diagnosis].map(inert);
            let figures = [unit.glass_checked.to_string(), number(unit.oscillator_hz)];
            texts.into_iter().chain(figures).chain(times().map(time)).chain([inert(file)]).collect()
        };
        let mut csv = csv::Writer::from_writer(Vec::new());
        for row in iter::once(header.chain(["file".to_owned()]).collect::<Vec<_>>()).chain(self.all.iter().map(row)) {
            csv.write_record(row).expect("rows are of one length, and memory takes every write");
        }
        String::from_utf8_lossy(&csv.into_inner().unwrap_or_default()).into_owned()
    }
}

/// Keeps a spreadsheet from taking `text` for a formula.
fn inert(text: &str) -> String {
    let is_live = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    if is_live { format!("'{text}") } else { text.to_owned() }
}
