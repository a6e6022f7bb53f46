//! A report as the command line prints it.

use std::collections::{BTreeMap, BTreeSet};

use lcdrig_text::units::Nanos;

use super::table::{BAD, BOLD, DOUBTFUL, GOOD, headings, paint, table, wrapped};
use super::{CaseResult, Column, Report, Tally, Verdict, screens};
use crate::check::Failure;

/// More failures than this usually have one cause.
const MOST_IN_FULL: usize = 5;
const MOST_NAMES: usize = 24;

impl Report {
    /// The text, coloured. `verbose` leaves nothing out.
    pub(crate) fn to_terminal(&self, verbose: bool) -> String {
        let mut parts = self.failures(verbose);
        parts.extend(self.backends.iter().flat_map(|column| self.remarks(column, verbose)));
        if self.seed.is_none() {
            parts.push(self.matrix());
        }
        parts.push(self.closing());
        parts.join("\n")
    }

    fn failures(&self, verbose: bool) -> Vec<String> {
        let failed = self.results.iter().filter(|result| result.verdict == Verdict::Failed);
        let mut seen = BTreeSet::new();
        let cases: Vec<_> = failed.filter(|result| seen.insert((&result.file, result.width))).collect();
        let (in_full, rest) = cases.split_at(if verbose { cases.len() } else { cases.len().min(MOST_IN_FULL) });
        let mut parts: Vec<_> = in_full.iter().map(|first| self.failed_case(first)).collect();
        if !rest.is_empty() {
            let line = |result: &&CaseResult| {
                let cause = result.reason.as_deref().and_then(|reason| reason.lines().next()).unwrap_or_default();
                vec![paint(BAD, "FAIL"), result.title(), result.backend.clone(), cause.to_owned()]
            };
            parts.push(table("", &rest.iter().map(line).collect::<Vec<_>>()) + "(--verbose shows these in full)\n");
        }
        let errors = self.results.iter().filter(|result| result.verdict == Verdict::Error);
        parts.extend(errors.map(|result| {
            let cause = result.reason.as_deref().unwrap_or_default();
            format!("{} {} could not run {}: {cause}\n", paint(BAD, "ERROR"), result.backend, result.title())
        }));
        parts
    }

    /// One case across all backends.
    fn failed_case(&self, first: &CaseResult) -> String {
        let across: Vec<_> = self.results.iter().filter(|result| result.is_same_case(first)).collect();
        let mut text = format!("{} {}\n", paint(BAD, "FAIL"), paint(BOLD, first.title()));
        if !first.summary.is_empty() {
            text += &format!("  {}\n", first.summary);
        }
        let mut rows = vec![headings(["backend", "line", "expected", "observed"])];
        rows.extend(across.iter().map(|result| {
            let or_dash = |value: &Option<String>| value.clone().unwrap_or("-".into());
            let cells = match (&result.failure, result.verdict) {
                (Some(failure), _) => {
                    [failure.line.to_string(), or_dash(&failure.expected), paint(BAD, or_dash(&failure.observed))]
                }
                (None, Verdict::Passed) => ["-".into(), "-".into(), paint(GOOD, "all as expected")],
                (None, _) => ["-".into(), "-".into(), paint(DOUBTFUL, "not checked")],
            };
            std::iter::once(result.backend.clone()).chain(cells).collect()
        }));
        text += &table("  ", &rows);
        across.iter().filter_map(|result| result.explanation()).fold(text, |text, more| text + "\n" + &more)
    }

    /// What was skipped, noted and covered on one backend.
    fn remarks(&self, column: &Column, verbose: bool) -> Vec<String> {
        let mut groups: BTreeMap<(&str, &str), BTreeSet<String>> = BTreeMap::new();
        for result in self.results_of(&column.name, None) {
            let skipped = result.reason.iter().filter(|_| result.verdict == Verdict::Skipped).map(|why| ("SKIP", why));
            for (label, remark) in skipped.chain(result.notes.iter().map(|note| ("NOTE", note))) {
                let part = if result.remainder { " (in part)" } else { "" };
                groups.entry((label, remark)).or_default().insert(result.id() + part);
            }
        }
        let group = |((label, remark), names): ((&str, &str), BTreeSet<String>)| {
            if label == "NOTE" && names.len() > 1 && !verbose {
                return format!("{} {}: {remark} ({} scenarios)\n", paint(DOUBTFUL, label), column.name, names.len());
            }
            let most = if verbose { usize::MAX } else { MOST_NAMES };
            let more = (names.len() > most).then(|| format!("and {} more", names.len() - most));
            let names = wrapped("  ", names.into_iter().take(most).chain(more));
            format!("{} {}: {remark}\n{names}", paint(DOUBTFUL, label), column.name)
        };
        let groups: String = groups.into_iter().map(group).collect();
        let coverage = column.coverage.as_ref().map(|coverage| {
            let summary = coverage.summary();
            let unhit = if summary.unhit.is_empty() {
                "\n".to_owned()
            } else {
                format!("; not hit:\n{}", wrapped("  ", summary.unhit))
            };
            format!("Functional coverage on {}: {} of {} bins{unhit}", column.name, summary.hit, summary.bins)
        });
        let most = if verbose { usize::MAX } else { MOST_NAMES };
        let design = column.design_coverage.as_ref().map(|coverage| coverage.to_terminal(&column.name, most));
        Some(groups).filter(|groups| !groups.is_empty()).into_iter().chain(coverage).chain(design).collect()
    }

    fn matrix(&self) -> String {
        let row = |suite: Option<&str>| {
            let cells = self.backends.iter().map(|column| Tally::of(self.results_of(&column.name, suite)).to_cell());
            std::iter::once(suite.map_or(paint(BOLD, "all"), str::to_owned)).chain(cells).collect()
        };
        let mut rows =
            vec![headings(std::iter::once("suite").chain(self.backends.iter().map(|column| column.name.as_str())))];
        let suites = self.suites();
        rows.extend(suites.iter().map(|&suite| row(Some(suite))));
        rows.extend((suites.len() > 1).then(|| row(None)));
        table("", &rows)
    }

    fn closing(&self) -> String {
        let Tally { passed, failed, skipped, errors } = self.tally;
        let mut text = self.seed.map_or(String::new(), |seed| format!("seed {seed}: "));
        text += &format!("{passed} passed, {failed} failed, {skipped} skipped");
        if errors > 0 {
            text += &format!(", {errors} could not run");
        }
        text = paint(if self.is_success() { GOOD } else { BAD }, text) + &format!(" in {:.2} s\n", self.seconds);
        if self.interrupted {
            text += "Interrupted: these are the results so far.\n";
        } else if passed + failed + errors == 0 {
            text += "Nothing could be checked, which is an error. The lines marked SKIP say why.\n";
        }
        text
    }
}

impl Tally {
    fn to_cell(self) -> String {
        let count = |(verdict, count): (Verdict, usize)| match verdict {
            Verdict::Passed => paint(GOOD, format!("{count} passed")),
            Verdict::Skipped => paint(DOUBTFUL, format!("{count} skipped")),
            _ => paint(BAD, format!("{count} {}", verdict.word().to_uppercase())),
        };
        let cell = self.nonzero().map(count).collect::<Vec<_>>().join(", ");
        if cell.is_empty() { "-".to_owned() } else { cell }
    }
}

impl CaseResult {
    /// All that is known of this result's failure, coloured.
    pub(super) fn explanation(&self) -> Option<String> {
        let Failure { cause, line, statement, transfer, time_ns, help, screens, .. } = self.failure.as_deref()?;
        let mut text = format!("  {}: {}\n", self.backend, paint(BAD, cause.replace('\n', "\n    ")));
        text += &format!("    {}:{line}: {statement}\n", self.file);
        text += &match transfer {
            Some(transfer) => {
                format!("    at transfer {}, a {}, {} in\n", transfer.number, transfer.kind, Nanos(*time_ns))
            }
            None => format!("    {} in\n", Nanos(*time_ns)),
        };
        text += &screens::side_by_side("    ", screens, &self.backend);
        let labelled = help.iter().map(|help| ("help", help));
        let labelled = labelled
            .chain(self.waves.iter().map(|file| ("waves", file)))
            .chain(self.rerun.iter().map(|line| ("rerun", line)));
        Some(labelled.fold(text, |text, (label, value)| format!("{text}    {label}: {value}\n")))
    }
}
