//! The same bus work without lcdrig's runner.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use lcdrig_bus::{Access, Lines};
use lcdrig_model::{Conditions, Lcd, Profile};
use lcdrig_verilator::Toolchain;

use crate::measure::{Result, once};

/// The last that works with Debian 12's Verilator.
const COCOTB: &str = "cocotb==1.8.1";

pub fn here(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/speed").join(name)
}

/// The project's RTL, in the order that its description gives, and the top that splits its bus.
fn sources() -> Result<Vec<PathBuf>> {
    let rtl = Path::new(env!("CARGO_MANIFEST_DIR")).join("../verilator-bridge/rtl");
    let description: toml::Table = fs::read_to_string(rtl.join("hd44780u.toml"))?.parse()?;
    let names = description["sources"].as_array().into_iter().flatten().filter_map(toml::Value::as_str);
    Ok(names.map(|name| rtl.join(name)).chain([here("bench_top.sv")]).collect())
}

/// Builds the bare loop, and gives the command that runs it.
pub fn bare(scratch: &Path, rounds: u64) -> Result<Command> {
    let mut command = Command::new(build(scratch, "bench_top", &sources()?, "bare.cpp")?);
    command.arg(rounds.to_string());
    Ok(command)
}

/// Builds the bare loop for the strobe-bus example.
pub fn bare_core(scratch: &Path, source: &Path) -> Result<PathBuf> {
    build(scratch, "lcd_core", &[source.to_owned()], "bare_core.cpp")
}

/// With the optimisation flags that lcdrig gives a model.
fn build(scratch: &Path, top: &str, sources: &[PathBuf], main: &str) -> Result<PathBuf> {
    let folder = scratch.join(top);
    let mut verilator = Toolchain::find()?.verilator_command();
    verilator.args("--cc --exe --build -O3 --x-assign fast --x-initial fast --top-module".split(' ')).arg(top);
    verilator.args(["-CFLAGS", "-fno-tree-vectorize", "-MAKEFLAGS", "OPT_FAST=-O2 OPT_GLOBAL=-O2"]);
    once(verilator.arg("--Mdir").arg(&folder).args(sources).arg(here(main)))?;
    Ok(folder.join(format!("V{top}")))
}

/// The processor time that cocotb takes for the rounds alone, without its start-up.
pub fn cocotb_seconds(scratch: &Path, rounds: u64) -> Result<f64> {
    let (venv, folder) = (scratch.join("venv"), scratch.join("cocotb"));
    if !venv.join("bin/cocotb-config").exists() {
        once(Command::new("python3").args(["-m", "venv"]).arg(&venv))?;
        once(Command::new(venv.join("bin/pip")).args(["install", "--quiet", COCOTB]))?;
    }
    let mut python = Command::new(venv.join("bin/python"));
    python.env("PYTHONDONTWRITEBYTECODE", "1").arg(here("with_cocotb.py")).arg(&folder).arg(rounds.to_string());
    once(python.args(sources()?))?;
    Ok(fs::read_to_string(folder.join("seconds"))?.parse()?)
}

/// Writes and status reads in turn, edge by edge on the pin-level reference: the best of several short runs.
pub fn reference_transfers_per_second() -> Result<f64> {
    const PAIRS: u32 = 10_000;
    let mut lcd = Lcd::new(Arc::new(Profile::load("hd44780u")?), Conditions::default());
    let mut now = 50_000_000;
    let mut transfer = |access: Access| {
        let (strobe, _) = access.strobes(lcdrig_bus::Width::Eight);
        let lines = Lines { rs: strobe.rs, rw: strobe.rw, e: false, data: strobe.data, driven: strobe.driven };
        lcd.set(now, lines);
        lcd.set(now + 250, Lines { e: true, ..lines });
        let seen = lcd.bus(now + 1000);
        lcd.set(now + 1000, lines);
        lcd.set(now + 1500, Lines::IDLE);
        now += 100_000;
        seen
    };
    let mut best = f64::INFINITY;
    for _ in 0..200 {
        let began = Instant::now();
        for index in 0..PAIRS {
            let address = (index % 40) as u8;
            transfer(if address == 0 { Access::Instruction(0x80) } else { Access::Write(b'0' + address) });
            if transfer(Access::Status) != address {
                return Err("the reference lost count".into());
            }
        }
        best = best.min(began.elapsed().as_secs_f64());
    }
    Ok(f64::from(2 * PAIRS) / best)
}
