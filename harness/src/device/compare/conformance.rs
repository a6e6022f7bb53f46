//! Differences that no profile can state: where one controller breaks the datasheets and another does not.

use std::collections::BTreeMap;
use std::sync::Arc;

use lcdrig_model::Profile;
use lcdrig_model::profile::Grade;

use crate::backend::BackendError;
use crate::report::compare::{Entry, Row};
use crate::{Error, Runner, Scenario, Target, Verdict};

/// The suites about what instructions do, as the bus shows it.
const SUITES: [&str; 6] = ["instructions", "addressing", "read", "cgram", "memory", "bus"];

/// By `suite/name`, whether a controller passed each scenario that could be checked on it.
pub(crate) struct Conformance(BTreeMap<String, bool>);

impl Conformance {
    /// Holds `target` to what all five chips share, whatever it claims to be.
    pub fn of(target: Target) -> Result<Self, Error> {
        let mut scenarios = Scenario::built_in()?;
        scenarios.retain(|scenario| SUITES.contains(&scenario.suite()));
        let chip = Arc::new(Profile { rom: target.chip.rom, ..Profile::built_in(Profile::ANY)? });
        let report =
            Runner { shows_progress: true, ..Runner::new() }.run(&scenarios, &mut [Target { chip, ..target }])?;
        let mut passed = BTreeMap::new();
        for result in report.results() {
            match result.verdict {
                Verdict::Skipped => {}
                Verdict::Error => {
                    return Err(BackendError::Unavailable(result.reason().unwrap_or_default().into()).into());
                }
                verdict => *passed.entry(result.id()).or_insert(true) &= verdict == Verdict::Passed,
            }
        }
        if report.interrupted { Err(Error::Interrupted) } else { Ok(Self(passed)) }
    }
}

/// A row for each way in which the subjects split over the scenarios.
pub(super) fn differences(subjects: &[Conformance]) -> Vec<Row> {
    let mut splits: BTreeMap<Vec<bool>, Vec<&str>> = BTreeMap::new();
    for id in subjects.iter().take(1).flat_map(|first| first.0.keys()) {
        let passes: Option<Vec<bool>> = subjects.iter().map(|subject| subject.0.get(id).copied()).collect();
        if let Some(passes) = passes.filter(|passes| passes.contains(&true) && passes.contains(&false)) {
            splits.entry(passes).or_default().push(id);
        }
    }
    let row = |(passes, ids): (Vec<bool>, Vec<&str>)| {
        let others = if ids.len() > 1 { format!(" (and {} more)", ids.len() - 1) } else { String::new() };
        let entry = |&passed: &bool| Entry {
            value: if passed { "passes" } else { "fails" }.to_owned(),
            grade: Grade::Measured,
            source: "measured".to_owned(),
        };
        let file =
            lcdrig_fixtures::scenarios().find(|(suite, file)| ids[0].split_once('/') == Some((suite, file.name)));
        let statements = |text: &str| {
            text.lines()
                .filter(|line| !line.trim().is_empty() && !line.trim().starts_with('#'))
                .collect::<Vec<_>>()
                .join("\n")
        };
        Row {
            key: format!("scenarios.{}", ids[0]),
            meaning: format!("the scenario {}{others}", ids[0]),
            evidence: Grade::Measured.word(),
            values: passes.iter().map(entry).collect(),
            scenario: file.map(|(_, file)| statements(file.text)),
        }
    };
    splits.into_iter().map(row).collect()
}
