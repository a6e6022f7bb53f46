//! The memory of a whole run.

use std::process::{Command, Stdio};
use std::time::Duration;
use std::{fs, thread};

use crate::measure::Result;

/// The most memory that `command` and its children took together, with each shared page counted once.
pub fn peak_megabytes(command: &mut Command) -> Result<f64> {
    let read = |path: String| fs::read_to_string(path).unwrap_or_default();
    let kilobytes = |id: &str| {
        let sizes = read(format!("/proc/{id}/smaps_rollup"));
        sizes.lines().find_map(|line| line.strip_prefix("Pss:")?.trim_end_matches("kB").trim().parse::<u64>().ok())
    };
    let mut child = command.stdout(Stdio::null()).spawn()?;
    let (id, mut peak) = (child.id().to_string(), 0);
    while child.try_wait()?.is_none() {
        let threads = fs::read_dir(format!("/proc/{id}/task")).into_iter().flatten().flatten();
        let children: String = threads.map(|thread| read(format!("{}/children", thread.path().display()))).collect();
        peak = peak.max(children.split_whitespace().chain([&*id]).filter_map(kilobytes).sum());
        thread::sleep(Duration::from_millis(10));
    }
    if !child.wait()?.success() || peak == 0 {
        return Err(format!("{command:?} failed, or its memory could not be read").into());
    }
    Ok(peak as f64 * 1024.0 / 1e6)
}
