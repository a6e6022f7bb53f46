//! A correct controller never fails, a faulty one never passes, and what was not checked is not passed.

use lcdrig::backend::{Capabilities, Width};
use lcdrig::{Outcome, Runner, Scenario, Target, Verdict};
use rstest::rstest;

use crate::simulated::Simulated;
use crate::support::Scratch;

/// The built-in suites on a reference changed by `profile`, compared with the plain HD44780U.
fn suites_on(profile: &str, options: &str) -> crate::support::Ran {
    Scratch::new().write("odd.toml", profile).lcdrig(&format!("run -b ref:odd.toml --chip hd44780u {options}"))
}

#[rstest]
#[case::slow_write("[times]\nwrite = '70us'", "data write is too slow")]
#[case::slow_home("[times]\nhome = '2.3ms'", "Return Home is too slow")]
#[case::slow_power_on("[times]\npower_on = '18ms'", "power-on reset is too slow")]
#[case::endless_clear("[times]\nclear = '1s'", "the busy flag never cleared after Clear Display")]
#[case::slow_blink("[times]\nblink = '700ms'", "the cell does not blink")]
#[case::clear_keeps_direction("[behaviour]\nclear_sets_increment = false", "differs from the reference's")]
#[case::clear_drops_s("[behaviour]\nclear_keeps_shift_mode = false", "the screen differs")]
#[case::clear_keeps_shift("[behaviour]\nclear_undoes_shift = false", "the screen differs")]
#[case::read_shifts("[behaviour]\nread_keeps_display = false", "the screen differs")]
#[case::cgram_write_shifts("[behaviour]\ncgram_write_keeps_display = false", "the screen differs")]
#[case::narrow_cgram("[behaviour]\ncgram_keeps_high_bits = false", "the data read differs")]
fn a_departure_from_the_datasheet_fails(#[case] profile: &str, #[case] cause: &str) {
    suites_on(profile, "").exits(1).says(&[cause]);
}

#[rstest]
#[case::quick_clear("[times]\nclear = '37us'")]
#[case::slow_clear("[times]\nclear = '3ms'")]
#[case::quick_power_on("[times]\npower_on = '1.52ms'")]
#[case::late_busy_flag("[times]\nbusy_delay = '12us'")]
#[case::fresh_read("[behaviour]\nwrite_reloads = true")]
#[case::clear_reloads("[behaviour]\nclear_reloads = true")]
#[case::executes_while_busy("[behaviour]\ndrops_while_busy = false")]
#[case::null_clears("[behaviour]\nnull_clears = true")]
#[case::late_function_set_ignored("[behaviour]\nlate_function_set_applies = false")]
#[case::dirty_cgram("[fills]\ncgram_at_power_on = 0x15")]
fn an_unspecified_choice_fails_only_under_strict(#[case] profile: &str) {
    suites_on(profile, "").exits(0);
    suites_on(profile, "--strict").exits(1);
}

#[test]
fn an_advisory_failure_is_a_warning_until_it_is_enforced() {
    let scratch = Scratch::new();
    scratch.write("slow.toml", "[times]\nhome = '3ms'").write("s/a.lcd", "bus 8\ninit");
    scratch.write("s/b.lcd", "advisory\nbus 8\ninit\nhome\nexpect ac 0");
    let run = "run s -b ref:slow.toml --chip hd44780u";
    scratch.lcdrig(run).exits(0).says(&["WARN", "Return Home is too slow", "1 passed, 0 failed, 0 skipped, 1 warned"]);
    scratch.lcdrig(&format!("{run} --enforce")).exits(1);
    scratch.lcdrig(&format!("{run} --strict")).exits(1);
}

#[test]
fn executing_while_busy_is_reported_and_can_be_enforced() {
    let eager = "[behaviour]\ndrops_while_busy = false";
    suites_on(eager, "violations").exits(0).says(&["WARN", "while it is busy", "violations/not-executed-during-home"]);
    suites_on(eager, "violations --enforce").exits(1);
    // A controller that was done by then may take the instruction.
    suites_on("[times]\nhome = '50us'\nclear = '50us'", "violations --enforce").exits(0);
}

#[test]
fn a_profile_with_a_convention_of_its_own_does_not_fail_on_itself() {
    let scratch = Scratch::new();
    scratch.write("own.toml", "[behaviour]\nwrite_reloads = true").lcdrig("run conventions -b ref:own.toml").exits(0);
}

#[test]
fn a_quicker_controller_is_reported() {
    suites_on("[times]\nhome = '100us'", "timing").exits(0).says(&["Return Home is quicker than the 1.173 ms"]);
}

#[rstest]
#[case("write \"AB\"\nexpect ac 3", "ac 0x03")]
#[case("write \"AB\"\nexpect ddram 1 \"C\"", "0x43 \"C\"")]
#[case("write \"AB\"\nhome\nddram 0\nexpect read \"B\"", "0x42 \"B\"")]
#[case("write \"AB\"\nexpect row 0 \"A\"", "\"AB\"")]
#[case("write \"AB\"\nexpect row 1 \"AB\"", "another screen")]
#[case("write 0\nexpect row 0 \"\"", "\"\\x00\"")]
#[case("write \"A\"\nexpect dots 0 0 0x1F", "[1F]")]
#[case("expect blink 0 0", "does not blink")]
#[case("expect ac not 0", "must not")]
#[case("clear\nexpect busy 0", "busy 1")]
#[case("expect busy 1", "busy 0")]
#[case("ddram 0x67\nwrite 1\nexpect ac 0x68", "ac 0x00")]
#[case("expect violation e-pulse", "has not broken")]
#[case("ddram 0x30", "invalid-address")]
#[case("ddram 0x30\nexpect violation invalid-address\nddram 0x31", "0x31")]
#[case("timing pulse=100ns setup=0ns\nwrite 1\nexpect violation e-pulse", "address-setup")]
#[case("pace none\nclear\nwrite \"A\"\nexpect row 0 \"A\"", "line 4 broke a rule first, write-while-busy")]
fn a_wrong_scenario_fails(#[case] lines: &str, #[case] shown: &str, #[values("ref", "rtl")] backend: &str) {
    let scratch = Scratch::new();
    scratch.write("a.lcd", format!("init\n{lines}")).lcdrig(&format!("run a.lcd -b {backend}")).exits(1).says(&[shown]);
}

#[rstest]
#[case("init\ntiming setup=40ns pulse=230ns hold=10ns cycle=500ns data=80ns\nwrite 1 2\nexpect ac 2")]
#[case("init\ntiming pulse=229ns\nwrite 1\nexpect violation e-pulse")]
#[case("init\ntiming setup=39ns\nread 1\nexpect violation address-setup")]
#[case("init\ntiming hold=9ns\nwrite 1\nexpect violation address-hold")]
#[case("init\ntiming hold=9ns\nwrite 1\nexpect violation data-hold\nexpect violation address-hold")]
#[case("init\ntiming data=79ns\nwrite 1\nexpect violation data-setup")]
#[case("init\ntiming cycle=499ns\nstatus\nstatus\nexpect violation e-cycle")]
#[case("pace none\nwait 2ms\nnibble 3\nexpect violation power-on-wait")]
#[case("pace none\nwait 14ms\ncmd 0x30\nexpect violation power-on-wait")]
#[case("wait 20ms\nnibble 3\nwait 4ms\nnibble 3\nexpect violation init-wait")]
#[case("wait 20ms\nnibble 3\nwait 5ms\nnibble 3\nnibble 3\nexpect violation init-wait")]
#[case("init\npace none\nclear\nwait 2ms\nwrite \"A\"\nwait 40us\nwrite \"B\"\nexpect row 0 \"AB\"")]
#[case("init\nwrite \"abc\"\nentry dec\nexpect ddram 0 \"abc\"\nexpect ac 3")]
fn a_rule_starts_at_its_limit(#[case] text: &str, #[values("ref", "rtl")] backend: &str) {
    let report = Scratch::new().write("a.lcd", text).lcdrig(&format!("run a.lcd -b {backend} --json -")).json();
    let is_met = |result: &serde_json::Value| result["verdict"] != "failed" && result["unchecked_expectations"] == 0;
    assert!(report["results"].as_array().unwrap().iter().all(is_met), "{report:#}");
}

fn limited(limit: fn(&mut Capabilities)) -> [Target; 1] {
    let mut backend = Simulated::hd44780u();
    limit(&mut backend.capabilities);
    [Target::new("limited", "hd44780u", backend).unwrap()]
}

#[rstest]
#[case::screen(|_: &mut Capabilities| (), "init\nexpect row 0 \"wrong\"", "not observable")]
#[case::power(|c: &mut Capabilities| c.power = false, "expect ac 0", "true power-on")]
#[case::power_cycle(|c: &mut Capabilities| c.power = false, "init\npower-cycle", "true power-on")]
#[case::width(|c: &mut Capabilities| c.widest = Width::Four, "bus 8\ninit", "four data lines")]
#[case::reads(|c: &mut Capabilities| c.reads = false, "init\nexpect ac 0", "cannot read")]
#[case::nothing(|_: &mut Capabilities| (), "wait 1ms", "checks nothing")]
fn what_cannot_be_checked_is_no_pass(#[case] limit: fn(&mut Capabilities), #[case] text: &str, #[case] reason: &str) {
    let report = Runner::new().run(&[Scenario::parse("a.lcd", text).unwrap()], &mut limited(limit)).unwrap();
    assert!(!report.is_success());
    for result in report.results() {
        assert_eq!(result.verdict(), Verdict::Skipped);
        assert!(result.reason().unwrap().contains(reason), "{report}");
    }
}

#[test]
fn a_case_checked_in_part_has_one_result_that_says_so() {
    let scenario = Scenario::parse("a.lcd", "bus 8\ninit\nexpect ac 0\nexpect row 0 \"wrong\"").unwrap();
    let report = Runner::new().run(&[scenario], &mut limited(|_| ())).unwrap();
    let verdicts: Vec<_> = report.results().iter().map(|result| (result.verdict(), result.outcome())).collect();
    assert_eq!(verdicts, [(Verdict::Passed, Outcome::PassedInPart)]);
}

#[test]
fn a_module_that_keeps_its_state_between_cases_passes() {
    let report = Runner::new().run(&Scenario::built_in().unwrap(), &mut limited(|c| c.power = false)).unwrap();
    assert!(report.is_success() && report.count(Verdict::Passed) > 150, "{report}");
}
