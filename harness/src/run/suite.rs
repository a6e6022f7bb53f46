//! Runs scenarios on targets.

use std::sync::{Mutex, PoisonError};

use lcdrig_bus::Width;
use lcdrig_text::InputError;
use wildmatch::WildMatch;

use super::case::CaseRun;
use super::runner::Runner;
use super::totals::Totals;
use super::{causes, pool};
use crate::backend::Backend;
use crate::report::{CaseResult, Outcome, Report, StaleWaiver};
use crate::{Error, Scenario, Target, interrupt, progress};

impl Runner {
    /// Runs each scenario at each of its widths on each target.
    ///
    /// A failure is in the report. It is an error if nothing is left to run.
    pub fn run(&self, scenarios: &[Scenario], targets: &mut [Target]) -> Result<Report, Error> {
        let cases = self.selection.cases(scenarios)?;
        let applicable = |target: &Target| -> Vec<_> {
            cases.iter().copied().filter(|(scenario, _)| scenario.applies_to(&target.chip)).collect()
        };
        let work: Vec<_> = targets.iter().map(applicable).collect();
        for (target, cases) in targets.iter().zip(&work) {
            cases.iter().try_for_each(|(scenario, _)| scenario.check_text(target.chip.rom))?;
        }
        if work.iter().all(Vec::is_empty) {
            let error = InputError::new("none of these scenarios is about the chip of any backend");
            return Err(error.help("see their `only` lines, or choose the chip with `-b ref:CHIP`").into());
        }
        let mut report = Report::new("run", self.strict);
        for (target, cases) in targets.iter_mut().zip(&work) {
            self.run_on(target, cases, &mut report)?;
        }
        Ok(report.finish(interrupt::requested()))
    }

    fn run_on(&self, target: &mut Target, chosen: &[(&Scenario, Width)], report: &mut Report) -> Result<(), Error> {
        let Target { name, chip, backend, design, .. } = &mut *target;
        let design = design.as_ref();
        let cases: Vec<_> = chosen.iter().map(|&(scenario, width)| self.case(scenario, width, chip, design)).collect();
        let (bar, totals) = (progress::bar(self.shows_progress, cases.len(), name), Mutex::new(Totals::default()));
        let run = |backend: &mut dyn Backend, index: usize| {
            let add = |run: &CaseRun| totals.lock().unwrap_or_else(PoisonError::into_inner).add(&run.evidence);
            let result = self.run_case(&cases[index], name, backend, add);
            bar.inc(1);
            result
        };
        let is_lost =
            |result: &Result<CaseResult, _>| !result.as_ref().is_ok_and(|result| result.outcome != Outcome::Error);
        let results = pool::map(&mut **backend, self.job_count(), cases.len(), run, is_lost);
        drop(bar);
        let why = if interrupt::requested() { "not run: interrupted" } else { "not run: the backend was lost" };
        let results =
            results.into_iter().zip(&cases).map(|(result, case)| result.unwrap_or_else(|| Ok(case.skipped(name, why))));
        let mut results = results.collect::<Result<Vec<_>, _>>()?;

        let mut waivers = design.map_or(&[][..], |design| &design.waivers);
        // A waiver is for a known fault, and must not keep a run green once the design does nothing at all.
        if let Some(failed) = results.iter().position(|result| result.outcome == Outcome::Failed)
            && !waivers.is_empty()
            && causes::is_dead(&cases[failed], &mut **backend, design)
        {
            waivers = &[];
        }
        let stale_waivers = waive(waivers, &mut results);
        let findings = causes::find(self, &mut **backend, design, &cases, &results);
        let totals = totals.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut column = totals.into_column(target, results.iter().map(|result| result.outcome).collect());
        column.stale_waivers = stale_waivers;
        report.add(column, results, findings);
        Ok(())
    }
}

/// Marks the failures and warnings that a waiver matches, and gives the waivers that match none.
fn waive(waivers: &[(String, String)], results: &mut [CaseResult]) -> Vec<StaleWaiver> {
    let mut stale = Vec::new();
    for (pattern, reason) in waivers {
        let glob = WildMatch::new(&pattern.trim_end_matches(".lcd").to_lowercase());
        let matches = |suite: &str, name: &str| {
            [suite, &format!("{suite}/{name}")].iter().any(|id| glob.matches(&id.to_lowercase()))
        };
        let mut matched: Vec<_> =
            results.iter_mut().filter(|result| matches(&result.suite, &result.scenario)).collect();
        matched.iter_mut().for_each(|result| result.waive(reason));
        // One about scenarios that this run left out may still be needed.
        let is_for_other_runs =
            matched.is_empty() && lcdrig_fixtures::scenarios().any(|(suite, file)| matches(suite, file.name));
        if !is_for_other_runs && matched.iter().all(|result| result.outcome != Outcome::Waived) {
            stale.push(StaleWaiver { pattern: pattern.clone(), reason: reason.clone(), cases: matched.len() });
        }
    }
    stale
}
