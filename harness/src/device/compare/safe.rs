//! The timing and the start-up sequence that suit every subject.

use lcdrig_bus::{Access, Width};
use lcdrig_model::profile::{Edge, Key, Oscillator, Table, Time, Wait};
use lcdrig_model::{Conditions, Instruction, Profile, Times};
use lcdrig_text::units::exact_time;

use crate::driver::startup;
use crate::report::compare::{Safe, SafeEdge, SafeWait};

fn raise<K: Key<Value = u64>>(table: &mut Table<K>, to: impl Fn(K) -> u64) {
    K::ALL.iter().for_each(|&key| table[key].value = table[key].value.max(to(key)));
}

/// Rounds up to three figures.
fn round_up(ns: u64) -> u64 {
    ns.next_multiple_of(10u64.pow(ns.max(1).ilog10().saturating_sub(2)))
}

pub(super) fn timing(profiles: &[Profile]) -> Safe {
    let mut worst = Profile::conventions();
    for (index, profile) in profiles.iter().enumerate() {
        if index == 0 {
            (worst.waits, worst.bus_5v, worst.bus_3v) =
                (profile.waits.clone(), profile.bus_5v.clone(), profile.bus_3v.clone());
            Time::ALL.iter().for_each(|&time| worst.times[time].value = 0);
        }
        let times = Times::new(profile, Conditions::default());
        raise(&mut worst.times, |time| round_up(times.window(time).limit));
        raise(&mut worst.waits, |wait| profile.waits[wait].value);
        raise(&mut worst.bus_5v, |edge| profile.bus_5v[edge].value);
        raise(&mut worst.bus_3v, |edge| profile.bus_3v[edge].value);
    }
    // The times are limits already, so the oscillator must stretch them no further.
    let fosc = Some(worst.oscillator[Oscillator::Typical].value);
    let times = Times::new(&worst, Conditions { fosc, ..Conditions::default() });
    let power_on = times.safe_wait(Time::PowerOn);
    let waits = [
        ("power-on at 5 V", power_on),
        ("power-on at 3 V", power_on.max(times.wait(Wait::PowerOn3V))),
        (Time::Clear.meaning(), times.safe_wait(Time::Clear)),
        (Time::Home.meaning(), times.safe_wait(Time::Home)),
        ("any other transfer", times.safe_wait(Time::Write)),
        ("a poll that finds the flag low", times.wait(Wait::ReadyGap)),
    ];
    let edge = |&edge: &Edge| SafeEdge {
        meaning: edge.meaning(),
        at_5v_ns: worst.bus_5v[edge].value,
        at_3v_ns: worst.bus_3v[edge].value,
    };
    Safe {
        waits: waits.into_iter().filter(|wait| wait.1 > 0).map(|(after, ns)| SafeWait { after, ns }).collect(),
        bus: Edge::ALL.iter().map(edge).filter(|edge| edge.at_5v_ns + edge.at_3v_ns > 0).collect(),
        start_up_8_bit: start_up(Width::Eight, waits[1].1, &times),
        start_up_4_bit: start_up(Width::Four, waits[1].1, &times),
    }
}

fn start_up(width: Width, power_on: u64, times: &Times) -> String {
    let setting = |instruction: Instruction| {
        let gap = times.safe_wait(instruction.time());
        (Access::Instruction(instruction.encode()), gap)
    };
    let steps = startup::wake_up(width, times).into_iter().chain(startup::settings(width, true, false).map(setting));
    steps.fold(format!("bus {}\npace none\nwait {}\n", width.bits(), exact_time(power_on)), |text, (access, gap)| {
        let strobe = match access {
            Access::Nibble(value) => format!("nibble 0x{value:X}"),
            other => format!("cmd 0x{:02X}", other.strobes(Width::Eight).0.data),
        };
        format!("{text}{strobe}\nwait {}\n", exact_time(gap))
    })
}
