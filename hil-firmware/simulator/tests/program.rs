//! The `lcdrig-bench` program as its parent sees it.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use rstest::rstest;

const BENCH: &str = env!("CARGO_BIN_EXE_lcdrig-bench");

#[rstest]
fn it_names_its_terminal_and_stops_when_its_input_ends(#[values("model=reference", "model=simavr")] model: &str) {
    let mut bench = Command::new(BENCH).arg(model).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let terminal = BufReader::new(bench.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(Path::new(&terminal).exists(), "{terminal}");
    drop(bench.stdin.take());
    assert!(bench.wait().unwrap().success());
}

#[rstest]
#[case("chip=ks0066", "ks0066u")]
#[case("fosc=1Hz", "out of range")]
#[case("falt=no-module", "did you mean `fault`?")]
#[case("fault=no-modul", "did you mean `no-module`?")]
#[case("fault=swap:d5:d5", "twice")]
#[case("fault=stuck-low:d8", "unknown line `d8`")]
#[case("fault=dead-bit:ddram:0x28:0:1", "no cell at `0x28`")]
#[case("fosc=190kHz model=simavr", "cannot take `fosc=190kHz`")]
fn a_bad_option_gets_its_cause_and_status_2(#[case] options: &str, #[case] cause: &str) {
    let output = Command::new(BENCH).args(options.split(' ')).output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.code() == Some(2) && message.contains(cause), "{message}");
}
