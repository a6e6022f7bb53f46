//! `validate` and `records`.

use rstest::rstest;
use serde_json::Value;

use crate::support::{Scratch, repository};

pub const LINES: [&str; 11] = ["D0", "D1", "D2", "D3", "D4", "D5", "D6", "D7", "RS", "R/W", "E"];

/// Inspects the backends at once, and gives the units.
fn units(backends: &[String], options: &str, status: i32) -> Vec<Value> {
    let ran = Scratch::new().lcdrig(&format!("validate {options} --json - -b {}", backends.join(" "))).exits(status);
    ran.json()["units"].as_array().unwrap().clone()
}

/// Every wiring fault of the virtual bench among `lines`, with its diagnosis.
pub fn wiring_faults(lines: &[&str]) -> Vec<(String, String)> {
    let mut faults = vec![
        ("no-module".to_owned(), "the module is missing or has no power".to_owned()),
        ("rw-grounded".to_owned(), "R/W seems tied to ground".to_owned()),
    ];
    for (index, line) in lines.iter().enumerate() {
        faults.push((format!("open:{line}"), format!("{line} is open")));
        faults.push((format!("stuck-high:{line}"), format!("{line} is stuck high")));
        faults.extend((*line != "R/W").then(|| (format!("stuck-low:{line}"), format!("{line} is stuck low"))));
        for other in &lines[index + 1..] {
            faults.push((format!("swap:{line}:{other}"), format!("{line} and {other} are swapped")));
            faults.push((format!("short:{line}:{other}"), format!("{line} and {other} are shorted")));
        }
    }
    faults
}

#[rstest]
#[case("", &LINES)]
#[case(",bus=4", &LINES[4..])]
fn every_wiring_fault_is_named(#[case] options: &str, #[case] lines: &[&str]) {
    for faults in wiring_faults(lines).chunks(8) {
        let backends: Vec<_> = faults.iter().map(|fault| format!("probe:virtual{options},fault={}", fault.0)).collect();
        for (unit, (fault, diagnosis)) in units(&backends, "", 1).iter().zip(faults) {
            let causes = unit["checks"][0]["causes"].as_array().unwrap_or_else(|| panic!("{fault}: {unit}"));
            assert!(causes.contains(&diagnosis.as_str().into()), "{fault}: {causes:?}");
            let silent = unit["diagnosis"].as_str().unwrap().starts_with("nothing answers: check power");
            assert!(silent || causes.len() <= 2, "{fault}: {causes:?}");
        }
    }
}

#[rstest]
#[case("fault=dead-bit:ddram:0x08:3:1", 1, "bit 3 of DDRAM 0x08 is stuck at 1")]
#[case("fault=dead-bit:ddram:0x67:7:0", 1, "bit 7 of DDRAM 0x67 is stuck at 0")]
#[case("fault=dead-bit:cgram:0x3F:6:0", 1, "bit 6 of CGRAM 0x3F is stuck at 0")]
#[case("fault=slow-oscillator", 1, "the oscillator is too slow, 121 kHz")]
#[case("fault=fast-oscillator", 0, "the oscillator is too fast for the datasheets, 54")]
#[case("supply=own", 0, "this backend has no control of power")]
fn other_faults_are_named(#[case] option: &str, #[case] status: i32, #[case] diagnosis: &str) {
    Scratch::new().lcdrig(&format!("validate -b probe:virtual,{option}")).exits(status).says(&[diagnosis]);
}

#[rstest]
#[case("JM082A", "ks0066u")]
#[case("JCM121A", "ks0066u,bus=4")]
#[case("JM242A", "ks0070b")]
#[case("JM161A", "ks0066u")]
#[case("ADM0802B", "st7066u")]
fn a_healthy_module_passes_at_every_oscillator(#[case] module: &str, #[case] chip: &str) {
    let oscillators = [190_000, 270_000, 350_000];
    let backends = oscillators.map(|hz| format!("probe:virtual:{chip},fosc={hz}"));
    for (unit, hz) in units(&backends, &format!("--module {module}"), 0).iter().zip(oscillators) {
        assert!(unit["oscillator_hz"].as_u64().unwrap().abs_diff(hz) < hz / 100, "{unit}");
        assert!(unit["module_time_ns"].as_u64().unwrap() < 3_000_000_000, "{unit}");
        assert_eq!(unit["glass_checked"], false);
        assert!(unit["equipment"]["firmware"].is_string());
    }
}

#[test]
fn a_quicker_design_passes_and_one_stuck_bit_fails_it() {
    let (scratch, example) = (Scratch::new(), repository("examples/own-controller"));
    let healthy = scratch.lcdrig(&format!("validate -b rtl:{}/dut.toml --json -", example.display())).exits(0).json();
    assert_eq!([&healthy["passed"], &healthy["failed"], &healthy["skipped"]], [9, 0, 1]);
    scratch.shell(&format!("cp -r {}/. .", example.display())).exits(0);
    let stuck = "text[text_addr] & (addr == 7'h35 ? 8'hfe : 8'hff);";
    scratch.write("charlcd.v", scratch.read("charlcd.v").replace("text[text_addr];", stuck));
    scratch.lcdrig("validate -b rtl:dut.toml").exits(1).says(&["bit 0 of one-line DDRAM 0x35 is stuck at 0"]);
}

#[test]
fn a_chip_is_checked_only_against_what_its_sheet_states() {
    let scratch = Scratch::new();
    scratch.write("odd.toml", "[behaviour]\nclear_sets_increment = false\ncgram_keeps_high_bits = false\n");
    scratch.lcdrig("validate -b ref:odd.toml").exits(0).says(&["CGRAM keeps only the five bits"]);
    scratch.lcdrig("validate -b ref:odd.toml --chip hd44780u").exits(1).says(&["bits 0xE0 of CGRAM 0x00 are stuck"]);
    let ran = scratch.lcdrig("validate -b ref:odd.toml --chip ks0066u --html page.html").exits(1);
    ran.says(&["instructions/clear-sets-increment"]);
    assert!(scratch.in_chromium("page.html").contains("The bus up to the failure"));
}

#[test]
fn a_probe_that_fails_does_not_stop_the_others() {
    let backends = ["ref", "probe:./unplugged", "ref:fosc=100kHz"].map(str::to_owned);
    let verdicts: Vec<_> = units(&backends, "", 3).iter().map(|unit| unit["verdict"].clone()).collect();
    assert_eq!(verdicts, ["passed", "error", "failed"]);
}

#[rstest]
#[case("y\\ny\\nmaybe\\nY\\nyes\\ny\\n", 0, true, "the operator confirmed 5 patterns")]
#[case("y\\nn\\ny\\ny\\ny\\n", 1, true, "the display does not match \\\"no dot lit")]
#[case("y\\n", 0, false, "not checked: no answer was given")]
fn the_operator_judges_the_display(
    #[case] answers: &str,
    #[case] status: i32,
    #[case] checked: bool,
    #[case] says: &str,
) {
    let line = format!("printf '{answers}' | lcdrig validate -b ref --module JM161A --visual --json -");
    let ran = Scratch::new().shell(&line).exits(status).says(&[says, "█████ █████"]);
    assert_eq!(ran.json()["units"][0]["glass_checked"], checked);
}

#[test]
fn records_are_never_replaced_and_add_up() {
    let scratch = Scratch::new();
    scratch.lcdrig("validate -b ref:fosc=100kHz --serial A1 --record lot").exits(1);
    scratch
        .lcdrig("validate -b ref -b ref -b ref:fosc=100kHz --serial A1 --serial A2 --serial A3 --record lot")
        .exits(1);
    scratch.lcdrig("validate -b ref ref --serial B --record lot").exits(0);
    let sum = scratch.lcdrig("records lot --csv lot.csv --json -").exits(0).json();
    assert_eq!([&sum["records"], &sum["units"], &sum["passed"], &sum["failures"]["times"]], [6, 5, 4, 1]);
    assert_eq!([&sum["yield_percent"], &sum["first_pass_yield_percent"]], [80.0, 60.0]);
    assert_eq!(scratch.read("lot.csv").lines().count(), 7);
    scratch.write("lot/notes.json", "{}").lcdrig("records lot").exits(2).says(&["notes.json is not a record"]);
    scratch.lcdrig("validate -b ref --record lot.csv").exits(2).says(&["cannot write lot.csv"]);
    scratch.lcdrig("validate -b ref --serial 1 --serial 2").exits(2).says(&["2 serial numbers for 1"]);
}

#[test]
fn a_serial_number_stays_text_and_stays_in_its_folder() {
    let scratch = Scratch::new();
    scratch.lcdrig("validate -b ref --serial '=1+1/../../<b>x' --record lot --html page.html").exits(0);
    let files = scratch.shell("find . -name '*.json'").out;
    assert!(files.starts_with("./lot/1_1") && files.matches('/').count() == 2, "{files}");
    scratch.lcdrig("records lot --csv -").exits(0).says(&[",'=1+1/../../<b>x,"]);
    assert!(scratch.in_chromium("page.html").contains("&lt;b&gt;x on ref"));
}

#[test]
fn a_record_of_format_1_can_be_read() {
    let folder = repository("harness/tests/formats/records");
    let ran = Scratch::new().lcdrig(&format!("records {} --csv -", folder.display())).exits(0);
    ran.says(&[",SAMPLE-1,JM082A,", "failed,bit 3 of DDRAM 0x08 is stuck at 1,false,269961,"]);
}
