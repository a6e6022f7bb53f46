//! The page of a run or a fuzz.

use lcdrig_text::units::Nanos;
use maud::{Markup, html};

use super::{TimeBar, Tone, badge, lcd, page, times_chart, waveform};
use crate::report::{CaseResult, Column, Failure, Finding, MeasuredTime, Outcome, Outcomes, Report, Verdict};

/// The rest are listed with their values, so that the page stays quick to open.
const MOST_DRAWN: usize = 40;

pub(crate) fn run_page(report: &Report) -> String {
    let body = html! {
        p {
            (outcomes(report.outcomes))
            span.faint {
                @if let Some(seed) = report.seed { " seed " (seed) "," }
                @if report.strict { " strict," }
                @if report.interrupted { " interrupted," }
                (format!(" {:.2} s", report.seconds))
            }
        }
        table {
            tr { th { "Backend" } th { "Cases" } th { "Checked through" } }
            @for column in &report.backends {
                tr {
                    td { (column.name) }
                    td { (outcomes(column.outcomes)) @if !column.outcomes.has_checks() { (badge(Tone::Bad, "nothing was checked")) } }
                    td { (column.scope()) @for waiver in &column.stale_waivers { div.caution { (waiver.describe()) } } }
                }
            }
        }
        @if !report.findings.is_empty() { h2 { "Findings" } }
        @for (nth, finding) in report.findings.iter().enumerate() { (finding_card(report, nth, finding)) }
        @if !report.results.is_empty() {
            h2 { "Results" }
            (matrix(report))
            @for suite in report.suites() { (suite_details(report, suite)) }
        }
        h2 { "Busy times" }
        @for column in &report.backends { (busy_times(column)) }
    };
    page(&format!("lcdrig {}", report.command), body)
}

pub(crate) fn tone(verdict: Verdict) -> Tone {
    match verdict {
        Verdict::Passed => Tone::Good,
        Verdict::Skipped => Tone::Caution,
        Verdict::Failed | Verdict::Error => Tone::Bad,
    }
}

fn outcome_tone(outcome: Outcome) -> Tone {
    if outcome == Outcome::PassedInPart { Tone::Caution } else { tone(outcome.verdict()) }
}

pub(crate) fn outcomes(counts: Outcomes) -> Markup {
    html! { @for (outcome, count) in counts.nonzero() { (badge(outcome_tone(outcome), &format!("{count} {}", outcome.word()))) } }
}

fn finding_card(report: &Report, nth: usize, finding: &Finding) -> Markup {
    let cases =
        || finding.results.iter().filter_map(|&index| Some((&report.results[index], report.results[index].failure()?)));
    html! {
        section.card id=(format!("finding-{nth}")) {
            h3 { (finding.backend) ": " (finding.title) " " (badge(if finding.failed > 0 { Tone::Bad } else { Tone::Caution }, &finding.extent())) }
            @if let Some(help) = &finding.help { p { "Help: " (help) } }
            @for (result, failure) in cases().take((nth < MOST_DRAWN).into()) { (failure_card(result, failure)) }
            details {
                summary { "Every case with this cause" }
                table {
                    tr { th { "Case" } th { "Line" } th { "Cause" } th { "Expected" } th { "Observed" } }
                    @for (result, failure) in cases() {
                        tr {
                            td { (result.title()) } td { (failure.line) } td { (failure.cause) }
                            @for value in [failure.expected(), failure.observed()] { td { code { (value.unwrap_or("-")) } } }
                        }
                    }
                }
            }
        }
    }
}

fn matrix(report: &Report) -> Markup {
    html! {
        table #matrix {
            tr { th { "Suite" } @for column in &report.backends { th { (column.name) } } }
            @for suite in report.suites() {
                tr {
                    td { (suite) }
                    @for column in &report.backends { td { (outcomes(report.outcomes_of(&column.name, suite))) } }
                }
            }
        }
        p.faint { "Open a suite for its cases." }
    }
}

fn suite_details(report: &Report, suite: &str) -> Markup {
    let mut results: Vec<_> = report.results.iter().enumerate().filter(|(_, result)| result.suite == suite).collect();
    results.sort_by_key(|(_, result)| (&result.file, result.width));
    let cases = results.chunk_by(|(_, a), (_, b)| (&a.file, a.width) == (&b.file, b.width));
    html! {
        details {
            summary { (suite) }
            table {
                tr { th { "Case" } @for column in &report.backends { th { (column.name) } } }
                @for case in cases {
                    @let first = case[0].1;
                    tr {
                        td { (first.scenario) " (" (first.width) "-bit)" div.faint { (first.summary) } }
                        @for column in &report.backends {
                            td { @for (index, result) in case.iter().filter(|(_, result)| result.backend == column.name) { (verdict(report, *index, result)) } }
                        }
                    }
                }
            }
        }
    }
}

fn verdict(report: &Report, index: usize, result: &CaseResult) -> Markup {
    let label = badge(outcome_tone(result.outcome), result.outcome.word());
    let finding = report.findings.iter().position(|finding| finding.results.contains(&index));
    let reason = result.reason.iter().filter(|_| result.unchecked.is_empty() || result.problem.is_some()).cloned();
    let waived = result.failure().filter(|_| result.outcome == Outcome::Waived).map(|failure| failure.cause.clone());
    let gaps = result.unchecked.iter().map(ToString::to_string);
    html! {
        @if let Some(nth) = finding { a href=(format!("#finding-{nth}")) { (label) } } @else { (label) }
        @for remark in reason.chain(waived).chain(gaps).chain(result.notes.iter().cloned()) { div.faint { (remark) } }
    }
}

pub(crate) fn failure_card(result: &CaseResult, failure: &Failure) -> Markup {
    let Failure { cause, line, statement, transfer, time_ns, expected, observed, help, screens, trace, .. } = failure;
    let samples = trace.samples();
    // The transfer that differs is the last: one strobe, or two on four lines.
    let rises = || samples.iter().rev().filter(|sample| sample.lines.e).map(|sample| sample.at);
    let last_transfer = transfer.as_ref().and_then(|transfer| Some((rises().nth(transfer.strobes - 1)?, *time_ns)));
    html! {
        h3 { (result.title()) " on " (result.backend) }
        div.faint { (result.summary) }
        table {
            tr { th { "Cause" } td.bad { (cause) } }
            tr { th { "Line" } td { code { (result.file) ":" (line) ": " (statement) } } }
            tr { th { "When" } td {
                (Nanos(*time_ns).to_string()) " in"
                @if let Some(transfer) = transfer { ", at transfer " (transfer.number) ", a " (transfer.kind) }
            } }
            @for (label, value) in [("Expected", expected), ("Observed", observed), ("Help", help), ("Rerun", &result.rerun)] {
                @if let Some(value) = value { tr { th { (label) } td { code { (value) } } } }
            }
        }
        div.side-by-side {
            (lcd(&screens.title("Reference"), &screens.reference, &screens.differing))
            @if let Some(observed) = &screens.observed { (lcd(&screens.title(&result.backend), observed, &screens.differing)) }
        }
        @if !samples.is_empty() {
            (waveform("The bus up to the failure. Of each run of busy polls, the last two are drawn.", &samples, last_transfer))
        }
    }
}

fn busy_times(column: &Column) -> Markup {
    let bar = |time: MeasuredTime| TimeBar {
        label: time.name.replace('_', " "),
        measured: (time.busy_after_ns, time.done_by_ns),
        quickest: time.quickest_ns,
        nominal: time.nominal_ns,
        limit: time.limit_ns,
    };
    let bars: Vec<_> = column.times.iter().cloned().map(bar).collect();
    let caption =
        format!("{}, against the limits of {}: the slowest of each kind that polling saw", column.name, column.chip);
    html! {
        @if bars.is_empty() { p { (column.name) ": no poll found it busy." } } @else { (times_chart(&caption, &bars)) }
    }
}
