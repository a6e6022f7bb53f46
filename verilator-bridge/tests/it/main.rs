//! Builds and runs real designs. Each build takes seconds, so a design here serves many tests.

mod built_in;
mod deaths;
mod descriptions;
mod event_driven;
mod hosts;
mod pins;
mod sharing;

use std::fs;

use lcdrig_bus::{Access, Observation, Op};
use lcdrig_verilator::{Controller, Description, Error};
use tempfile::TempDir;

/// A folder, with a space in its name, that holds `files`.
fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = TempDir::with_prefix("a design").unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn open(folder: &TempDir) -> Result<Controller, Error> {
    Controller::open(Description::read(&folder.path().join("dut.toml"))?)
}

/// The byte that one read gives.
fn read(controller: &mut Controller, access: Access) -> u8 {
    let mut seen = Vec::new();
    controller.execute(&[Op::Transfer(access)], &mut seen).unwrap();
    match seen[..] {
        [Observation::Transfer(transfer)] => transfer.data,
        _ => panic!("one transfer gave {seen:?}"),
    }
}

/// Whether `waves` is an FST file that was closed, or a VCD file, whose last stamp is at least `ps`.
fn waves_reach(stem: &std::path::Path, ps: u64) -> bool {
    match fs::read(stem.with_added_extension("fst")) {
        // The header block's end time is filled in on closing.
        Ok(fst) => u64::from_be_bytes(fst[17..25].try_into().unwrap()) >= ps,
        Err(_) => {
            let vcd = fs::read_to_string(stem.with_added_extension("vcd")).unwrap();
            vcd.lines().rev().find_map(|line| line.strip_prefix('#')?.parse::<u64>().ok()).unwrap() >= ps
        }
    }
}
