//! Groups the failures of one backend by their cause.
//!
//! A fault that breaks even the simplest scenario is found first, by experiment. Each other failure is played again
//! with one feature after another left out: those without which it passes are its cause.

mod basic;

use std::collections::{BTreeMap, BTreeSet};

use basic::Broad;
use lcdrig_bus::{Feature, Features};

use super::case::Case;
use super::runner::Runner;
use super::session::Options;
use super::{features, pool};
use crate::backend::Backend;
use crate::backend::design::Design;
use crate::check::Symptom;
use crate::report::{CaseResult, Failure, Finding, Outcome, Verdict};
use crate::{interrupt, progress};

/// What failures are grouped by.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    /// One of the faults that the simplest scenario shows.
    Broad(usize),
    /// The failure needs all of these.
    Features(Features),
    /// It needs no feature, or speaks for itself.
    Symptom(Symptom, String),
}

/// `results` are those of `cases`.
pub(super) fn find(
    runner: &Runner,
    backend: &mut dyn Backend,
    design: Option<&Design>,
    cases: &[Case],
    results: &[CaseResult],
) -> Vec<Finding> {
    let is_open = |result: &CaseResult| matches!(result.outcome, Outcome::Failed | Outcome::Warned);
    let mut failures: Vec<(usize, &Failure)> = results
        .iter()
        .enumerate()
        .filter(|(_, result)| is_open(result))
        .filter_map(|(index, result)| Some((index, result.failure()?)))
        .collect();
    // The smallest case is the one with the least else in it, and then the least to read.
    failures.sort_by_key(|&(index, failure)| {
        let CaseResult { outcome, features, transfers, .. } = &results[index];
        (*outcome != Outcome::Failed, features.iter().count(), failure.line as u64 + transfers / 8, *transfers)
    });
    let can_experiment = !interrupt::requested() && results.iter().all(|result| result.outcome != Outcome::Error);
    let _spinner =
        (runner.shows_progress && !failures.is_empty()).then(|| progress::spinner("looking for causes".to_owned()));

    let is_the_backends = |(_, failure): &&(usize, &Failure)| failure.symptom != Symptom::Scenario;
    let first = failures.iter().find(is_the_backends).filter(|_| can_experiment);
    let most_fail =
        failures.len() > 2 * results.iter().filter(|result| result.verdict == Verdict::Passed).count().max(2);
    let broad = first.map_or(Vec::new(), |&(index, _)| basic::faults(cases[index].chip, backend, design, most_fail));

    // Failures that need the same features and show in the same way are taken to share a cause.
    let class = |index: usize, failure: &Failure| (results[index].features, failure.symptom);
    let mut smallest = BTreeMap::new();
    for &(index, failure) in &failures {
        if can_experiment && evident_key(failure, &results[index], &broad).is_none() {
            smallest.entry(class(index, failure)).or_insert((index, failure.line));
        }
    }
    let tried: Vec<_> = smallest.into_iter().collect();
    let try_class = |backend: &mut dyn Backend, nth: usize| {
        let (class, (index, line)) = tried[nth];
        key_by_trial(&cases[index], class, line, &broad, backend)
    };
    let keys = pool::map(backend, runner.job_count(), tried.len(), try_class, |_| false);
    let keys: BTreeMap<_, _> = tried.iter().zip(keys).filter_map(|((class, _), key)| Some((*class, key?))).collect();

    let key = |&(index, failure): &(usize, &Failure)| {
        let key = evident_key(failure, &results[index], &broad).or_else(|| keys.get(&class(index, failure)).cloned());
        key.unwrap_or(Key::Symptom(failure.symptom, String::new()))
    };
    let mut keys: Vec<Key> = failures.iter().map(key).collect();
    merge(&mut keys, &failures, results);

    let mut groups: Vec<(&Key, Vec<usize>)> = Vec::new();
    for (key, &(index, _)) in keys.iter().zip(&failures) {
        match groups.iter_mut().find(|group| group.0 == key) {
            Some(group) => group.1.push(index),
            None => groups.push((key, vec![index])),
        }
    }
    let finding = |(key, members): (&Key, Vec<usize>)| {
        let (title, help) = describe(key, &broad, design.is_some(), &results[members[0]]);
        Finding::new(title, help, members, results)
    };
    let mut findings: Vec<_> = groups.into_iter().map(finding).collect();
    findings.sort_by_key(|finding| std::cmp::Reverse(finding.failed));
    findings
}

/// Whether `backend` takes no notice of the bus at all, as when it is held in reset.
pub(super) fn is_dead(case: &Case, backend: &mut dyn Backend, design: Option<&Design>) -> bool {
    basic::faults(case.chip, backend, design, false).iter().any(|fault| fault.is_dead)
}

/// The key of a failure that needs no experiment of its own.
fn evident_key(failure: &Failure, result: &CaseResult, broad: &[Broad]) -> Option<Key> {
    let explains =
        |fault: &Broad| fault.feature.is_none_or(|feature| feature == Feature::FourBit && result.features.has(feature));
    match (failure.symptom, broad.iter().position(explains)) {
        (Symptom::Scenario, _) => {
            // A violation names its rule before the colon, and is one cause in any number of files.
            let rule = failure.cause.split_once(':').map(|(rule, _)| rule);
            Some(Key::Symptom(failure.symptom, rule.unwrap_or(&result.file).to_owned()))
        }
        (_, Some(fault)) => Some(Key::Broad(fault)),
        (Symptom::Died, _) => {
            let deed = failure.cause.lines().next().unwrap_or_default().replace(|c: char| !c.is_ascii_alphabetic(), "");
            Some(Key::Symptom(failure.symptom, deed))
        }
        (Symptom::TooSlow | Symptom::TooQuick | Symptom::RunsWhileBusy | Symptom::BlinkPeriod, _) => {
            Some(Key::Symptom(failure.symptom, String::new()))
        }
        (Symptom::BusyFlag | Symptom::Address | Symptom::Data | Symptom::Screen, _) => None,
    }
}

/// Leaves out each of the `used` features in turn, and keeps it out if the case still fails by its `line`.
fn key_by_trial(
    case: &Case,
    (used, mut symptom): (Features, Symptom),
    line: usize,
    broad: &[Broad],
    backend: &mut dyn Backend,
) -> Key {
    let mut without = Features::default();
    let mut still_fails_without = |feature| {
        let options = Options { without: without.with(feature), coverage: false, waves: false, ..case.options };
        let run = Case { options, ..*case }.run(backend);
        let fault = run.fault().filter(|fault| fault.line <= line);
        if let Some(fault) = fault {
            (without, symptom) = (options.without, fault.symptom);
        }
        fault.is_some()
    };
    // Reads are how a failure shows, so they are left out only where they are known to be at fault.
    let is_read = |feature: &Feature| matches!(feature, Feature::DataReads | Feature::AddressReads);
    if let Some(fault) =
        broad.iter().position(|fault| fault.feature.filter(is_read).is_some_and(|read| !still_fails_without(read)))
    {
        return Key::Broad(fault);
    }
    let needed: Features = used.iter().filter(|feature| !is_read(feature) && !still_fails_without(*feature)).collect();
    if needed.is_empty() { Key::Symptom(symptom, String::new()) } else { Key::Features(needed) }
}

fn includes(all: Features, some: Features) -> bool {
    some.iter().all(|feature| all.has(feature))
}

/// Gives each failure the key of the simplest group that explains it.
fn merge(keys: &mut [Key], failures: &[(usize, &Failure)], results: &[CaseResult]) {
    let known: BTreeSet<Key> = keys.iter().cloned().collect();
    let sets = || known.iter().filter_map(|key| if let Key::Features(set) = key { Some(*set) } else { None });
    // A wrong address spoils the data, and wrong data the screen.
    let plain = |symptom: Symptom| {
        let upstream = [Symptom::Address, Symptom::Data, Symptom::Screen].into_iter();
        let upstream = upstream.filter(|&other| other <= symptom).chain([symptom]);
        upstream.map(|symptom| Key::Symptom(symptom, String::new())).find(|key| known.contains(key))
    };
    for (key, &(index, _)) in keys.iter_mut().zip(failures) {
        if let Key::Features(set) = key {
            // An instruction sent as two lone nibbles goes only with 4-bit mode, whatever else it needs.
            let is_other = |&other: &Features| !other.has(Feature::FourBit) && includes(results[index].features, other);
            *set = sets().find(is_other).filter(|_| set.iter().eq([Feature::FourBit])).unwrap_or(*set);
            *set =
                sets().filter(|&other| includes(*set, other)).min_by_key(|other| other.iter().count()).unwrap_or(*set);
        }
    }
    let before = keys.to_vec();
    for (key, (_, failure)) in keys.iter_mut().zip(failures) {
        let merged = match &*key {
            Key::Symptom(symptom, detail) if detail.is_empty() => plain(*symptom),
            // If most cases with these features pass, they only happened to bring a plain fault to light.
            Key::Features(set) => {
                let users = results.iter().filter(|result| result.checks > 0 && includes(result.features, *set));
                let passed =
                    users.filter(|result| result.problem.is_none() && result.outcome != Outcome::Skipped).count();
                plain(failure.symptom).filter(|_| 3 * before.iter().filter(|other| *other == key).count() < passed)
            }
            _ => None,
        };
        *key = merged.unwrap_or_else(|| key.clone());
    }
}

/// A group's title, and what to do about it.
fn describe(key: &Key, broad: &[Broad], is_described: bool, smallest: &CaseResult) -> (String, Option<String>) {
    let declare = |set: Features| {
        let keys: Vec<_> = set.iter().filter_map(features::declaration).collect();
        (is_described && keys.len() == 1 && set.iter().count() == 1)
            .then(|| format!("if it is left out on purpose, declare {}", keys[0]))
    };
    match key {
        Key::Broad(index) => {
            let Broad { feature, title, help, .. } = &broad[*index];
            (title.clone(), help.clone().or_else(|| declare(feature.iter().copied().collect())))
        }
        Key::Features(set) if set.iter().eq([Feature::EdgeTiming]) => {
            let help = "write data is valid only just before E falls and until 10 ns after; read data is due 160 ns after E rises";
            (
                "it misses legal bus timing that is tighter or later than usual".to_owned(),
                is_described.then(|| help.to_owned()),
            )
        }
        Key::Features(set) => {
            let names: Vec<_> = set.iter().map(Feature::name).collect();
            (format!("it fails with {}", names.join(" together with ")), declare(*set))
        }
        Key::Symptom(symptom, _) => {
            let own = smallest.failure().and_then(|failure| failure.cause.lines().next()).unwrap_or_default();
            let title = match symptom {
                Symptom::TooSlow => "it stays busy for too long",
                Symptom::TooQuick => "it is done too soon",
                Symptom::RunsWhileBusy => "it executes an instruction that comes while it is busy",
                Symptom::Data => "plain writes or reads give the wrong data",
                Symptom::Address => "the address counter is wrong after plain writes, reads or address sets",
                Symptom::Screen => "plain text shows wrongly",
                Symptom::Scenario | Symptom::Died | Symptom::BusyFlag | Symptom::BlinkPeriod => own,
            };
            (title.to_owned(), None)
        }
    }
}
