//! Incoming inspection of one module: wiring, memories, times, instructions, and the glass if someone looks.

use std::collections::BTreeMap;
use std::sync::Arc;

use lcdrig_model::profile::Space;
use lcdrig_model::{Module, Profile};

use super::operator::Operator;
use super::{instructions, march, speed, visual};
use crate::Error;
use crate::device::bus::{Bus, Halt};
use crate::device::wiring::{self, Wiring};
use crate::report::Verdict;
use crate::report::validate::{Check, Unit};

const WIRING: &str = "wiring";
const GLASS: &str = "glass";
const MEMORIES: [(&str, Space); 3] =
    [("DDRAM", Space::TwoLines), ("CGRAM", Space::Cgram), ("DDRAM as one line", Space::OneLine)];

/// What a module is held to.
pub(crate) struct Standard {
    pub module: Module,
    pub chip: Arc<Profile>,
}

impl Unit {
    pub fn new(backend: &str, standard: &Standard) -> Self {
        Self {
            serial: None,
            position: None,
            module: standard.module.name.clone(),
            backend: backend.to_owned(),
            equipment: BTreeMap::new(),
            held_to: standard.chip.name.clone(),
            date: format!("{:.3}", jiff::Timestamp::now()),
            verdict: Verdict::Error,
            diagnosis: None,
            glass_checked: false,
            checks: Vec::new(),
            times: Vec::new(),
            oscillator_hz: None,
            module_time_ns: 0,
            notes: Vec::new(),
        }
    }

    /// Ends an inspection that the equipment could not go on with.
    pub fn abandon(&mut self, error: &Error) {
        self.enter("equipment", Check::new(Verdict::Error, error.to_string()));
    }

    /// Adds a check, and brings the verdict up to date.
    fn enter(&mut self, name: &str, check: Check) {
        self.checks.retain(|earlier| earlier.name != name);
        self.checks.push(Check { name: name.to_owned(), ..check });
        let first = |verdict| self.checks.iter().find(|check| check.verdict == verdict);
        let decisive = first(Verdict::Failed).or(first(Verdict::Error));
        self.verdict = decisive.map_or(Verdict::Passed, |check| check.verdict);
        self.diagnosis = decisive.map(|check| check.detail.clone());
    }

    /// Makes every check that the bus allows.
    pub fn inspect(&mut self, bus: &mut Bus, standard: &Standard) -> Result<(), Error> {
        let mut steps = Steps { unit: self, bus, blocked: None };
        let mut unexplained = false;
        steps.take(WIRING, |bus, _| {
            let lines = bus.capabilities.widest.bits();
            Ok(match wiring::check(bus)? {
                Wiring::Sound => Check::new(Verdict::Passed, format!("RS, R/W, E and {lines} data lines")),
                Wiring::Unexplained => {
                    unexplained = true;
                    Check::new(Verdict::Passed, "some answers are wrong, but no wiring fault explains them")
                }
                Wiring::Faulty(diagnosis, causes) => Check { causes, ..Check::new(Verdict::Failed, diagnosis) },
            })
        })?;
        steps.block_on_failure(WIRING, "the wiring must be mended first");
        for (name, space) in MEMORIES {
            steps.take(name, |bus, unit| march::check(bus, space, &standard.chip, &mut unit.notes))?;
        }
        steps.take("times", |bus, unit| speed::check(bus, &standard.chip, unit))?;
        steps.block_on_failure("times", "it needs a controller that keeps to its times");
        for (name, _) in MEMORIES {
            steps.block_on_failure(name, "it needs sound memories");
        }
        for (name, scenarios) in instructions::GROUPS {
            steps.take(name, |bus, _| instructions::check(bus, scenarios, &standard.chip))?;
        }
        self.module_time_ns = bus.elapsed();
        if unexplained && self.verdict == Verdict::Passed {
            self.enter("answers", Check::new(Verdict::Failed, "the module gave wrong answers in the wiring check"));
        }
        self.enter(GLASS, Check::new(Verdict::Skipped, "not checked: the bus cannot see it, and --visual asks you to"));
        Ok(())
    }

    /// Shows the test patterns, and asks `operator` about each.
    pub fn inspect_glass(&mut self, bus: &mut Bus, module: &Module, operator: &mut Operator) -> Result<(), Error> {
        let is_wired = self.checks.iter().any(|check| check.name == WIRING && check.verdict == Verdict::Passed);
        let title = self.title();
        let mut steps = Steps { unit: self, bus, blocked: (!is_wired).then_some("the wiring must be mended first") };
        steps.take(GLASS, |bus, unit| {
            let check = visual::check(bus, module, &title, operator)?;
            unit.glass_checked = check.verdict != Verdict::Skipped;
            Ok(check)
        })
    }
}

/// Takes checks in turn, until one leaves the rest without meaning.
struct Steps<'s, 'a> {
    unit: &'s mut Unit,
    bus: &'s mut Bus<'a>,
    blocked: Option<&'static str>,
}

impl Steps<'_, '_> {
    fn take(&mut self, name: &str, step: impl FnOnce(&mut Bus, &mut Unit) -> Result<Check, Halt>) -> Result<(), Error> {
        let outcome = match self.blocked {
            Some(why) => Ok(Check::new(Verdict::Skipped, format!("not checked: {why}"))),
            None => step(self.bus, self.unit),
        };
        let check = match outcome {
            Ok(check) => check,
            Err(Halt::Faulty(cause)) => {
                self.blocked = Some("the controller stopped answering");
                Check::new(Verdict::Failed, cause)
            }
            Err(Halt::Other(error)) => return Err(error),
        };
        if check
            .case
            .as_ref()
            .and_then(|case| case.failure())
            .is_some_and(|failure| failure.symptom == crate::check::Symptom::Died)
        {
            self.blocked = Some("the controller stopped answering");
        }
        self.unit.enter(name, check);
        Ok(())
    }

    fn block_on_failure(&mut self, name: &str, why: &'static str) {
        if self.unit.checks.iter().any(|check| check.name == name && check.verdict == Verdict::Failed) {
            self.blocked.get_or_insert(why);
        }
    }
}
