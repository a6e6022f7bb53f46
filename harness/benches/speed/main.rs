//! `make bench`: lcdrig beside a bare Verilator loop and cocotb, and how it scales. docs/performance.md
//! has the method.

mod baselines;
mod event_driven;
mod fast_clock;
mod footprint;
mod measure;
mod work;

use std::path::Path;
use std::{env, fs};

use measure::{Result, best_of};
use work::{WRITES_PER_ROUND, bus_work, lcdrig, reported};

const ROUNDS: u64 = 12_500;
const COCOTB_ROUNDS: u64 = 50;

type Part = fn(&Path) -> Result<()>;
const PARTS: [(&str, Part); 8] = [
    ("baselines", three_ways),
    ("fast-clock", fast_clock::measure),
    ("simulators", event_driven::measure),
    ("reference", the_reference),
    ("cores", |_| cores()),
    ("memory", memory),
    ("built-in", |_| built_in_run()),
    ("builds", builds),
];

fn main() -> Result<()> {
    // `cargo test --all-targets` runs this too, without the flag.
    if !env::args().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join("speed");
    fs::create_dir_all(&scratch)?;
    let chosen: Vec<_> = env::args().skip(1).filter(|argument| argument != "--bench").collect();
    if let Some(unknown) = chosen.iter().find(|name| PARTS.iter().all(|(known, _)| known != name)) {
        return Err(format!("no part is named {unknown}; there are {:?}", PARTS.map(|(name, _)| name)).into());
    }
    let mut parts = PARTS.iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|wanted| wanted == name));
    parts.try_for_each(|(_, measure)| measure(&scratch))
}

fn three_ways(scratch: &Path) -> Result<()> {
    let writes = (ROUNDS * WRITES_PER_ROUND) as f64;
    let [bare, rig] = best_of(5, [baselines::bare(scratch, ROUNDS)?, bus_work(scratch, "rtl", ROUNDS)?])?;
    // lcdrig also watches a frame at the end. One poll more or less in each write would be 10%.
    let simulated = reported(&rig, "simulated_ns")? / bare.output.trim().parse::<f64>()?;
    if !(1.0..1.002).contains(&simulated) {
        return Err(format!("lcdrig simulated {simulated} times as long as the bare loop: the work differs").into());
    }
    let cocotb = (COCOTB_ROUNDS * WRITES_PER_ROUND) as f64 / baselines::cocotb_seconds(scratch, COCOTB_ROUNDS)?;
    let (bare, rig) = (writes / bare.cpu_seconds, writes / rig.cpu_seconds);
    println!("Polled writes on the project's RTL, for each second of processor time");
    println!("  bare C++ loop {bare:9.0}");
    println!("  lcdrig        {rig:9.0}  {:.2} of the bare loop, {:.0} times cocotb", rig / bare, rig / cocotb);
    println!("  cocotb        {cocotb:9.0}");
    Ok(())
}

fn the_reference(scratch: &Path) -> Result<()> {
    let [cost] = best_of(5, [bus_work(scratch, "ref", 2 * ROUNDS)?])?;
    let judged = reported(&cost, "transfers")? / cost.cpu_seconds / 1e6;
    println!("The reference, in millions of transfers for each second of processor time");
    println!("  alone, on its pins {:6.1}", baselines::reference_transfers_per_second()? / 1e6);
    println!("  run and judged     {judged:6.1}  (a whole busy poll counts as one)");
    Ok(())
}

fn cores() -> Result<()> {
    println!("Two cores against one, in elapsed time");
    for (name, work) in [
        ("the built-in suites on the RTL", &["run", "-b", "rtl"][..]),
        ("1000 fuzz cases on the RTL", &["fuzz", "-b", "rtl", "--seed", "1", "--cases", "1000"]),
    ] {
        let [one, two] = best_of(3, ["1", "2"].map(|jobs| lcdrig(&[work, &["--jobs", jobs]].concat())))?;
        println!("  {name:31} {:.2} s and {:.2} s: {:.2} times", one.seconds, two.seconds, one.seconds / two.seconds);
    }
    Ok(())
}

fn memory(scratch: &Path) -> Result<()> {
    println!("One long scenario on the RTL: processor time, and the peak memory of the largest process");
    for millions in [2, 20] {
        let [cost] = best_of(1, [bus_work(scratch, "rtl", millions * 1_000_000 / WRITES_PER_ROUND)?])?;
        println!("  {millions:2} million writes {:6.2} s {:5.1} MB", cost.cpu_seconds, cost.megabytes);
    }
    Ok(())
}

fn built_in_run() -> Result<()> {
    let [cost] = best_of(5, [lcdrig(&["run"])])?;
    println!("The built-in run on the reference and the RTL");
    println!("  {:.2} s elapsed, {:.2} s of processor time, {:.1} MB", cost.seconds, cost.cpu_seconds, cost.megabytes);
    Ok(())
}

fn builds(scratch: &Path) -> Result<()> {
    let cache = tempfile::tempdir_in(scratch)?;
    let scenario = scratch.join("status.lcd");
    fs::write(&scenario, "bus 8\nstatus\n")?;
    println!("Building the RTL and reading its status once: elapsed and processor time");
    for (state, backend) in [("empty cache", "rtl"), ("a further design", "rtl:ks0066u"), ("cached", "rtl")] {
        let mut command = lcdrig(&["run", "-b", backend]);
        let cost = measure::once(command.arg(&scenario).env("LCDRIG_CACHE", cache.path()))?;
        println!("  {state:16} {:6.3} s {:6.3} s", cost.seconds, cost.cpu_seconds);
    }
    Ok(())
}
