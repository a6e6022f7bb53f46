//! Measures a controller, and makes a profile of it.

mod addresses;
pub(super) mod behaviours;
mod margins;
mod memory;
mod sheet;
pub(super) mod times;

use lcdrig_model::Profile;
use lcdrig_model::profile::{Edge, Fact, Grade, Key, Table, Time};
pub(crate) use margins::Margin;

use super::wiring::{self, Wiring};
use super::{Bus, Halt};
use crate::Error;

/// Starts the source of every fact that a measured profile has no measurement for.
const NOT_MEASURED: &str = "not measured: ";
const NO_POWER: &str = "the backend has no control of power";
const NO_SCREEN: &str = "it shows only on the screen, which the backend cannot see";

/// What to measure beyond times, behaviours and fills.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub addresses: bool,
    /// The blink and the bus timing, which take long or upset the controller.
    pub slow_things: bool,
}

impl Extent {
    pub const EVERYTHING: Self = Self { addresses: true, slow_things: true };
}

/// All that was found out about a controller.
pub(crate) struct Measured {
    /// Every fact in it is graded measured or unknown.
    pub profile: Profile,
    /// How much a time varies with the phase of the controller's clock; 0 if it does not.
    pub clock_ns: u64,
    pub margins: Vec<Margin>,
    /// What was seen that a profile cannot say.
    pub notes: Vec<String>,
}

/// Why a fact has no measurement, if someone tried to make one.
pub(crate) fn why_unmeasured<T>(fact: &Fact<T>) -> Option<&str> {
    fact.source.strip_prefix(NOT_MEASURED).filter(|_| fact.grade == Grade::Unknown)
}

/// Grades a fact by what became of its measurement. Without one it keeps its value.
fn settle<T>(fact: &mut Fact<T>, outcome: Result<T, impl std::fmt::Display>) {
    fact.plus_minus = 0;
    match outcome {
        Ok(value) => (fact.value, fact.grade, fact.source) = (value, Grade::Measured, "measured".to_owned()),
        Err(why) => (fact.grade, fact.source) = (Grade::Unknown, format!("{NOT_MEASURED}{why}")),
    }
}

fn settle_time(fact: &mut Fact<u64>, outcome: Result<(u64, u64), &str>) {
    settle(fact, outcome.map(|measured| measured.0));
    fact.plus_minus = outcome.map_or(0, |measured| measured.1);
}

fn forget<K: Key>(table: &mut Table<K>, why: &str) {
    K::ALL.iter().for_each(|&key| settle(&mut table[key], Err(why)));
}

/// A profile of which nothing is known, with limits on the host that suit all five chips.
fn blank() -> Result<Profile, Error> {
    let any = Profile::built_in(Profile::ANY)?;
    let mut profile = Profile { waits: any.waits, bus_5v: any.bus_5v, bus_3v: any.bus_3v, ..Profile::conventions() };
    forget(&mut profile.oscillator, "no pin shows it");
    forget(&mut profile.waits, "one sample cannot show what every start needs");
    forget(&mut profile.bus_5v, "the backend cannot vary it");
    forget(&mut profile.bus_3v, "the supply cannot be varied");
    Ok(profile)
}

/// Measures the controller on `bus`. `progress` hears what comes next.
pub(crate) fn characterize(bus: &mut Bus, extent: Extent, progress: &dyn Fn(&str)) -> Result<Measured, Halt> {
    let mut measured = Measured { profile: blank()?, clock_ns: 0, margins: Vec::new(), notes: Vec::new() };
    match wiring::check(bus)? {
        Wiring::Sound => {}
        Wiring::Unexplained => measured.notes.push("it breaks the datasheets; `lcdrig validate` says where".into()),
        Wiring::Faulty(diagnosis, _) => return Err(Halt::Faulty(diagnosis)),
    }
    progress("times");
    times::measure(bus, &mut measured)?;
    progress("behaviours");
    behaviours::measure(bus, &mut measured.profile)?;
    memory::measure(bus, &mut measured)?;
    if extent.addresses {
        progress("the address counter");
        addresses::measure(bus, &mut measured)?;
    }
    if extent.slow_things {
        progress("blink and bus timing");
        settle_time(&mut measured.profile.times[Time::Blink], times::blink(bus)?);
        measured.margins = margins::measure(bus)?;
        for margin in &measured.margins {
            margin.edges.iter().for_each(|&edge: &Edge| margin.enter(&mut measured.profile.bus_5v[edge]));
        }
    }
    Ok(measured)
}
