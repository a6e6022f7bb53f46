//! Icarus Verilog and GHDL, each beside a plain testbench of its own.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::baselines::here;
use crate::measure::{Result, best_of, once};
use crate::work::{WRITES_PER_ROUND, bus_work, reported};

/// The clock of an example and that of the chip, each with its number of rounds.
const CLOCKS: [(&str, u64, u64); 2] = [("16 MHz", 16_000_000, 25), ("270 kHz", 270_000, 100)];

type Plain = fn(&Path, u64, u64) -> Result<Command>;

pub fn measure(scratch: &Path) -> Result<()> {
    println!("Polled writes on a small controller, for each second of processor time");
    for (simulator, source, plain) in [("icarus", "small_lcd.v", icarus as Plain), ("ghdl", "small_lcd.vhd", ghdl)] {
        for (clock, hz, rounds) in CLOCKS {
            let description = scratch.join("small_lcd.toml");
            let keys = format!(
                "top = 'small_lcd'\nsources = [{:?}]\nsimulator = '{simulator}'\nparameters = {{ HZ = {hz} }}\n\
                 clock = {{ port = 'clk', hz = {hz} }}\npins = {{ rs = 'rs', rw = 'rw', e = 'e', db = 'db' }}\n",
                here(source)
            );
            fs::write(&description, keys)?;
            let rig = bus_work(scratch, &format!("rtl:{}", description.display()), rounds)?;
            let [plain, rig] = best_of(3, [plain(scratch, hz, rounds)?, rig])?;
            let simulated = reported(&rig, "simulated_ns")? / plain.output.trim().parse::<f64>()?;
            if !(0.99..1.01).contains(&simulated) {
                return Err(
                    format!("lcdrig simulated {simulated} times as long as the testbench: the work differs").into()
                );
            }
            let [plain, rig] = [plain, rig].map(|cost| (rounds * WRITES_PER_ROUND) as f64 / cost.cpu_seconds);
            println!(
                "  {simulator:6} {clock:>7} {rig:6.0}, and {plain:6.0} from a plain testbench: {:.2}",
                rig / plain
            );
        }
    }
    Ok(())
}

fn icarus(scratch: &Path, hz: u64, rounds: u64) -> Result<Command> {
    let (compiled, mut build, mut run) = (scratch.join("plain.vvp"), Command::new("iverilog"), Command::new("vvp"));
    build.args([format!("-Pplain_testbench.HZ={hz}"), format!("-Pplain_testbench.ROUNDS={rounds}")]);
    once(build.args(["-g2012", "-o"]).arg(&compiled).args(["plain_testbench.v", "small_lcd.v"].map(here)))?;
    run.arg(compiled);
    Ok(run)
}

fn ghdl(scratch: &Path, hz: u64, rounds: u64) -> Result<Command> {
    once(Command::new("ghdl").current_dir(scratch).arg("-a").args(["small_lcd.vhd", "plain_testbench.vhd"].map(here)))?;
    let mut run = Command::new("ghdl");
    run.current_dir(scratch).args(["--elab-run", "plain_testbench"]);
    run.args([format!("-ghz={hz}"), format!("-grounds={rounds}")]);
    Ok(run)
}
