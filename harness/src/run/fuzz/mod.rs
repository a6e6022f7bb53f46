//! Generates legal scenarios, judges them by the reference, and shrinks those that fail.

mod generate;
mod plan;
mod shrink;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use lcdrig_model::Profile;
use lcdrig_text::write_file;
use plan::Plan;

use crate::backend::Backend;
use crate::check::{Ending, Outcome};
use crate::report::{CaseResult, Column, Report, Tally, Verdict};
use crate::run::{Case, pool};
use crate::{Error, Runner, Scenario, Target, interrupt, progress};

/// How many failures are shrunk. One fault usually accounts for all of them.
const MOST_SHRUNK: usize = 3;

impl Runner {
    /// Generates `cases` scenarios from `seed` and runs them on `target`.
    ///
    /// The first few that fail are shrunk and written to the folder `out`, and are the report's results. A seed
    /// gives the same report and files with any number of jobs.
    pub fn fuzz(&self, target: &mut Target, seed: u64, cases: usize, out: &Path) -> Result<Report, Error> {
        Fuzzer { runner: self, seed, cases, out }.run(target)
    }
}

struct Fuzzer<'a> {
    runner: &'a Runner,
    seed: u64,
    cases: usize,
    out: &'a Path,
}

/// What the cases have shown so far. It does not grow with their number.
struct Gathered {
    tally: Tally,
    column: Column,
    /// The lowest-numbered cases that failed.
    failed: BTreeSet<usize>,
    /// The lowest-numbered case that was skipped or could not run, for each reason.
    others: BTreeMap<Option<String>, (usize, CaseResult)>,
}

impl Fuzzer<'_> {
    fn run(&self, target: &mut Target) -> Result<Report, Error> {
        let mut report = Report::new("fuzz", self.runner.strict);
        report.seed = Some(self.seed);
        let Gathered { tally, column, failed, others } = self.explore(target);
        let mut written = BTreeSet::new();
        for index in failed.into_iter().take_while(|_| !interrupt::requested()) {
            let _spinner = self.runner.shows_progress.then(|| progress::spinner(format!("shrinking case {index}")));
            let Target { name, chip, backend, .. } = &mut *target;
            let plan = generate::plan(self.seed, index, chip, backend.capabilities());
            let fails = |plan: &Plan| {
                let ending = self.try_plan(plan, index, chip, &mut **backend, |_, outcome| outcome.ending);
                matches!(ending, Ending::Failed(failure) if !failure.backend_is_blameless)
            };
            let plan = shrink::shrink(plan, chip, fails);
            if written.insert(plan.text(chip)) {
                let scenario = Scenario::load(self.save(&plan, index, chip)?)?;
                let case =
                    Case { scenario: &scenario, width: plan.width, chip, strict: self.runner.strict, coverage: false };
                let (result, outcome) = self.runner.run_case(&case, name, &mut **backend)?;
                report.results.extend(result.conclude(outcome));
            }
        }
        report.results.extend(others.into_values().map(|(_, result)| result));
        report.backends.push(column);
        Ok(report.finish_with(tally))
    }

    fn explore(&self, target: &mut Target) -> Gathered {
        let Target { name, chip, backend, .. } = target;
        let gathered = Mutex::new(Gathered {
            tally: Tally::default(),
            column: Column::new(name, chip),
            failed: BTreeSet::new(),
            others: BTreeMap::new(),
        });
        let bar = progress::bar(self.runner.shows_progress, self.cases, name);
        pool::spread(&mut **backend, self.runner.job_count(), self.cases, |backend, index| {
            let plan = generate::plan(self.seed, index, chip, backend.capabilities());
            bar.inc(1);
            self.try_plan(&plan, index, chip, backend, |case, outcome| {
                let mut gathered = gathered.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
                gathered.add(index, CaseResult::new(case, name), outcome)
            })
        });
        gathered.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    fn try_plan<T>(
        &self,
        plan: &Plan,
        index: usize,
        chip: &Arc<Profile>,
        backend: &mut dyn Backend,
        take: impl FnOnce(&Case, Outcome) -> T,
    ) -> T {
        let name = format!("fuzz/{}", self.file_name(index));
        let scenario = Scenario::parse(&name, &plan.text(chip)).expect("generated scenarios parse");
        let case = Case {
            scenario: &scenario,
            width: plan.width,
            chip,
            strict: self.runner.strict,
            coverage: self.runner.coverage,
        };
        take(&case, case.run(backend))
    }

    fn file_name(&self, index: usize) -> String {
        format!("seed-{}-case-{index}.lcd", self.seed)
    }

    fn save(&self, plan: &Plan, index: usize, chip: &Arc<Profile>) -> Result<PathBuf, Error> {
        let path = self.out.join(self.file_name(index));
        let strict = if self.runner.strict { ", under --strict" } else { "" };
        let text = format!("# Case {index} of fuzz seed {}{strict}, shrunk.\n{}", self.seed, plan.text(chip));
        write_file(&path, text).map_err(Error::output(&path))?;
        Ok(path)
    }
}

impl Gathered {
    fn add(&mut self, index: usize, result: CaseResult, mut outcome: Outcome) -> ControlFlow<()> {
        self.column.absorb(&outcome.findings);
        // A generated expectation only repeats the reference, so one that is unspecified claims nothing.
        outcome.findings.unchecked.clear();
        for result in result.conclude(outcome) {
            self.tally.add(result.verdict);
            match result.verdict {
                Verdict::Passed => {}
                Verdict::Failed => {
                    self.failed.insert(index);
                    if self.failed.len() > MOST_SHRUNK {
                        self.failed.pop_last();
                    }
                }
                _ if self.others.get(&result.reason).is_some_and(|(first, _)| *first < index) => {}
                _ => _ = self.others.insert(result.reason.clone(), (index, result)),
            }
        }
        if self.tally.errors > 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
