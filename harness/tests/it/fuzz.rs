//! The fuzzer finds faults, shrinks them to files that stand alone, repeats itself and raises no false alarm.

use std::collections::BTreeMap;
use std::fs;

use rstest::rstest;

use crate::support::Scratch;

/// A reference changed by `odd.toml`, compared with the plain HD44780U.
const ODD: &str = "-b ref:odd.toml --chip hd44780u";

/// The text of each file in a folder, by its name.
fn files(scratch: &Scratch, folder: &str) -> BTreeMap<String, String> {
    let names = fs::read_dir(scratch.path(folder)).unwrap().map(|entry| entry.unwrap().file_name());
    names
        .map(|name| format!("{}", name.display()))
        .map(|name| (name.clone(), scratch.read(&format!("{folder}/{name}"))))
        .collect()
}

#[rstest]
#[case::slow_write("[times]\nwrite = '70us'")]
#[case::slow_home("[times]\nhome = '2.3ms'")]
#[case::clear_keeps_direction("[behaviour]\nclear_sets_increment = false")]
#[case::clear_drops_s("[behaviour]\nclear_keeps_shift_mode = false")]
#[case::clear_keeps_shift("[behaviour]\nclear_undoes_shift = false")]
#[case::read_shifts("[behaviour]\nread_keeps_display = false")]
#[case::cgram_write_shifts("[behaviour]\ncgram_write_keeps_display = false")]
#[case::narrow_cgram("[behaviour]\ncgram_keeps_high_bits = false")]
fn a_fault_shrinks_to_short_files_that_fail_only_there(#[case] profile: &str) {
    let scratch = Scratch::new();
    scratch.write("odd.toml", profile).lcdrig(&format!("fuzz {ODD} --seed 1 --out found")).exits(1);
    let found = files(&scratch, "found");
    assert!(!found.is_empty());
    for (name, text) in found {
        assert!(text.lines().filter(|line| !line.starts_with('#')).count() <= 10, "{text}");
        scratch.lcdrig(&format!("run found/{name} {ODD}")).exits(1);
        scratch.lcdrig(&format!("run found/{name} -b ref -b ref:fosc=190kHz -b ref:fosc=350kHz")).exits(0);
    }
}

#[test]
fn a_seed_gives_the_same_result_at_any_jobs_and_another_seed_does_not() {
    let scratch = Scratch::new();
    scratch.write("odd.toml", "[behaviour]\ncgram_keeps_high_bits = false");
    let fuzz = |seed: u64, jobs: usize| {
        let out = format!("{seed}-{jobs}");
        let arguments = format!("fuzz {ODD} --cases 100 --seed {seed} --jobs {jobs} --out {out} --json -");
        let report = scratch.lcdrig(&arguments).exits(1).json();
        let statements = |text: String| text.split_once('\n').unwrap().1.to_owned();
        let shrunk: Vec<_> = files(&scratch, &out).into_values().map(statements).collect();
        (["passed", "failed", "skipped"].map(|count| report[count].as_u64().unwrap()), shrunk)
    };
    let alone = fuzz(5, 1);
    assert_eq!(fuzz(5, 2), alone);
    assert_eq!(fuzz(5, 7), alone);
    assert_ne!(fuzz(6, 1), alone);
}

#[rstest]
fn no_chip_fails_at_either_end_of_its_oscillator(
    #[values("hd44780u", "ks0066u", "ks0070b", "st7066u", "splc780d")] chip: &str,
    #[values("190kHz", "350kHz")] fosc: &str,
) {
    let fuzz = format!("fuzz -b ref:{chip},fosc={fosc} --seed 2 --cases 200");
    assert_eq!(Scratch::new().lcdrig(&format!("{fuzz} --json -")).exits(0).json()["passed"], 200);
}

#[rstest]
#[case("write_reloads")]
#[case("clear_reloads")]
#[case("cgram_cursor_shift_reloads")]
fn unspecified_behaviour_fails_only_under_strict(#[case] behaviour: &str) {
    let scratch = Scratch::new();
    scratch.write("odd.toml", format!("[behaviour]\n{behaviour} = true"));
    assert_eq!(scratch.lcdrig(&format!("fuzz {ODD} --seed 3 --json -")).exits(0).json()["passed"], 500);
    assert!(!scratch.path("fuzz-failures").exists());
    scratch.lcdrig(&format!("fuzz {ODD} --seed 3 --strict")).exits(1);
}
