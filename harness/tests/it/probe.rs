//! The suites on the virtual bench, with and without faults.

use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use lcdrig::{Report, Runner, Scenario, Target, Verdict};
use rstest::rstest;

use crate::probe_support::{LINES, Running, bench_program};
use crate::support::Scratch;

const WIRES: [&str; 11] = ["d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7", "rs", "rw", "e"];

fn run(options: &str, strict: bool, scenarios: &[Scenario]) -> Report {
    let mut targets = [Target::open(&format!("probe:virtual{options}")).unwrap()];
    Runner::new().strict(strict).jobs(1).run(scenarios, &mut targets).unwrap()
}

fn lines() -> Vec<Scenario> {
    vec![Scenario::parse("lines.lcd", LINES).unwrap()]
}

/// The names of the cases that were skipped for this reason.
fn skipped<'a>(report: &'a Report, reason: &str) -> Vec<&'a str> {
    let cases = report.results().iter().filter(|case| case.reason().is_some_and(|why| why.contains(reason)));
    cases.map(|case| case.scenario()).collect()
}

/// A timing violation by the firmware would fail a case.
#[rstest]
fn every_chip_passes_all_that_the_bus_shows(
    #[values("hd44780u", "ks0066u", "ks0070b", "st7066u", "splc780d")] chip: &str,
) {
    let report = run(&format!(":{chip}"), true, &Scenario::built_in().unwrap());
    assert!(report.is_success() && report.count(Verdict::Passed) > 230, "{report}");
    for case in report.results().iter().filter(|case| case.verdict() == Verdict::Skipped) {
        let reason = case.reason().unwrap();
        let needs_finer_edges = reason.contains("beyond this backend's capability") && case.suite() != "bus";
        assert!(reason.contains("screen") || needs_finer_edges, "{}: {reason}", case.scenario());
    }
}

#[rstest]
fn no_oscillator_in_range_fails(#[values(":ks0066u,fosc=190kHz", ",fosc=350kHz")] options: &str) {
    let report = run(
        options,
        false,
        &["timing", "init"].map(|suite| Scenario::find(suite).unwrap()).into_iter().flatten().collect::<Vec<_>>(),
    );
    assert!(report.is_success(), "{report}");
}

#[test]
fn every_fault_in_the_wires_fails_a_run() {
    let single =
        WIRES.iter().flat_map(|wire| ["stuck-high", "stuck-low", "open"].map(|fault| format!("{fault}:{wire}")));
    let pairs = WIRES.windows(2).chain([["d0", "d7"].as_slice(), &["d3", "e"]]);
    let double = pairs.flat_map(|pair| ["swap", "short"].map(|fault| format!("{fault}:{}:{}", pair[0], pair[1])));
    assert!(run("", false, &lines()).is_success());
    for fault in single.chain(double).chain(["no-module", "rw-grounded"].map(String::from)) {
        let report = run(&format!(",fault={fault}"), false, &lines());
        assert!(report.count(Verdict::Failed) > 0 && !report.to_string().contains("firmware"), "{fault}: {report}");
    }
}

#[rstest]
#[case("dead-bit:ddram:0x67:3:0", "memory/ddram-bits-two-lines", false)]
#[case("dead-bit:cgram:0x3F:0:1", "memory/cgram-bits", false)]
#[case("slow-oscillator", "timing/instructions", false)]
// Being quick breaks no datasheet's promise.
#[case("fast-oscillator", "conventions/clear-busy-time", true)]
fn every_fault_in_the_chip_fails_a_run(#[case] fault: &str, #[case] scenario: &str, #[case] strict: bool) {
    let scenarios = Scenario::find(scenario).unwrap();
    assert!(run("", strict, &scenarios).is_success());
    assert!(run(&format!(",fault={fault}"), strict, &scenarios).count(Verdict::Failed) > 0);
}

#[test]
fn a_module_on_its_own_supply_skips_what_needs_a_power_on_by_name() {
    let report = run(",supply=own", false, &Scenario::find("init").unwrap());
    assert!(report.is_success() && report.count(Verdict::Passed) > 0, "{report}");
    assert!(skipped(&report, "power-on").contains(&"reset-defaults"), "{report}");
}

#[test]
fn four_data_lines_run_the_4_bit_cases() {
    let report = run(",bus=4", false, &lines());
    assert_eq!((report.count(Verdict::Passed), skipped(&report, "four data lines")), (1, vec!["lines"]));
}

#[test]
fn a_timing_that_it_cannot_make_is_reported() {
    let report = run("", false, &Scenario::find("violations/data-hold").unwrap());
    assert!(
        !skipped(&report, "beyond this backend's capability: it makes hold 750 ns for 5 ns").is_empty(),
        "{report}"
    );
}

#[rstest]
#[case("bus/data-lines", Verdict::Passed)]
#[case("instructions/cursor-shift", Verdict::Failed)]
#[case("addressing/line-1-to-line-2", Verdict::Failed)]
fn simavrs_own_model_differs_where_the_docs_say(#[case] scenario: &str, #[case] verdict: Verdict) {
    let report = run(",model=simavr", false, &Scenario::find(scenario).unwrap());
    assert!(report.results().iter().any(|case| case.verdict() == verdict), "{report}");
}

/// A scratch folder with its own copy of the program, and no virtual bench beside that.
fn apart_from_the_bench() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("lines.lcd", LINES).shell(r#"cp "$(command -v lcdrig)" ."#).exits(0);
    scratch
}

#[test]
fn a_missing_bench_gets_advice() {
    let ran = apart_from_the_bench().shell("PATH=/nowhere ./lcdrig run lines.lcd -b probe:virtual");
    ran.exits(3).says(&["needs the program lcdrig-bench", "cargo install"]);
}

#[rstest]
#[case("broke e-pulse: 125 ns, not 230 ns")]
#[case("drove the data lines while the module did")]
fn a_complaint_about_the_firmware_fails_the_run(#[case] complaint: &str) {
    let scratch = apart_from_the_bench();
    let bench = bench_program();
    let script =
        format!("#!/bin/sh\n'{}' | {{ read -r port; printf '%s\\n' $port '{complaint}'; cat; }}", bench.display());
    let ran =
        scratch.write("lcdrig-bench", script).shell("chmod +x lcdrig-bench; ./lcdrig run lines.lcd -b probe:virtual");
    assert_ne!(ran.status, Some(0));
    ran.says(&[&format!("the probe's firmware {complaint}")]);
}

#[rstest]
#[case("probe:", "lacks a port")]
#[case("probe:tcp:4000", "not HOST:PORT")]
#[case("probe:virtual,suply=own", "did you mean `supply`?")]
#[case("probe:virtual,bus=5", "bus=4 or bus=8")]
#[case("probe:virtual,timeout=0s", "from 1ms")]
#[case("probe:virtual:hd44780", "hd44780u")]
#[case("probe:virtual,fault=swap:d5", "swap:LINE:LINE")]
#[case("probe:./port,fault=no-module", "only probe:virtual")]
fn a_bad_name_gets_its_cause(#[case] backend: &str, #[case] cause: &str) {
    Scratch::new().lcdrig(&format!("run init -b {backend}")).exits(2).says(&[cause]);
}

#[test]
fn selftest_tells_a_sound_probe_from_one_without_a_module() {
    let scratch = Scratch::new();
    for (options, status, module) in [("", 0, true), (",fault=no-module", 1, false)] {
        let checks = scratch.lcdrig(&format!("probe selftest virtual{options} --json -")).exits(status).json();
        let passed: Vec<_> = checks["checks"].as_array().unwrap().iter().map(|check| check["passed"] == true).collect();
        assert_eq!(passed, [true, true, true, module]);
    }
    scratch.lcdrig("probe list").exits(0).says(&["probe:virtual"]);
}

fn soon<T>(what: &str, mut done: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(value) = done() {
            return value;
        }
        assert!(Instant::now() < deadline, "{what} never happened");
        thread::sleep(Duration::from_millis(10));
    }
}

/// The fields of a process's `stat` from its state on, if it is a virtual bench that still runs.
fn bench_stat(pid: &str) -> Option<Vec<String>> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let fields: Vec<_> = stat.split_once("(lcdrig-bench) ")?.1.split(' ').map(String::from).collect();
    (fields[0] != "Z").then_some(fields)
}

#[rstest]
fn the_bench_never_outlives_a_run_that_is_stopped(#[values("INT", "KILL")] signal: &str) {
    let scratch = Scratch::new();
    scratch.write("a.lcd", LINES).write("b.lcd", "init\nrepeat 5000000 {\nwrite 1\n}\n");
    let mut command = scratch.command("exec lcdrig run a.lcd b.lcd -b probe:virtual --jobs 1 --json out.json");
    let mut run = Running(command.stdout(Stdio::null()).process_group(0).spawn().unwrap());
    let parent = run.0.id().to_string();
    let bench = soon("the virtual bench's start", || {
        let mut pids = fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().into_string().ok());
        pids.find(|pid| bench_stat(pid).is_some_and(|stat| stat[1] == parent))
    });
    // Its processor time, in ticks of 10 ms, shows that the first scenario is over.
    soon("the second scenario", || bench_stat(&bench).filter(|stat| stat[11].parse::<u32>().unwrap() > 30));
    // As a terminal does, to the whole group.
    assert!(Command::new("bash").args(["-c", &format!("kill -{signal} -- -{parent}")]).status().unwrap().success());
    let status = run.0.wait().unwrap();
    soon("the virtual bench's end", || bench_stat(&bench).is_none().then_some(()));
    if signal == "INT" {
        let report: serde_json::Value = serde_json::from_str(&scratch.read("out.json")).unwrap();
        assert_eq!((status.code(), report["passed"].as_u64()), (Some(130), Some(2)), "{report}");
    }
}
