//! The commands that are measured.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::measure::{Cost, Result};

/// A round is one Set DDRAM Address and 39 data writes, each after polling the busy flag.
pub const WRITES_PER_ROUND: u64 = 40;

pub fn lcdrig(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lcdrig"));
    command.args(arguments);
    command
}

/// The command that runs `rounds` rounds on `backend` and reports as JSON.
pub fn bus_work(scratch: &Path, backend: &str, rounds: u64) -> Result<Command> {
    let file = scratch.join(format!("{rounds}.lcd"));
    let codes: String = ('0'..).take(WRITES_PER_ROUND as usize - 1).collect();
    fs::write(&file, format!("bus 8\nwait 50ms\ncmd 0x0C\nrepeat {rounds} {{\nddram 0\nwrite \"{codes}\"\n}}\n"))?;
    let mut command = lcdrig(&["run", "-b", backend, "--json", "-"]);
    command.arg(file);
    Ok(command)
}

/// The sum of `field` over all the cases in a report.
pub fn reported(cost: &Cost, field: &str) -> Result<f64> {
    let report: Value = serde_json::from_str(&cost.output)?;
    let values = report["results"].as_array().into_iter().flatten().filter_map(|result| result[field].as_f64());
    Ok(values.reduce(|sum, value| sum + value).ok_or_else(|| format!("the report has no `{field}`"))?)
}
