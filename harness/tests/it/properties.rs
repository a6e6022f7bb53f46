//! What must hold of the judge over random scenarios, with fixed waits, violations and unspecified corners.

use std::collections::BTreeSet;

use fastrand::Rng;
use lcdrig::{CaseResult, Outcome, Runner, Scenario, Target};
use lcdrig_model::profile::{Behaviour, Key};
use lcdrig_model::{Conditions, Lcd, Profile, Ram, StuckBit};

use crate::simulated::Simulated;
use crate::support::Scratch;

const HOST_BROKE_A_RULE: &str = "the host broke a rule, ";

/// With `is_lawless`, the host may break any rule; without, it breaks few.
fn scenario(rng: &mut Rng, is_lawless: bool) -> String {
    let bits = [4, 8][rng.usize(..2)];
    let mut text = format!("bus {bits}\ninit lines={}\n", rng.u8(1..=2));
    let mut has_fixed_waits = false;
    for _ in 0..rng.usize(4..30) {
        let address = [0x00, 0x01, 0x26, 0x27, 0x40, 0x41, 0x4F, rng.u8(..0x28)][rng.usize(..8)];
        let (statement, is_long) = match rng.u8(..if is_lawless { 46 } else { 40 }) {
            0..9 => (format!("write {}", rng.u8(..)), false),
            9..14 => (format!("ddram {address}"), false),
            14..16 => (format!("cgram {}", [0, 0x3F, rng.u8(..0x40)][rng.usize(..3)]), false),
            16..25 => ("read 1".to_owned(), false),
            25..28 => ("wait 70us\nstatus".to_owned(), false),
            28 => ("status".to_owned(), false),
            29..34 => (format!("cmd {}", rng.u8(0x04..0x20)), false),
            34 => (format!("cmd {}", rng.u8(..4)), true),
            35..38 => {
                has_fixed_waits = rng.u8(..3) > 0;
                text += if has_fixed_waits { "wait 7ms\npace none\n" } else { "pace busy\n" };
                continue;
            }
            38 => ("wait 7ms\ninit".to_owned(), false),
            39 => ("look".to_owned(), false),
            40 => (format!("nibble {}", rng.u8(..16)), true),
            41 => (format!("cmd {}", rng.u8(0x20..)), false),
            42 => (format!("pace none\nwrite 1\nwait {}us\nread 1\npace busy", rng.u8(..40)), false),
            43 => ("power-cycle\ninit".to_owned(), false),
            _ => {
                let (name, most) =
                    [("setup", 60), ("hold", 30), ("pulse", 300), ("data", 100), ("cycle", 1300)][rng.usize(..5)];
                let transfer = ["status", "read 1", "write 0xFF", "write 0x41", "cmd 0x0C"][rng.usize(..5)];
                (format!("timing {name}={}ns\n{transfer}\ntiming default", rng.u32(most / 2..most)), false)
            }
        };
        text += &statement;
        text += &match (has_fixed_waits, is_long) {
            (false, _) => "\n".to_owned(),
            (true, false) => format!("\nwait {}us\n", rng.u32(43..66)),
            (true, true) => format!("\nwait {}us\n", rng.u32(1530..2500)),
        };
    }
    text + "look\n"
}

fn run(text: &str, target: Target) -> CaseResult {
    let report = Runner::new().jobs(1).run(&[Scenario::parse("random.lcd", text).unwrap()], &mut [target]).unwrap();
    report.results()[0].clone()
}

/// A chip's profile with one behaviour turned round.
fn quirky(rng: &mut Rng, chip: &str) -> Profile {
    let mut profile = Profile::load(chip).unwrap();
    profile.behaviour[Behaviour::ALL[rng.usize(..Behaviour::ALL.len())]].value ^= true;
    profile
}

#[test]
fn a_differing_bit_is_never_a_clean_pass() {
    let (mut differing, mut clean) = (0, 0);
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        // This backend has no screen, which alone would keep every case from passing in full.
        let text = scenario(&mut rng, false).replace("look\n", "");
        let profile = if seed % 3 == 0 { quirky(&mut rng, "hd44780u") } else { Profile::load("hd44780u").unwrap() };
        let mut lcd = Lcd::new(profile.into(), Conditions::default());
        if seed % 3 == 1 {
            let (ram, index) = ([Ram::Ddram, Ram::Cgram][rng.usize(..2)], rng.usize(..2));
            lcd.controller_mut().stick(StuckBit { ram, index, bit: rng.u8(..8), high: rng.bool() });
        }
        let mut faulty = Simulated::new(lcd);
        faulty.flip = (seed % 3 == 2).then(|| (rng.usize(..4), 1 << rng.u8(..8)));

        let [(sound, expected), (result, seen)] = [Simulated::hd44780u(), faulty].map(|backend| {
            let reads = backend.reads.clone();
            let result = run(&text, Target::new("simulated", "hd44780u", backend).unwrap());
            (result, reads.lock().unwrap().clone())
        });
        if sound.outcome() != Outcome::Failed && seen != expected {
            assert_ne!(result.outcome(), Outcome::Passed, "seed {seed}: {seen:02X?} for {expected:02X?}\n{text}");
            differing += 1;
        }
        clean += usize::from(sound.outcome() == Outcome::Passed);
    }
    assert!(differing > 150 && clean > 40, "{differing} cases differed, and {clean} sound ones passed in full");
}

#[test]
fn a_sound_controller_never_fails_at_any_oscillator() {
    let mut outcomes = Vec::new();
    for seed in 0..600 {
        let mut rng = Rng::with_seed(seed);
        let (chip, text) = (Profile::CHIPS[rng.usize(..5)], scenario(&mut rng, seed % 2 == 0));
        let khz = [190, 350, rng.u32(190..=350), rng.u32(190..270)][rng.usize(..4)];
        let result = run(&text, Target::open(&format!("ref:{chip},fosc={khz}kHz")).unwrap());
        let blames_the_host = result.failure().is_none_or(|failure| failure.cause().starts_with(HOST_BROKE_A_RULE));
        assert!(blames_the_host, "seed {seed}, {chip} at {khz} kHz: {:?}\n{text}", result.failure());
        outcomes.push(result.outcome());
    }
    assert!([Outcome::Passed, Outcome::PassedInPart, Outcome::Failed].iter().all(|outcome| outcomes.contains(outcome)));
}

#[test]
fn a_replay_of_a_runs_waves_gives_that_runs_findings() {
    let (scratch, mut rng, mut kinds) = (Scratch::new(), Rng::with_seed(1), BTreeSet::new());
    scratch.write("slow.toml", "[times]\nwrite = '70us'");
    scratch.write(
        "odd.toml",
        "[behaviour]\ncgram_keeps_high_bits = false\nclear_sets_increment = false\nwrite_reloads = true",
    );
    let backends =
        ["ref", "ref:fosc=200kHz", "ref:odd.toml", "ref:slow.toml", "probe:virtual,fault=dead-bit:ddram:0x00:5:0"];
    for (nth, backend) in backends.into_iter().enumerate() {
        for case in 0..30 {
            scratch.write(&format!("s{nth}/{case}.lcd"), scenario(&mut rng, nth < 3 && case % 2 == 0));
        }
        let report =
            scratch.lcdrig(&format!("run s{nth} -b {backend} --chip hd44780u --waves w --all-waves --json -")).json();
        for result in report["results"].as_array().unwrap() {
            let Some(waves) = result["waves"][0].as_str() else { continue };
            let replay = scratch.lcdrig(&format!("replay {waves} --json -")).json();
            let violations = replay["violations"].as_array().unwrap();
            let first_time = |rule: &str| {
                violations.iter().find(|found| found["rule"] == rule).map(|found| found["time_ns"].as_i64().unwrap())
            };
            let (failure, context) = (
                &result["failure"],
                format!("{result:#}\n{}\n{violations:#?}", scratch.read(result["file"].as_str().unwrap())),
            );
            let cause = failure["cause"].as_str().unwrap_or_default();

            let is_about_a_read = failure["transfer"].is_object();
            assert_eq!(
                first_time("read-mismatch"),
                failure["time_ns"].as_i64().filter(|_| is_about_a_read),
                "{context}"
            );
            if let Some(violation) = cause.strip_prefix(HOST_BROKE_A_RULE) {
                let rule = violation.split(':').next().unwrap();
                assert_eq!(first_time(rule), failure["time_ns"].as_i64(), "{context}");
                assert_eq!(violations[0]["time_ns"], failure["time_ns"], "{context}");
                kinds.insert(rule.to_owned());
            } else if failure.is_null() {
                assert!(violations.is_empty(), "{context}");
            }
            kinds.extend(is_about_a_read.then(|| "read-mismatch".to_owned()));
        }
    }
    assert!(kinds.len() >= 6 && kinds.contains("read-mismatch"), "{kinds:?}");
}
