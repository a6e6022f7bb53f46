//! The page of a run or a fuzz.

use lcdrig_text::units::Nanos;
use maud::{Markup, html};

use super::{TimeBar, Tone, badge, lcd, page, times_chart, waveform};
use crate::check::Failure;
use crate::report::{CaseResult, Column, Report, Tally, Verdict};

/// The rest are listed with their causes, so that the page stays quick to open.
const MOST_DRAWN: usize = 40;

pub(crate) fn run_page(report: &Report) -> String {
    let failures = report
        .results
        .iter()
        .enumerate()
        .filter_map(|(index, result)| Some((index, result, result.failure.as_deref()?)));
    let body = html! {
        p {
            (counts(report.tally))
            span.faint {
                @if let Some(seed) = report.seed { " seed " (seed) "," }
                @if report.strict { " strict," }
                @if report.interrupted { " interrupted," }
                (format!(" {:.2} s", report.seconds))
            }
        }
        @for (nth, (index, result, failure)) in failures.take(MOST_DRAWN).enumerate() {
            @if nth == 0 { h2 { "Failures" } }
            section.card id=(format!("result-{index}")) { (failure_card(result, failure)) }
        }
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
        Verdict::Skipped => Tone::Doubtful,
        Verdict::Failed | Verdict::Error => Tone::Bad,
    }
}

pub(crate) fn counts(tally: Tally) -> Markup {
    html! { @for (verdict, count) in tally.nonzero() { (badge(tone(verdict), &format!("{count} {}", verdict.word()))) } }
}

fn matrix(report: &Report) -> Markup {
    html! {
        table #matrix {
            tr { th { "Suite" } @for column in &report.backends { th { (column.name) } } }
            @for suite in report.suites() {
                tr {
                    td { (suite) }
                    @for column in &report.backends { td { (counts(Tally::of(report.results_of(&column.name, Some(suite))))) } }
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
                            td { @for (index, result) in case.iter().filter(|(_, result)| result.backend == column.name) { (verdict(*index, result)) } }
                        }
                    }
                }
            }
        }
    }
}

fn verdict(index: usize, result: &CaseResult) -> Markup {
    let label = badge(tone(result.verdict), if result.remainder { "the rest skipped" } else { result.verdict.word() });
    html! {
        @if result.failure.is_some() { a href=(format!("#result-{index}")) { (label) } } @else { (label) }
        @for remark in result.reason.iter().chain(&result.notes) { div.faint { (remark) } }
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
            (lcd("Reference", &screens.reference, &screens.differing))
            @if let Some(observed) = &screens.observed { (lcd(&result.backend, observed, &screens.differing)) }
        }
        @if !samples.is_empty() {
            (waveform("The bus up to the failure. Of each run of busy polls, the last two are drawn.", &samples, last_transfer))
        }
    }
}

fn busy_times(column: &Column) -> Markup {
    let bar = |time: crate::report::MeasuredTime| TimeBar {
        label: time.name.replace('_', " "),
        measured: (time.busy_after_ns, time.done_by_ns),
        quickest: time.quickest_ns,
        nominal: time.nominal_ns,
        limit: time.limit_ns,
    };
    let bars: Vec<_> = column.times().into_iter().map(bar).collect();
    let caption = format!("{}, held to {}: the slowest of each kind that polling saw", column.name, column.chip.name);
    html! {
        @if bars.is_empty() { p { (column.name) ": no poll found it busy." } } @else { (times_chart(&caption, &bars)) }
    }
}
