//! A design at 50 MHz, where most of a case is a start-up that it shares with the others.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::baselines;
use crate::footprint::peak_megabytes;
use crate::measure::{Result, best_of, once};
use crate::work::{bus_work, lcdrig, reported};

const SHORT_CASES: usize = 200;
const ROUNDS: u64 = 600;

pub fn measure(scratch: &Path) -> Result<()> {
    let example = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/strobe-core");
    let backend = format!("rtl:{}", example.join("dut.toml").display());
    let bare = baselines::bare_core(scratch, &example.join("lcd_core.v"))?;
    let bare_for = |ns: f64| {
        let mut command = Command::new(&bare);
        command.arg(ns.to_string());
        command
    };
    let run = |scenarios: &[&Path]| {
        let mut command = lcdrig(&["run", "-b", &backend, "--json", "-"]);
        command.args(scenarios);
        command
    };
    println!("The 50 MHz strobe-bus example: processor time, and the peak memory of all processes (PSS)");

    let cases = short_cases(scratch)?;
    let [lone, many] = best_of(5, [run(&[&cases.join("0.lcd")]), run(&[&cases])])?;
    let (lone, each) = (lone.cpu_seconds * 1e3, many.cpu_seconds * 1e3 / SHORT_CASES as f64);
    let megabytes = peak_megabytes(&mut run(&[&cases]))?;
    println!(
        "  a short case  {lone:6.1} ms alone, {each:.2} ms among {SHORT_CASES}: {:.3}; {megabytes:.0} MB",
        each / lone
    );

    let simulated = reported(&once(&mut run(&[]))?, "simulated_ns")?;
    let [bare, rig] = best_of(2, [bare_for(simulated), run(&[])])?.map(|cost| cost.cpu_seconds);
    let (seconds, megabytes) = (simulated / 1e9, peak_megabytes(&mut run(&[]))?);
    println!(
        "  the suites    {rig:6.2} s, and {bare:.2} s for the bare loop to simulate their {seconds:.2} s: {:.2}; {megabytes:.0} MB",
        rig / bare
    );

    let simulated = reported(&once(&mut bus_work(scratch, &backend, ROUNDS)?)?, "simulated_ns")?;
    let [bare, rig] = best_of(3, [bare_for(simulated), bus_work(scratch, &backend, ROUNDS)?])?;
    let clocks = simulated / 20.0 / 1e6;
    let (bare, rig) = (clocks / bare.cpu_seconds, clocks / rig.cpu_seconds);
    println!("  a long case   {rig:6.1} million clocks a second, and {bare:.1} in the bare loop: {:.2}", rig / bare);
    Ok(())
}

/// A folder of scenarios that each start up, and write and check a text of their own.
fn short_cases(scratch: &Path) -> Result<PathBuf> {
    let folder = scratch.join("short");
    fs::create_dir_all(&folder)?;
    for number in 0..SHORT_CASES {
        let text = format!("bus 8\ninit\nwrite \"{number:03} is next\"\nexpect row 0 \"{number:03} is next\"\n");
        fs::write(folder.join(format!("{number}.lcd")), text)?;
    }
    Ok(folder)
}
