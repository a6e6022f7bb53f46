//! Controller designs as people write them: judged unchanged, with one finding for each cause.

use rstest::rstest;
use serde_json::Value;

use crate::support::{Ran, Scratch, repository};

/// A folder with the designs of `tests/cases/controllers`, and the examples.
fn designs() -> Scratch {
    let scratch = Scratch::new();
    let [cases, examples] = ["harness/tests/cases/controllers", "examples"].map(repository);
    scratch.shell(&format!("cp -r '{}'/* '{}'/* .", cases.display(), examples.display())).exits(0);
    scratch
}

fn edited(file: &str, from: &str, to: &str) -> Scratch {
    let scratch = designs();
    let text = scratch.read(file);
    assert!(text.contains(from), "{from}");
    scratch.write(file, text.replace(from, to));
    scratch
}

fn extended(file: &str, more: &str) -> Scratch {
    let scratch = designs();
    scratch.write(file, format!("{}{more}\n", scratch.read(file)));
    scratch
}

/// Runs it, and gives the text and the report.
fn run(scratch: &Scratch, arguments: &str, status: i32) -> (Ran, Value) {
    let ran = scratch.lcdrig(&format!("{arguments} --json report.json")).exits(status);
    assert!(ran.out.lines().count() <= 150, "{}", ran.out);
    (ran, serde_json::from_str(&scratch.read("report.json")).unwrap())
}

/// The titles of the findings that fail the run. Every failure must be in one.
fn titles(report: &Value) -> Vec<&str> {
    let findings = report["findings"].as_array().unwrap().iter().filter(|finding| finding["failed"] != 0);
    let failed: u64 = findings.clone().map(|finding| finding["failed"].as_u64().unwrap()).sum();
    assert!(report["failed"] == failed || report["command"] == "fuzz");
    findings.map(|finding| finding["title"].as_str().unwrap()).collect()
}

#[test]
fn a_strobe_bus_core_passes_through_its_cell_port() {
    let (ran, report) = run(&designs(), "run -b rtl:strobe-bus/dut.toml", 0);
    ran.says(&["the bus, the cell port; declared without 4-bit mode", "it needs 4-bit mode"]);
    let outcome = |name: &str, width: u8| {
        let mut results = report["results"].as_array().unwrap().iter();
        results.find(|result| result["scenario"] == name && result["width"] == width).unwrap()["outcome"]
            .as_str()
            .unwrap()
    };
    assert_eq!(
        [outcome("display-left", 8), outcome("8-to-4-and-back", 8), outcome("blink", 8)],
        ["passed", "skipped", "skipped"]
    );
    assert_eq!(outcome("rom-5x8", 8), "passed_in_part", "codes are not dots");
    run(&designs(), "fuzz -b rtl:strobe-bus/dut.toml --seed 1 --cases 50", 0);
}

#[rstest]
fn a_shift_that_runs_backwards_is_one_finding_with_both_screens(
    #[values("run", "fuzz --seed 1 --cases 50")] command: &str,
) {
    let scratch = edited("strobe-bus/dut.toml", "FAULT = 0", "FAULT = 1");
    let (ran, report) = run(&scratch, &format!("{command} -b rtl:strobe-bus/dut.toml"), 1);
    assert_eq!(titles(&report), ["it fails with display shift"]);
    ran.says(&["reference", "rtl:strobe-bus/dut.toml, cell port", "^"]);
}

#[test]
fn a_scenario_with_no_expectation_uses_the_view_too() {
    let scratch = edited("strobe-bus/dut.toml", "FAULT = 0", "FAULT = 1");
    scratch.write("a.lcd", "bus 8\ninit\nwrite \"AB\"\nshift display left");
    let (_, report) = run(&scratch, "run a.lcd -b rtl:strobe-bus/dut.toml", 1);
    let result = &report["results"][0];
    assert_eq!(
        [&result["views"][0], &result["failure"]["expected"], &result["failure"]["observed"]],
        ["cell-port", "row 0 \"B\"", "row 0 \" AB\""]
    );
}

#[test]
fn a_missing_four_bit_mode_is_one_finding_until_it_is_declared() {
    let (ran, report) = run(&designs(), "run -b rtl:eight-bit-only/dut.toml", 1);
    assert_eq!(titles(&report), ["it has no 4-bit mode"]);
    ran.says(&["`widths = [8]` under `[supports]`"]);
    run(&extended("eight-bit-only/dut.toml", "supports = { widths = [8] }"), "run -b rtl:eight-bit-only/dut.toml", 0);
}

#[test]
fn each_thing_that_a_write_only_model_lacks_is_a_finding_with_its_key() {
    let (ran, report) = run(&designs(), "run -b rtl:write-only/dut.toml", 1);
    let mut lacks: Vec<_> = titles(&report).iter().map(|title| title.trim_start_matches("it fails with ")).collect();
    lacks.sort_unstable();
    assert_eq!(
        lacks,
        [
            "CGRAM",
            "Return Home",
            "cursor shift",
            "one-line mode",
            "the decrementing entry mode",
            "the state after power-on"
        ]
    );

    let keys: Vec<_> = ran.out.lines().filter_map(|line| line.split_once("declare `")?.1.split('`').next()).collect();
    let declared = edited("write-only/dut.toml", "widths = [8]", &format!("widths = [8], {}", keys.join(", ")));
    let (_, report) = run(&declared, "run -b rtl:write-only/dut.toml", 0);
    assert!(report["passed"].as_u64() > Some(40));
    run(&declared, "fuzz -b rtl:write-only/dut.toml --seed 1 --cases 50", 0);
}

#[test]
fn a_write_only_model_without_a_view_is_no_pass() {
    let scratch = edited("write-only/dut.toml", "memory = { ddram = \"ddram\" }", "");
    run(&scratch, "run -b rtl:write-only/dut.toml", 3).0.says(&["needs `[memory]` or `[screen]`"]);
}

#[test]
fn a_design_that_never_drives_the_bus_is_one_finding() {
    let (ran, report) = run(&designs(), "run -b rtl:write-only/inout.toml", 1);
    assert_eq!(titles(&report), ["it never drives the bus"]);
    ran.says(&["`db_in`"]);
}

#[test]
fn a_reset_of_the_wrong_polarity_is_one_finding() {
    let scratch = edited("own-controller/dut.toml", "active = \"high\"", "active = \"low\"");
    let (ran, report) = run(&scratch, "run read -b rtl:own-controller/dut.toml", 1);
    assert_eq!(titles(&report), ["it never leaves reset"]);
    ran.says(&["`active = \"high\"` under `[reset]`"]);
}

#[test]
fn a_clock_too_slow_for_e_is_one_finding_whose_cure_works() {
    let scratch =
        edited("eight-bit-only/dut.toml", "hz = \"10MHz\" }", "hz = \"500kHz\" }\nsupports = { widths = [8] }");
    let (_, report) = run(&scratch, "run read addressing -b rtl:eight-bit-only/dut.toml", 1);
    assert_eq!(titles(&report), ["its clock is too slow for E"]);
    let times: Vec<_> =
        report["findings"][0]["help"].as_str().unwrap().split('`').filter(|part| part.contains(" = ")).collect();
    scratch.write(
        "eight-bit-only/dut.toml",
        format!("{}timing = {{ {} }}", scratch.read("eight-bit-only/dut.toml"), times.join(", ")),
    );
    run(&scratch, "run read addressing -b rtl:eight-bit-only/dut.toml", 0);
}

#[test]
fn waived_failures_are_counted_apart_and_a_stale_waiver_is_reported() {
    let waivers = "FAULT = 1 }\nwaive = { 'shift/*' = 'not yet', 'read/*' = 'mended', 'shfit/*' = 'typo', 'fonts/*' = 'elsewhere' }";
    let scratch = edited("strobe-bus/dut.toml", "FAULT = 0 }", waivers);
    let (ran, report) = run(&scratch, "run shift read -b rtl:strobe-bus/dut.toml --junit j.xml", 0);
    let waived = report["outcomes"]["waived"].as_u64().unwrap();
    assert!(waived > 10 && report["failed"] == 0);
    let ran = ran.says(&["WAIVED", "not yet", "`read/*` matches no failure", "`shfit/*` matches no scenario"]);
    assert!(!ran.out.contains("fonts/*"));
    scratch.shell("xmllint --xpath 'count(//skipped[@type=\"waived\"])' j.xml").exits(0).says(&[&waived.to_string()]);
    run(&scratch, "run geometry -b rtl:strobe-bus/dut.toml", 1);
}

#[test]
fn a_description_can_enforce_the_advisory_checks() {
    let declared = "supports = { widths = [8] }";
    let arguments = "run margins -b rtl:eight-bit-only/dut.toml";
    assert_eq!(run(&extended("eight-bit-only/dut.toml", declared), arguments, 0).1["outcomes"]["warned"], 1);
    run(&extended("eight-bit-only/dut.toml", &format!("{declared}\nenforce = true")), arguments, 1);
}

#[test]
fn many_causes_still_fit_the_terminal_and_the_files_keep_every_case() {
    let scratch = Scratch::new();
    for case in 0..80 {
        scratch.write(&format!("s/{case}.lcd"), "module 20x4\ninit\nexpect row 0 \"wrong\"");
    }
    let (ran, report) = run(&scratch, "run s -b ref -b rtl --junit j.xml --html r.html", 1);
    ran.says(&["more findings"]);
    assert_eq!((titles(&report).len(), &report["failed"]), (160, &320.into()));
    assert_eq!(scratch.read("j.xml").matches("<failure").count(), 320);
    assert!(scratch.read("r.html").matches("-bit)</td><td>3</td>").count() == 320);
}

#[test]
fn a_waiver_does_not_cover_a_design_that_does_nothing() {
    let scratch = extended("write-only/inout.toml", "waive = { '*' = 'to do' }");
    assert_eq!(titles(&run(&scratch, "run read -b rtl:write-only/inout.toml", 1).1), ["it never drives the bus"]);
}

#[test]
fn a_wrong_latency_is_one_finding_that_names_its_key() {
    let scratch = edited(
        "strobe-bus/core.v",
        "assign dout =",
        "reg [7:0] late; assign dout = late; always @(posedge clk) if (rd) late <=",
    );
    let (ran, report) = run(&scratch, "run read addressing instructions -b rtl:strobe-bus/dut.toml", 1);
    assert_eq!(titles(&report), ["even the simplest scenario fails"]);
    assert!(!ran.says(&["`read_latency`"]).out.contains("declare `"));
}

#[test]
fn a_scenario_about_reads_is_no_plain_pass_on_a_write_only_model() {
    let arguments =
        "run margins/tightest-reads init/poll-through-reset addressing/status-bits -b rtl:write-only-model/dut.toml";
    assert_eq!(run(&designs(), arguments, 0).1["outcomes"]["passed"], 0);
}
