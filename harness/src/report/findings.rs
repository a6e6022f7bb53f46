//! The failures of a run as the command line prints them: one finding for each cause.

use std::collections::BTreeSet;

use lcdrig_text::units::Nanos;

use super::column::Finding;
use super::outcome::Outcome;
use super::result::{CaseResult, Failure};
use super::run::Report;
use super::screens;
use super::table::{BAD, BOLD, CAUTION, GOOD, headings, paint, table, wrapped};

/// With the summary, these keep the output within 150 lines however badly a design fails.
const LINES_IN_FULL: usize = 100;
const LINES_IN_ALL: usize = 122;

impl Report {
    /// Each finding with its smallest case in full, as far as there is room. `verbose` shows every case.
    pub(super) fn findings_text(&self, verbose: bool) -> String {
        let mut findings: Vec<_> = self.findings.iter().collect();
        findings.sort_by_key(|finding| finding.failed == 0);
        let mut shown = BTreeSet::new();
        let mut cases = |finding: &Finding, with_screens| -> String {
            let results =
                finding.results.iter().take(if verbose { usize::MAX } else { 1 }).map(|&index| &self.results[index]);
            results
                .map(|result| self.case_text(result, with_screens, shown.insert((&result.file, result.width))))
                .collect()
        };
        // A screen that does not differ is only context, which many findings leave no room for.
        let is_roomy = verbose || findings.len() <= 3;
        let mut text = String::new();
        for (nth, finding) in findings.iter().enumerate() {
            let (used, header) = (text.lines().count(), header(finding));
            let whole = format!("{header}{}{}\n", cases(finding, is_roomy), self.others(finding, verbose || !is_roomy));
            if verbose || nth == 0 || used + whole.lines().count() <= LINES_IN_FULL {
                text += &whole;
            } else if used + 3 <= LINES_IN_ALL {
                text += &format!(
                    "{header}{}",
                    self.results[finding.results[0]]
                        .rerun
                        .iter()
                        .map(|line| format!("  rerun: {line}\n"))
                        .collect::<String>()
                );
            } else {
                text += &format!(
                    "and {} more findings; --verbose, --json and --html have them all\n",
                    findings.len() - nth
                );
                break;
            }
        }
        for result in self.results.iter().filter(|result| result.outcome == Outcome::Error) {
            let cause = result.reason.as_deref().unwrap_or_default();
            text += &format!("{} {} could not run {}: {cause}\n", paint(BAD, "ERROR"), result.backend, result.title());
        }
        if text.is_empty() || text.ends_with("\n\n") { text } else { text + "\n" }
    }

    /// The first few of the other scenarios in a finding.
    fn others(&self, finding: &Finding, is_left_out: bool) -> String {
        const MOST_NAMED: usize = 6;
        let mut names: BTreeSet<_> = finding.results.iter().map(|&index| self.results[index].id()).collect();
        names.remove(&self.results[finding.results[0]].id());
        if is_left_out || names.is_empty() {
            return String::new();
        }
        let more = (names.len() > MOST_NAMED).then(|| format!("and {} more", names.len() - MOST_NAMED));
        format!("  also: {}", wrapped("        ", names.into_iter().take(MOST_NAMED).chain(more)).trim_start())
    }

    /// One case, and with `compares` what every backend made of it.
    fn case_text(&self, result: &CaseResult, with_screens: bool, compares: bool) -> String {
        let summary = if result.summary.is_empty() { String::new() } else { format!(": {}", result.summary) };
        let mut text = format!("  {}{summary}\n", paint(BOLD, result.title()));
        let across = self.results.iter().filter(|other| (&other.file, other.width) == (&result.file, result.width));
        if compares && self.backends.len() > 1 {
            let row = |other: &CaseResult| {
                let or_dash = |value: &Option<String>| value.clone().unwrap_or("-".into());
                let cells = match (other.failure(), other.outcome) {
                    (Some(failure), _) => {
                        [failure.line.to_string(), or_dash(&failure.expected), paint(BAD, or_dash(&failure.observed))]
                    }
                    (None, Outcome::Passed) => ["-".into(), "-".into(), paint(GOOD, "all as expected")],
                    (None, outcome) => ["-".into(), "-".into(), paint(CAUTION, outcome.word())],
                };
                std::iter::once(other.backend.clone()).chain(cells).collect()
            };
            let rows: Vec<_> =
                [headings(["backend", "line", "expected", "observed"])].into_iter().chain(across.map(row)).collect();
            text += &table("    ", &rows);
        }
        text + &result.explanation(with_screens).unwrap_or_default()
    }
}

fn header(finding: &Finding) -> String {
    let label = if finding.failed > 0 { paint(BAD, "FAIL") } else { paint(CAUTION, "WARN") };
    let advisory = (finding.failed == 0).then_some("this check is advisory; --enforce makes it a failure");
    let help: String =
        finding.help.as_deref().into_iter().chain(advisory).map(|help| format!("  help: {help}\n")).collect();
    format!("{label} {}: {} ({})\n{}", finding.backend, paint(BOLD, &finding.title), finding.extent(), help)
}

impl CaseResult {
    /// All that is known of this result's failure, coloured. Screens that do not differ are drawn only `with_screens`.
    pub(super) fn explanation(&self, with_screens: bool) -> Option<String> {
        let Failure { cause, line, statement, transfer, time_ns, expected, observed, help, screens, .. } =
            self.failure()?;
        let transfer = transfer.as_ref().map(|transfer| format!("transfer {}, a {}, ", transfer.number, transfer.kind));
        let mut text = format!(
            "    {}:{line}: {statement}  ({}{} in)\n",
            self.file,
            transfer.unwrap_or_default(),
            Nanos(*time_ns)
        );
        text += &format!("    {}", paint(BAD, cause.replace('\n', "\n      ")));
        text.extend(
            expected
                .as_ref()
                .zip(observed.as_ref())
                .map(|(expected, observed)| format!(": expected {expected}, observed {observed}")),
        );
        text += "\n";
        if with_screens || !screens.differing.is_empty() {
            text += &screens::side_by_side("    ", screens, &self.backend);
        }
        let labelled = help.iter().map(|help| ("help", help));
        let labelled = labelled
            .chain(self.waves.iter().map(|file| ("waves", file)))
            .chain(self.rerun.iter().map(|line| ("rerun", line)));
        Some(labelled.fold(text, |text, (label, value)| format!("{text}    {label}: {value}\n")))
    }
}
