//! What a command costs.

use std::io::{self, Read};
use std::process::{Command, Stdio};
use std::time::Instant;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Of a process and all that it started.
pub struct Cost {
    pub seconds: f64,
    pub cpu_seconds: f64,
    /// The peak resident memory of the largest of them.
    pub megabytes: f64,
    pub output: String,
}

/// Runs `command`, which must succeed.
pub fn once(command: &mut Command) -> Result<Cost> {
    let began = Instant::now();
    #[allow(clippy::zombie_processes, reason = "wait4 waits for it, and also gives its usage")]
    let mut child = command.stdout(Stdio::piped()).spawn().map_err(|error| format!("{command:?}: {error}"))?;
    let mut output = String::new();
    child.stdout.take().ok_or("no output")?.read_to_string(&mut output)?;
    let mut status = 0;
    // SAFETY: all zeros is a valid `rusage`, and both pointers are to locals.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        if libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage) < 0 {
            return Err(io::Error::last_os_error().into());
        }
        usage
    };
    if status != 0 {
        eprintln!("{output}");
        return Err(format!("{command:?} failed").into());
    }
    let seconds = |time: libc::timeval| time.tv_sec as f64 + time.tv_usec as f64 / 1e6;
    Ok(Cost {
        seconds: began.elapsed().as_secs_f64(),
        cpu_seconds: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        megabytes: usage.ru_maxrss as f64 * 1024.0 / 1e6,
        output,
    })
}

/// The least that each command cost. They take turns, so that other work on the machine slows them alike.
pub fn best_of<const N: usize>(runs: usize, mut commands: [Command; N]) -> Result<[Cost; N]> {
    let worst = f64::INFINITY;
    let mut best =
        [(); N].map(|()| Cost { seconds: worst, cpu_seconds: worst, megabytes: worst, output: String::new() });
    for _ in 0..runs {
        for (command, best) in commands.iter_mut().zip(&mut best) {
            let cost = once(command)?;
            *best = Cost {
                seconds: cost.seconds.min(best.seconds),
                cpu_seconds: cost.cpu_seconds.min(best.cpu_seconds),
                megabytes: cost.megabytes.min(best.megabytes),
                output: cost.output,
            };
        }
    }
    Ok(best)
}
