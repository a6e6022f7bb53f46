//! `--expect-row`: only what the recording shows can meet it or fail it.

use rstest::rstest;
use serde_json::json;

use super::traffic::{MS, Traffic};
use crate::support::{Scratch, repository};

#[test]
fn expected_rows_decide_the_exit_status() {
    let scratch = Scratch::new();
    scratch.write("c.vcd", Traffic::started().write(b"21\xDF \x01").vcd());
    scratch.lcdrig(r"replay c.vcd --expect-row 0 '21° \x01' --expect-row 1 ''").exits(0);
    scratch.lcdrig("replay c.vcd --expect-row 0 21").exits(1).says(&["not \"21\""]);
    scratch.lcdrig("replay c.vcd --expect-row 2 x").exits(2).says(&["no row `2`"]);
}

/// The recording begins after the start-up, and writes "Hi" at address 0.
#[rstest]
#[case("1 ''", 3, "not-checkable", "row 1 \"\" is not checkable")]
#[case("1 other", 3, "not-checkable", "1 row not checkable")]
#[case("0 Hi", 0, "met-in-part", "does not show what is in columns 2-15")]
#[case("0 Ho", 1, "not-met", "shows \"Hi\", not \"Ho\"")]
#[case("1 '' --expect-row 0 Ho", 1, "not-checkable", "1 row not as expected, 1 row not checkable")]
#[case("1 'longer than the row'", 1, "not-met", "not as expected")]
fn a_cell_that_was_only_assumed_decides_nothing(
    #[case] row: &str,
    #[case] status: i32,
    #[case] result: &str,
    #[case] text: &str,
) {
    let file = repository("harness/tests/cases/verdicts/mid-run.vcd");
    let (scratch, command) = (Scratch::new(), format!("replay '{}' --expect-row {row}", file.display()));
    scratch.lcdrig(&command).exits(status).says(&[text]);
    let check = &scratch.lcdrig(&format!("{command} --json -")).json()["expectations"][0];
    assert_eq!((&check["result"], &check["met"]), (&json!(result), &json!(false)));
}

/// A host whose start-up came before the recording.
fn running() -> Traffic {
    Traffic::new(8).wait(MS)
}

#[rstest]
#[case::address_assumed(running().write("Hi"), "", "Hi", 0..16)]
#[case::address_set_later(running().write("H").cmds(&[0x81]).write("i              "), "", "Hi", 0..1)]
#[case::cleared(running().cmds(&[0x01]).write("Hi"), "", "Hi", 0..0)]
#[case::shifted(running().cmds(&[0x80]).write("aHi").cmds(&[0x18]), "", "Hi", 2..16)]
#[case::turned_off(running().write("Hi").cmds(&[0x08]), "", "", 0..0)]
#[case::start_up_without_clear(running().wake().cmds(&[0x38, 0x0C, 0x80]).write("Hi"), "", "Hi", 2..16)]
#[case::from_power_on(running().wake().cmds(&[0x38, 0x0C]).write("Hi"), "--power-on -50ms", "Hi", 0..0)]
fn a_cell_is_known_from_a_reset_a_clear_or_a_write_at_a_known_address(
    #[case] traffic: Traffic,
    #[case] options: &str,
    #[case] text: &str,
    #[case] assumed: std::ops::Range<usize>,
) {
    let command = format!("replay c.vcd {options} --expect-row 0 '{text}' --json -");
    let ran = Scratch::new().write("c.vcd", traffic.vcd()).lcdrig(&command);
    let check = &ran.exits(if assumed.len() == 16 { 3 } else { 0 }).json()["expectations"][0];
    assert_eq!(check["met"], assumed.is_empty());
    assert_eq!(check["assumed_columns"], json!(assumed.collect::<Vec<_>>()));
}

#[test]
fn two_codes_of_one_glyph_match_in_replay_as_in_run() {
    let scenario = std::fs::read_to_string(repository("harness/tests/cases/verdicts/two-oracles-row.lcd")).unwrap();
    let scratch = Scratch::new();
    scratch.write("passes.lcd", &scenario).lcdrig("run passes.lcd -b ref").exits(0);
    // Only a case that fails leaves its waves.
    scratch.write("fails.lcd", scenario + "expect row 1 \"x\"\n").lcdrig("run fails.lcd -b ref --waves w").exits(1);
    scratch.lcdrig(r"replay w/*.bus.vcd --expect-row 0 '\x08'").exits(0).says(&["as expected"]);
    scratch.lcdrig(r"replay w/*.bus.vcd --expect-row 0 '\x09'").exits(1);
}
