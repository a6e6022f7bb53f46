//! Starts the virtual bench, and hears what it has to say about the firmware.

use std::env;
use std::io::{BufRead, BufReader, Read};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use lcdrig_probe::host::Complaint;
use lcdrig_text::InputError;

use super::error::ProbeError;
use crate::backend::BackendError;

const PROGRAM: &str = "lcdrig-bench";
const STARTING: Duration = Duration::from_secs(20);
/// The virtual bench's exit status for bad options.
const BAD_INPUT: i32 = 2;

/// Where the virtual bench is: beside this program, or else on PATH.
pub(crate) fn find_virtual_bench() -> Result<PathBuf, BackendError> {
    let beside = env::current_exe().ok().and_then(|program| Some(program.parent()?.to_owned()));
    // Cargo keeps tests and examples one folder further down.
    let above = beside.as_ref().filter(|folder| folder.ends_with("deps") || folder.ends_with("examples"));
    let above = above.and_then(|folder| Some(folder.parent()?.to_owned()));
    let path = env::var_os("PATH").unwrap_or_default();
    let folders = beside.into_iter().chain(above).chain(env::split_paths(&path));
    folders
        .map(|folder| folder.join(PROGRAM))
        .find(|program| program.is_file())
        .ok_or(ProbeError::NoVirtualBench.into())
}

/// A running virtual bench. It also stops by itself when this process does, as its standard input ends.
pub(super) struct VirtualBench {
    child: Child,
    output: BufReader<UnixStream>,
}

impl VirtualBench {
    /// Gives the virtual bench and its pseudo-terminal.
    pub(super) fn start(options: &[String]) -> Result<(Self, String), BackendError> {
        let failed = |error: std::io::Error| ProbeError::VirtualBenchFailed(error.to_string());
        // Unlike a pipe, a socket can be read without waiting.
        let (output, its_end) = UnixStream::pair().map_err(failed)?;
        output.set_read_timeout(Some(STARTING)).map_err(failed)?;
        let child = Command::new(find_virtual_bench()?)
            .args(options)
            .stdin(Stdio::piped())
            .stdout(OwnedFd::from(its_end))
            .stderr(Stdio::piped())
            // Out of reach of the terminal's Ctrl-C, so that the batch under way can finish.
            .process_group(0)
            .spawn()
            .map_err(failed)?;
        let mut running = Self { child, output: BufReader::new(output) };
        let mut terminal = String::new();
        if running.output.read_line(&mut terminal).map_err(failed)? == 0 {
            return Err(running.why_it_stopped());
        }
        running.output.get_ref().set_nonblocking(true).map_err(failed)?;
        Ok((running, terminal.trim_end().to_owned()))
    }

    /// What it has found wrong since the last call.
    pub(super) fn complaints(&mut self) -> Vec<Complaint> {
        (&mut self.output).lines().map_while(Result::ok).map(|line| Complaint::parse(&line)).collect()
    }

    fn why_it_stopped(&mut self) -> BackendError {
        let mut message = String::new();
        // Without its words there is still its exit status.
        let _ = self.child.stderr.take().map(|mut errors| errors.read_to_string(&mut message));
        let message = message.trim_end();
        match self.child.wait() {
            Ok(status) if status.code() == Some(BAD_INPUT) => InputError::new(message).into(),
            Ok(status) => ProbeError::VirtualBenchFailed(format!("{message} ({status})")).into(),
            Err(error) => ProbeError::VirtualBenchFailed(error.to_string()).into(),
        }
    }
}

impl Drop for VirtualBench {
    fn drop(&mut self) {
        // It may have stopped already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
