//! The results of `probe list` and `probe selftest`, for the terminal.

use std::path::Path;

use serde::Serialize;

use super::table::{BAD, GOOD, headings, paint, table};
use crate::backend::probe::{Candidate, Check};

/// The ports that could have a probe, the program of the virtual bench, and the next step.
pub(crate) fn ports_table(ports: &[Candidate], virtual_bench: Option<&Path>) -> String {
    let mut rows = vec![headings(["backend", "USB id", "serial number", "what it is"])];
    rows.extend(ports.iter().map(|found| {
        let serial_number = found.serial_number.as_deref().unwrap_or("-").to_owned();
        vec![format!("probe:{}", found.port), found.id.clone(), serial_number, found.board.clone()]
    }));
    if let Some(program) = virtual_bench {
        rows.push(["probe:virtual", "-", "-", &program.display().to_string()].map(str::to_owned).into());
    }
    let next = if ports.is_empty() {
        "No USB serial port was found. Plug in an Arduino Uno or Nano, with a cable that carries data."
    } else {
        "`lcdrig probe selftest PORT` says whether a board has the firmware."
    };
    format!("{}{next}\n", if rows.len() > 1 { table("", &rows) } else { String::new() })
}

#[derive(Serialize)]
pub(crate) struct Selftest {
    pub port: String,
    pub checks: Vec<Check>,
}

impl Selftest {
    pub fn to_terminal(&self) -> String {
        let row = |check: &Check| {
            [
                if check.passed { paint(GOOD, "ok") } else { paint(BAD, "FAIL") },
                check.name.to_owned(),
                check.detail.clone(),
            ]
        };
        table("", &self.checks.iter().map(row).collect::<Vec<_>>())
    }
}
