//! Ways in which a run could overstate what it has checked, each with its right result.

use lcdrig::{Outcome, Runner, Scenario, Target};
use rstest::rstest;
use serde_json::{Value, json};

use crate::support::{Scratch, repository};

const DEAD: &str = "probe:virtual,fault=dead-bit:ddram:0x00:0:0";

/// A folder with the scenarios of `tests/cases/verdicts`, and the example controller in `example/`.
fn cases() -> Scratch {
    let scratch = Scratch::new();
    let [cases, example] = ["harness/tests/cases/verdicts", "examples/own-controller"].map(repository);
    scratch.shell(&format!("cp '{}'/* . && cp -r '{}' example", cases.display(), example.display())).exits(0);
    scratch
}

/// As [`cases`], with a copy of the project's RTL in `rtl/`, and one file changed.
fn changed(file: &str, right: &str, wrong: &str) -> Scratch {
    let scratch = cases();
    scratch.shell(&format!("cp -r '{}' rtl", repository("verilator-bridge/rtl").display())).exits(0);
    let text = scratch.read(file);
    assert_eq!(text.matches(right).count(), 1, "{right}");
    scratch.write(file, text.replace(right, wrong));
    scratch
}

fn first_result(scratch: &Scratch, arguments: &str, status: i32) -> Value {
    scratch.lcdrig(&format!("run {arguments} --width 8 --json -")).exits(status).json()["results"][0].clone()
}

#[rstest]
#[case("fixed-waits.lcd", 10)]
#[case("doc-wait.lcd --chip any", 10)]
fn a_legal_wait_costs_no_check_on_a_unit_that_is_quick_enough(#[case] arguments: &str, #[case] line: usize) {
    let failure = &first_result(&cases(), &format!("{arguments} -b {DEAD}"), 1)["failure"];
    assert_eq!((&failure["line"], &failure["observed"]), (&json!(line), &json!("0x40 \"@\"")));
    assert_eq!(first_result(&cases(), &format!("{arguments} -b probe:virtual"), 0)["outcome"], "passed");
}

#[test]
fn a_blank_screen_fails_after_a_legal_wait() {
    let scratch = changed("rtl/hd44780_scan.sv", "view_i.display_on && (", "!view_i.display_on && (");
    scratch.lcdrig("run fixed-waits.lcd -b rtl:rtl/hd44780u.toml").exits(1).says(&["the screen differs"]);
}

#[test]
fn a_wait_that_a_slow_unit_could_miss_is_named_with_what_it_left_unchecked() {
    let result = first_result(&cases(), "fixed-waits.lcd -b ref:fosc=200kHz", 0);
    assert_eq!(result["outcome"], "passed_in_part");
    assert_eq!([&result["unchecked_reads"], &result["unchecked_screens"]], [2, 1]);
    let gaps = result["unchecked"].as_array().unwrap();
    assert_eq!(
        gaps.iter().map(|gap| [&gap["line"], &gap["since_line"]]).collect::<Vec<_>>(),
        [[10, 6], [12, 6], [12, 6]]
    );
    cases().lcdrig("run fixed-waits.lcd -b ref:fosc=200kHz").says(&["a legal wait", "line 10, unknown since line 6"]);
}

#[rstest]
#[case::boundary("ddram 0x67\nwrite 1\nwrite 2\nddram 0\nread 1", 3, "past the end of a line")]
#[case::first_read("write 1\nentry inc\nread 1", 2, "until an address is set")]
#[case::violation("write 1\nddram 0x30\nexpect violation invalid-address\nread 1", 3, "after a violation")]
#[case::instruction("cmd 0\nddram 0\nread 1", 2, "does not specify")]
fn an_unchecked_read_names_the_line_that_made_it_unknown(
    #[case] lines: &str,
    #[case] since: usize,
    #[case] reason: &str,
) {
    let scratch = Scratch::new();
    let gap = &first_result(scratch.write("a.lcd", format!("init\n{lines}")), "a.lcd -b ref", 0)["unchecked"][0];
    assert_eq!((&gap["subject"], &gap["since_line"]), (&json!("read"), &json!(since)), "{gap}");
    assert!(gap["reason"].as_str().unwrap().contains(reason), "{gap}");
}

#[test]
fn an_unmet_expectation_is_never_counted_as_met() {
    let scratch = cases();
    let result = first_result(&scratch, "unmet-cgram.lcd -b probe:virtual,fault=dead-bit:cgram:0x00:7:0 --chip any", 3);
    assert_eq!([&result["outcome"], &result["unchecked"][0]["observed"]], ["skipped", "0x7F"]);

    let result = first_result(&scratch, "unmet-ac.lcd -b rtl:example/dut.toml", 0);
    assert_eq!((&result["outcome"], &result["unchecked_expectations"]), (&json!("passed_in_part"), &json!(1)));
    assert_eq!([&result["unchecked"][0]["expected"], &result["unchecked"][0]["observed"]], ["ac 0x05", "ac 0x45"]);
}

#[rstest]
fn a_cell_has_one_blink_phase(#[values("", "--strict")] strict: &str) {
    cases().lcdrig(&format!("run dots-impossible.lcd -b ref {strict}")).exits(1);
}

#[test]
fn a_check_of_the_host_is_no_check_of_the_controller() {
    let ran = Scratch::new().lcdrig("run jm082a/sample-program -b probe:virtual,fault=no-module");
    ran.exits(3).says(&["0 passed", "Nothing could be checked on probe:virtual"]);
}

#[test]
fn one_backend_with_nothing_checked_gives_status_3() {
    let ran = cases().lcdrig("run screen/text fonts -b ref -b rtl:example/dut.toml");
    ran.exits(3).says(&["Nothing could be checked on rtl:example/dut.toml"]);
}

#[test]
fn corrupt_data_in_an_advisory_scenario_is_a_warning() {
    let scratch = changed("example/charlcd.v", "lines_3[7:0]", "lines_2[7:0]");
    let run = "run margins -b rtl:example/dut.toml";
    scratch.lcdrig(&format!("{run} --junit j.xml")).exits(0).says(&[
        "WARN",
        "margins/tightest-writes",
        "0 skipped, 4 warned",
    ]);
    scratch.shell("xmllint --xpath 'count(//testcase/skipped[@type=\"warned\"])' j.xml").exits(0).says(&["4"]);
    scratch.lcdrig(&format!("{run} --enforce")).exits(1);
}

#[test]
fn a_quick_blink_is_reported() {
    let scratch = changed("rtl/hd44780_scan.sv", "102_400", "12_800");
    let run = "run screen/blink -b rtl:rtl/hd44780u.toml";
    scratch.lcdrig(run).exits(0).says(&["WARN", "the blink is too quick"]);
    scratch.lcdrig(&format!("{run} --enforce")).exits(1);
}

#[rstest]
#[case::for_220_ns(22, 1)]
#[case::for_150_ns(15, 0)]
fn read_data_must_be_valid_within_the_read_delay(#[case] clocks: u32, #[case] status: i32) {
    let description = format!(
        "top = 'late_read'
         sources = ['late-read.v', 'example/charlcd.v']
         include_dirs = ['example/include']
         parameters = {{ WRONG_CLOCKS = {clocks} }}
         clock = {{ port = 'sysclk', hz = '100MHz' }}
         reset = {{ port = 'reset', active = 'high' }}
         pins = {{ rs = 'rs', rw = 'rw', e = 'e', db_in = 'd_in', db_out = 'd_out', db_oe = 'd_oe' }}"
    );
    let ran = cases().write("late.toml", description).lcdrig("run margins -b rtl:late.toml --enforce").exits(status);
    assert_eq!(ran.out.contains("the read delay tDDR is 160 ns"), status == 1, "{}", ran.out);
}

#[test]
fn run_and_replay_agree_that_lines_which_do_not_move_break_no_rule() {
    let scratch = cases();
    let result = first_result(&scratch, "two-oracles-hold.lcd -b ref --waves w --all-waves", 0);
    scratch.lcdrig(&format!("replay {}", result["waves"][0].as_str().unwrap())).exits(0).says(&["no violation"]);
}

#[test]
fn the_safe_waits_that_compare_gives_leave_nothing_unchecked_on_an_unknown_chip() {
    let scratch = Scratch::new();
    let report = scratch.lcdrig("compare hd44780u ks0066u ks0070b st7066u splc780d --json -").json();
    let wait = |after: &str| {
        let mut waits = report["safe"]["waits"].as_array().unwrap().iter();
        waits.find(|wait| wait["after"] == after).unwrap()["ns"].clone()
    };
    let [clear, home, other] = ["Clear Display", "Return Home", "any other transfer"].map(wait);
    let text =
        format!("init\npace none\nclear\nwait {clear}ns\nhome\nwait {home}ns\nwrite 0x41\nwait {other}ns\nwrite 0x42");
    let result = first_result(scratch.write("a.lcd", text), "a.lcd -b ref:ks0066u,fosc=190kHz --chip any", 0);
    assert_eq!((&result["outcome"], &result["notes"]), (&json!("passed"), &Value::Null));
}

#[test]
fn the_counts_add_up_to_the_cases_in_every_report() {
    let scratch = Scratch::new();
    let report =
        scratch.lcdrig("run cgram screen/text margins -b probe:virtual -b ref --junit j.xml --json -").exits(0).json();
    let sum = |counts: &Value, keys: &[&str]| keys.iter().map(|key| counts[key].as_u64().unwrap()).sum::<u64>();
    let (cases, outcomes) = (report["results"].as_array().unwrap().len() as u64, &report["outcomes"]);
    assert_eq!(report["cases"], cases);
    assert_eq!(sum(&report, &["passed", "failed", "skipped", "errors"]), cases);
    assert_eq!(sum(outcomes, &["passed", "passed_in_part", "warned", "waived", "skipped", "failed", "error"]), cases);
    assert!(sum(outcomes, &["passed_in_part"]) > 0 && sum(outcomes, &["skipped"]) > 0);
    let plain_passes = scratch.shell("xmllint --xpath 'count(//testcase[not(*)])' j.xml").exits(0).out;
    assert_eq!(plain_passes.trim(), outcomes["passed"].to_string());
}

#[test]
fn the_summary_of_the_main_job_fits_one_screen() {
    let ran = Scratch::new().lcdrig("run -b ref -b rtl -b probe:virtual").exits(0);
    assert!(ran.out.lines().count() <= 23 && ran.out.lines().all(|line| line.chars().count() <= 160), "{}", ran.out);
}

#[test]
fn a_result_gives_its_failures_line_and_values() {
    let scenario = Scenario::parse("a.lcd", "bus 8\ninit\nwrite 1\nexpect ac 2").unwrap();
    let report = Runner::new().run(&[scenario], &mut [Target::open("ref").unwrap()]).unwrap();
    let (result, failure) = (&report.results()[0], report.results()[0].failure().unwrap());
    assert_eq!((result.outcome(), failure.line(), failure.statement()), (Outcome::Failed, 4, "expect ac 2"));
    assert_eq!((failure.expected(), failure.observed()), (Some("ac 0x02"), Some("ac 0x01")));
}
