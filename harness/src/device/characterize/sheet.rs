//! A measurement as people and programs read it.

use lcdrig_model::profile::{AddressMap, Fact, Grade, Key, Space, Table};
use lcdrig_text::units::Nanos;
use serde::Serialize;
use serde_json::{Value, json};

use super::{Margin, Measured, why_unmeasured};
use crate::device::compare::first_address_difference;
use crate::device::give_or_take;
use crate::report::table::{DOUBTFUL, headings, paint, table};

/// What `characterize` reports.
#[derive(Serialize)]
pub(crate) struct Sheet<'a> {
    backend: &'a str,
    times: Vec<Line>,
    behaviour: Vec<Line>,
    fills: Vec<Line>,
    addresses: Vec<Line>,
    bus_margins: &'a [Margin],
    notes: &'a [String],
}

#[derive(Serialize)]
struct Line {
    name: &'static str,
    grade: Grade,
    /// Null if it was not measured. Times are nanoseconds.
    value: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    plus_minus: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    not_measured: Option<String>,
    #[serde(skip)]
    shown: [String; 2],
}

fn line<T>(name: &'static str, meaning: &str, fact: &Fact<T>, value: Value, shown: String) -> Line {
    let why = why_unmeasured(fact);
    Line {
        name,
        grade: fact.grade,
        value: if why.is_some() { Value::Null } else { value },
        plus_minus: Some(fact.plus_minus).filter(|&ns| ns > 0),
        not_measured: why.map(str::to_owned),
        shown: [meaning.to_owned(), why.map_or(shown, |why| paint(DOUBTFUL, format!("not measured: {why}")))],
    }
}

fn lines<K: Key<Value: Into<Value>>>(table: &Table<K>, show: fn(&Fact<K::Value>) -> String) -> Vec<Line> {
    table.iter().map(|(key, fact)| line(key.name(), key.meaning(), fact, fact.value.into(), show(fact))).collect()
}

fn address_line(space: Space, fact: &Fact<AddressMap>) -> Line {
    let map = &fact.value;
    let value = json!({ "landing": map.landing[..], "up": map.up[..], "down": map.down[..], "cell": map.cell[..] });
    let shown = match first_address_difference(space, &[map, &AddressMap::convention(space)]) {
        Some(at) => format!("{} entries are unlike the conventions, such as {}: {}", at.count, at.what, at.values[0]),
        None => "as the reference's conventions".to_owned(),
    };
    line(space.name(), space.name(), fact, value, shown)
}

impl Measured {
    pub fn sheet<'a>(&'a self, backend: &'a str) -> Sheet<'a> {
        let profile = &self.profile;
        Sheet {
            backend,
            times: lines(&profile.times, |fact| give_or_take(fact.value, fact.plus_minus)),
            behaviour: lines(&profile.behaviour, |fact| if fact.value { "yes" } else { "no" }.to_owned()),
            fills: lines(&profile.fills, |fact| format!("0x{:02X}", fact.value)),
            addresses: Space::ALL
                .into_iter()
                .zip(&profile.addresses)
                .map(|(space, fact)| address_line(space, fact))
                .collect(),
            bus_margins: &self.margins,
            notes: &self.notes,
        }
    }

    /// The profile file, which opens with what a profile cannot say.
    pub fn to_toml(&self) -> String {
        self.notes.iter().map(|note| format!("# Note: {note}.\n")).chain([self.profile.to_toml()]).collect()
    }
}

impl Sheet<'_> {
    pub fn to_terminal(&self) -> String {
        let section = |title: &str, rows: Vec<Vec<String>>| table("", &[vec![headings([title])], rows].concat());
        let facts = |title, lines: &[Line]| section(title, lines.iter().map(|line| line.shown.to_vec()).collect());
        let margin = |margin: &Margin| {
            let below = match margin.fails_at_ns {
                Some(ns) => format!("fails at {}", Nanos(ns)),
                None => "the shortest that the backend makes".to_owned(),
            };
            vec![margin.interval.to_owned(), format!("works at {}, {below}", Nanos(margin.works_at_ns))]
        };
        let sections = [
            facts("Times", &self.times),
            facts("Behaviour", &self.behaviour),
            facts("Bytes that no datasheet gives", &self.fills),
            facts("The address counter", &self.addresses),
            section("Bus timing", self.bus_margins.iter().map(margin).collect()),
        ];
        sections.join("\n") + &self.notes.iter().map(|note| format!("note: {note}\n")).collect::<String>()
    }
}
