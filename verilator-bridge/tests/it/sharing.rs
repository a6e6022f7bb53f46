//! On a fast clock, cases share their beginnings, and nothing but the time that they take shows it.

use std::collections::BTreeSet;
use std::{fs, thread};

use lcdrig_bus::{Access, Observation, Op, Transfer, Width};
use lcdrig_verilator::Controller;
use tempfile::TempDir;

use crate::{folder, open, waves_reach};

const DESCRIPTION: &str = r#"
top = "forgetful"
sources = ["forgetful.sv"]
clock = { port = "clk", hz = "8MHz" }
pins = { rs = "rs", rw = "rw", e = "e", db = "db" }
screen = { index = "place", code = "code", latency = 2 }
"#;

const START_UP: [Op; 4] =
    [Op::PowerCycle, Op::Wait(15_020_000), Op::Transfer(Access::Instruction(0x30)), Op::After(6_000_000)];

fn forgetful() -> TempDir {
    folder(&[("dut.toml", DESCRIPTION), ("forgetful.sv", include_str!("designs/forgetful.sv"))])
}

/// How often the design has been simulated through its tenth millisecond.
fn start_ups(folder: &TempDir) -> usize {
    fs::read_to_string(folder.path().join("log")).unwrap().lines().count()
}

/// All that a case shows. The cases differ in width, in where their batches end, and in how they end.
fn case(controller: &mut Controller, number: u8) -> (Vec<Observation>, Vec<String>) {
    let width = if number.is_multiple_of(3) { Width::Four } else { Width::Eight };
    let odd_one = match number % 7 {
        0 => Op::Transfer(Access::Instruction(0xFF)),
        1 => Op::PowerCycle,
        2 => Op::Poll,
        _ => Op::Wait(6_000_000),
    };
    let reads = [Op::Transfer(Access::Read), Op::Transfer(Access::Status)];
    let ops =
        [&[Op::Width(width)], &START_UP[..], &reads, &[odd_one, Op::Transfer(Access::Write(number))], &reads].concat();
    let (first, second) = ops.split_at(usize::from(number % 5) * 2);
    let (mut seen, mut notes) = (Vec::new(), Vec::new());
    controller.begin(number.into(), None).unwrap();
    for batch in [first, second, &reads] {
        notes.extend(controller.execute(batch, &mut seen).err().map(|fault| fault.to_string()));
        if number % 4 == 1 {
            notes.push(format!("{:?}", controller.state().map(|state| state.cells[0][0]).ok()));
        }
    }
    _ = controller.end();
    (seen, notes)
}

#[test]
fn a_case_among_others_and_in_any_job_shows_what_it_shows_alone() {
    let folder = forgetful();
    let alone: Vec<_> = (0..84).map(|number| case(&mut open(&folder).unwrap(), number)).collect();
    assert!(alone[7].1[0].contains("$finish") && alone[7].1[0].contains("awake"), "{:?}", alone[7].1);

    let controller = open(&folder).unwrap();
    thread::scope(|scope| {
        for stride in [1, 5, 11] {
            let (mut job, alone) = (controller.clone(), &alone);
            scope.spawn(move || {
                for number in (0..84).map(|index| index * stride % 84) {
                    assert_eq!(case(&mut job, number as u8), alone[number], "case {number}");
                }
            });
        }
    });
}

#[test]
fn a_start_up_is_simulated_once_for_each_of_a_few_start_states() {
    let folder = forgetful();
    let mut controller = open(&folder).unwrap();
    let mut first_read = |seed: u64, waves| {
        controller.begin(seed, waves).unwrap();
        // Every tenth case parts from the others sooner than any before it.
        let same = vec![Op::Transfer(Access::Read); 12 - seed as usize / 10];
        let mut seen = Vec::new();
        controller.execute(&[&START_UP[..], &same, &[Op::Transfer(Access::Write(0))]].concat(), &mut seen).unwrap();
        let Observation::Transfer(Transfer { data: value, .. }) = seen[2] else { panic!("{seen:?}") };
        controller.end().unwrap();
        value
    };
    let values: BTreeSet<_> = (0..100).map(|seed| first_read(seed, None)).collect();
    assert!((6..=8).contains(&values.len()), "a register without a reset still shows: {values:?}");
    assert_eq!(start_ups(&folder), 9, "eight start states, and the first case, which had none to compare with");

    let stem = folder.path().join("waves");
    first_read(0, Some(&stem));
    assert!(waves_reach(&stem, 21_000_000_000));
    assert_eq!(start_ups(&folder), 10, "waves begin at power-on");
}

#[test]
fn snapshots_are_bounded_and_end_with_the_controller() {
    let folder = forgetful();
    // Each of the design's processes works in its folder.
    let processes = || {
        let folders =
            fs::read_dir("/proc").unwrap().filter_map(|entry| fs::read_link(entry.ok()?.path().join("cwd")).ok());
        folders.filter(|working| *working == folder.path().canonicalize().unwrap()).count()
    };
    let mut controller = open(&folder).unwrap();
    for number in 0..200 {
        controller.begin(0, None).unwrap();
        controller.execute(&[Op::Transfer(Access::Write(number / 2)), Op::Wait(5_000_000)], &mut Vec::new()).unwrap();
    }
    assert!((50..=66).contains(&processes()), "{}", processes());
    drop(controller);
    assert_eq!(processes(), 0);
}
