//! Runs scenarios on targets.

mod case;
pub(crate) mod coverage;
mod expect;
mod fuzz;
mod looking;
mod play;
mod pool;
mod session;

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Instant;

pub(crate) use case::Case;
use lcdrig_bus::Width;
use lcdrig_text::InputError;

use crate::backend::Backend;
use crate::check::{Ending, Outcome};
use crate::report::{CaseResult, Column, Report, waves};
use crate::{Error, Scenario, Target, interrupt, progress};

/// How scenarios are chosen, run and judged.
#[derive(Clone, Debug, Default)]
pub struct Runner {
    pub(crate) strict: bool,
    /// Whether advisory scenarios can fail, as they can in a strict run.
    pub(crate) enforce: bool,
    pub(crate) jobs: Option<usize>,
    pub(crate) filter: Option<String>,
    pub(crate) width: Option<Width>,
    /// K and N: this run takes every Nth case, from the Kth.
    pub(crate) shard: Option<(usize, usize)>,
    pub(crate) waves: Option<PathBuf>,
    /// Whether cases that do not fail get waves too.
    pub(crate) all_waves: bool,
    pub(crate) coverage: bool,
    pub(crate) shows_progress: bool,
    /// The arguments, besides the flags here, that a command must repeat to get the same result.
    pub(crate) rerun_arguments: Vec<String>,
}

impl Runner {
    /// A runner that takes every case, uses every core and lets unspecified behaviour pass.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to hold backends to the reference's conventions where the datasheets are silent.
    #[must_use]
    pub fn strict(mut self, strict: bool) -> Self {
        self.strict = strict;
        self
    }

    /// Whether a backend that differs in an `advisory` scenario fails.
    #[must_use]
    pub fn enforce(mut self, enforce: bool) -> Self {
        self.enforce = enforce;
        self
    }

    /// How many cases may run at once.
    #[must_use]
    pub fn jobs(mut self, jobs: usize) -> Self {
        self.jobs = Some(jobs);
        self
    }

    /// Takes only the scenarios whose `suite/name` holds `text`, in any case.
    #[must_use]
    pub fn filter(mut self, text: &str) -> Self {
        self.filter = Some(text.to_owned());
        self
    }

    /// Runs each scenario at each of its widths on each target.
    ///
    /// A failure is in the report. It is an error if nothing is left to run.
    pub fn run(&self, scenarios: &[Scenario], targets: &mut [Target]) -> Result<Report, Error> {
        let cases = self.select(scenarios)?;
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
        Ok(report.finish())
    }

    pub(crate) fn job_count(&self) -> usize {
        self.jobs.unwrap_or_else(pool::default_jobs)
    }

    /// Refuses a choice that leaves nothing, before any backend is opened.
    pub(crate) fn select<'a>(&self, scenarios: &'a [Scenario]) -> Result<Vec<(&'a Scenario, Width)>, InputError> {
        let filter = self.filter.as_deref().unwrap_or_default().to_lowercase();
        let matching: Vec<_> =
            scenarios.iter().filter(|scenario| scenario.id().to_lowercase().contains(&filter)).collect();
        if matching.is_empty() {
            let error = InputError::new(format!("no scenario matches the filter `{filter}`"));
            return Err(error.help("the filter looks in suite/name; `lcdrig list` shows them"));
        }
        let (k, n) = self.shard.unwrap_or((1, 1));
        let cases =
            matching.into_iter().flat_map(|scenario| scenario.widths().into_iter().map(move |width| (scenario, width)));
        let cases: Vec<_> = cases.filter(|case| self.width.is_none_or(|width| width == case.1)).collect();
        // Neighbours are the two widths of one scenario; turning each round deals both to every shard.
        let dealt = cases.iter().enumerate().filter(|(index, _)| (index % n + index / n) % n == k - 1);
        let chosen: Vec<_> = dealt.map(|(_, &case)| case).collect();
        if chosen.is_empty() {
            return Err(InputError::new("no case is left to run").help("use fewer shards, or leave out --width"));
        }
        Ok(chosen)
    }

    fn run_on(&self, target: &mut Target, cases: &[(&Scenario, Width)], report: &mut Report) -> Result<(), Error> {
        let Target { name, chip, backend, .. } = target;
        let case = |index: usize| {
            let (scenario, width) = cases[index];
            Case { scenario, width, chip, strict: self.strict, coverage: self.coverage }
        };
        let bar = progress::bar(self.shows_progress, cases.len(), name);
        let done = Mutex::new(Vec::new());
        pool::spread(&mut **backend, self.job_count(), cases.len(), |backend, index| {
            let result = self.run_case(&case(index), name, backend);
            let lost = result.as_ref().map_or(true, |(_, outcome)| matches!(outcome.ending, Ending::Broken(_)));
            done.lock().unwrap_or_else(|poisoned| poisoned.into_inner()).push((index, result));
            bar.inc(1);
            if lost { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let mut done = done.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        done.sort_by_key(|(index, _)| *index);
        let (mut done, mut column) = (done.into_iter().peekable(), Column::new(name, chip));
        for index in 0..cases.len() {
            match done.next_if(|(ran, _)| *ran == index) {
                Some((_, result)) => {
                    let (result, outcome) = result?;
                    column.absorb(&outcome.findings);
                    report.results.extend(result.conclude(outcome));
                }
                None => {
                    let why =
                        if interrupt::requested() { "not run: interrupted" } else { "not run: the backend was lost" };
                    report.results.push(CaseResult::new(&case(index), name).skipped(why));
                }
            }
        }
        report.backends.push(column);
        Ok(())
    }

    /// Runs one case and, if it fails, gathers all that explains the failure.
    pub(crate) fn run_case(
        &self,
        case: &Case,
        name: &str,
        backend: &mut dyn Backend,
    ) -> Result<(CaseResult, Outcome), Error> {
        let began = Instant::now();
        let mut outcome = case.run(backend);
        if let Ending::Failed(failure) = &outcome.ending
            && case.scenario.advisory
            && !(self.strict || self.enforce || failure.backend_is_blameless || failure.backend_died)
        {
            let reason = format!("advisory, and NOT MET: {}; --enforce makes it a failure", failure.cause);
            outcome.ending = Ending::Skipped(reason);
        }
        let mut result = CaseResult::new(case, name);
        result.seconds = began.elapsed().as_secs_f64();
        let stem = self.waves.as_ref().map(|folder| folder.join(waves::stem(case, name)));
        if let (Ending::Completed, Some(stem), true) = (&outcome.ending, &stem, self.all_waves) {
            waves::write_bus(stem, &case.record(backend, stem)?)?;
            result.waves = waves::files(stem);
        }
        if let Ending::Failed(failure) = &mut outcome.ending {
            if let Some(stem) = &stem {
                waves::write_bus(stem, &failure.trace)?;
            }
            if let Err(error) = case.revisit(backend, failure, stem.clone()) {
                outcome.findings.notes.insert(format!("the failure could not be looked at again: {error}"));
            }
            result.waves = stem.as_deref().map(waves::files).unwrap_or_default();
            result.rerun = Some(self.rerun_command(case, name));
            failure.trace.shorten();
        }
        Ok((result, outcome))
    }

    fn rerun_command(&self, case: &Case, backend: &str) -> String {
        let width = case.width.bits().to_string();
        let mut words = vec!["lcdrig", "run", &case.scenario.argument, "-b", backend];
        if case.scenario.widths().len() > 1 {
            words.extend(["--width", &width]);
        }
        words.extend(self.strict.then_some("--strict"));
        words.extend(self.enforce.then_some("--enforce"));
        words.extend(self.rerun_arguments.iter().map(String::as_str));
        let plain = |word: &str| word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:,=".contains(c));
        let quote = |word: &&str| {
            if plain(word) { (*word).into() } else { shlex::try_quote(word).unwrap_or_default().into_owned() }
        };
        words.iter().map(quote).collect::<Vec<_>>().join(" ")
    }
}
