//! `lcdrig probe`.

use std::path::PathBuf;

use serde::Serialize;

use super::output::{deliver, print};
use crate::backend::probe::{self, Bootloader, Check};
use crate::error::Status;
use crate::report::json_document;
use crate::report::table::{BAD, GOOD, headings, paint, table};
use crate::{Error, Runner, Scenario, Target, Verdict, interrupt};

/// Takes each data line high and low alone, in both directions, and leaves a word on the glass.
const MODULE_CHECK: &str = "\
init
write 0x01 0x02 0x04 0x08 0x10 0x20 0x40 0x80 0xFE 0xFD 0xFB 0xF7 0xEF 0xDF 0xBF 0x7F
expect ddram 0x00 0x01 0x02 0x04 0x08 0x10 0x20 0x40 0x80 0xFE 0xFD 0xFB 0xF7 0xEF 0xDF 0xBF 0x7F
clear
# Data comes back whole through swapped lines, but the address does not.
write \"l\"
expect ac 1
write \"c\"
expect ac 2
write \"dr\"
expect ac 4
write \"ig\"
";

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List the serial ports that could have a probe
    List,
    /// Put the firmware on an Arduino Uno or Nano, through avrdude
    Flash {
        /// The board's serial port, such as /dev/ttyUSB0
        port: String,
        /// The board's bootloader [default: try both]
        #[arg(long)]
        bootloader: Option<Bootloader>,
    },
    /// Check a probe's link and clock, and that a module answers on it
    Selftest {
        /// What follows `probe:` in the backend's name: a serial port, tcp:HOST:PORT or virtual, and any options
        port: String,
        /// Write the result as JSON; `-` for standard output
        #[arg(long, value_name = "FILE")]
        json: Option<PathBuf>,
    },
}

pub(super) fn run(command: Command) -> Result<Status, Error> {
    let bare = |port: &str| port.strip_prefix("probe:").unwrap_or(port).to_owned();
    match command {
        Command::List => list(),
        Command::Flash { port, bootloader } => flash(&bare(&port), bootloader),
        Command::Selftest { port, json } => selftest(&bare(&port), &json),
    }
}

fn list() -> Result<Status, Error> {
    let ports = probe::candidates();
    let mut rows = vec![headings(["backend", "USB id", "serial number", "what it is"])];
    rows.extend(ports.iter().map(|found| {
        let serial_number = found.serial_number.as_deref().unwrap_or("-").to_owned();
        vec![format!("probe:{}", found.port), found.id.clone(), serial_number, found.board.clone()]
    }));
    if let Ok(bench) = probe::find_virtual_bench() {
        rows.push(["probe:virtual", "-", "-", &bench.display().to_string()].map(str::to_owned).into());
    }
    let next = if ports.is_empty() {
        "No USB serial port was found. Plug in an Arduino Uno or Nano, with a cable that carries data."
    } else {
        "`lcdrig probe selftest PORT` says whether a board has the firmware."
    };
    print(&format!("{}{next}\n", if rows.len() > 1 { table("", &rows) } else { String::new() }))?;
    Ok(Status::Success)
}

fn flash(port: &str, bootloader: Option<Bootloader>) -> Result<Status, Error> {
    let baud = probe::flash(port, bootloader, interrupt::requested)?.baud();
    print(&format!("Wrote and verified {} bytes at {baud} baud.\n", lcdrig_probe::IMAGE.len()))?;
    let firmware = probe::open(port)?.firmware;
    print(&format!("Firmware {firmware} answers. Wire a module, then run `lcdrig probe selftest {port}`.\n"))?;
    Ok(Status::Success)
}

fn selftest(port: &str, json: &Option<PathBuf>) -> Result<Status, Error> {
    #[derive(Serialize)]
    struct Document<'a> {
        port: &'a str,
        checks: &'a [Check],
    }

    let name = format!("probe:{port}");
    let (opened, mut checks) = probe::selftest(port)?;
    let scenario = Scenario::parse("selftest.lcd", MODULE_CHECK)?;
    let report = Runner::new().jobs(1).run(&[scenario], &mut [Target::of_probe(&name, opened)?])?;
    if let status @ (Status::CouldNotRun | Status::Interrupted) = report.status() {
        print(&report.to_string())?;
        return Ok(status);
    }
    let widths = |verdict| {
        let cases = report.results().iter().filter(|case| case.verdict() == verdict);
        cases.map(|case| case.width().to_string()).collect::<Vec<_>>().join(" and ")
    };
    let detail = if report.is_success() {
        format!("writes and reads back on {} data lines; it should show \"lcdrig\"", widths(Verdict::Passed))
    } else {
        format!(
            "no sound answer on {} data lines; `lcdrig validate -b {name}` names the fault",
            widths(Verdict::Failed)
        )
    };
    checks.push(Check { name: "module", passed: report.is_success(), detail });

    let row = |check: &Check| {
        [if check.passed { paint(GOOD, "ok") } else { paint(BAD, "FAIL") }, check.name.to_owned(), check.detail.clone()]
    };
    let document = || json_document("probe selftest", &Document { port, checks: &checks });
    deliver(&table("", &checks.iter().map(row).collect::<Vec<_>>()), &[(json, &document)])?;
    Ok(if checks.iter().all(|check| check.passed) { Status::Success } else { Status::Found })
}
