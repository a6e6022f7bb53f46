//! The results of `validate`, for the terminal and as a page.

use lcdrig_text::units::Nanos;
use maud::{Markup, html};

use super::{Inspections, Timed, Unit};
use crate::report::Verdict;
use crate::report::html::{TimeBar, badge, counts, failure_card, page, times_chart, tone};
use crate::report::table::{BAD, BOLD, DOUBTFUL, GOOD, headings, paint, table};

fn coloured(verdict: Verdict, text: &str) -> String {
    let style = match verdict {
        Verdict::Passed => GOOD,
        Verdict::Skipped => DOUBTFUL,
        Verdict::Failed | Verdict::Error => BAD,
    };
    paint(style, text)
}

fn margin(timed: &Timed) -> String {
    format!("{:.1} %{}", timed.margin_percent, if timed.marginal { " (marginal)" } else { "" })
}

impl Unit {
    fn subtitle(&self) -> String {
        let chip = if self.held_to == lcdrig_model::Profile::ANY { "what all five chips share" } else { &self.held_to };
        format!("{}, held to {chip}, {} of module time", self.module, Nanos(self.module_time_ns))
    }

    fn conclusion(&self) -> &str {
        let unseen = if self.glass_checked { "all checks held" } else { "the glass was not checked" };
        self.diagnosis.as_deref().unwrap_or(unseen)
    }

    fn to_terminal(&self) -> String {
        let mut text = format!("{}: {}\n", paint(BOLD, self.title()), self.subtitle());
        let row = |check: &super::Check| {
            let detail = check.detail.lines().next().unwrap_or_default();
            vec![check.name.clone(), coloured(check.verdict, check.verdict.word()), detail.to_owned()]
        };
        text += &table("  ", &self.checks.iter().map(row).collect::<Vec<_>>());
        if !self.times.is_empty() {
            let row = |timed: &Timed| {
                vec![
                    timed.name.clone(),
                    timed.measured(),
                    Nanos(timed.limit_ns).to_string(),
                    coloured(timed.verdict, &margin(timed)),
                ]
            };
            let rows =
                [headings(["time", "measured", "limit", "margin"])].into_iter().chain(self.times.iter().map(row));
            text += &format!("\n{}", table("  ", &rows.collect::<Vec<_>>()));
        }
        text.extend(self.notes.iter().map(|note| format!("  note: {note}\n")));
        text + "\n"
    }

    fn to_html(&self) -> Markup {
        let bar = |timed: &Timed| TimeBar {
            label: timed.name.replace('_', " "),
            measured: (timed.measured_ns.saturating_sub(timed.plus_minus_ns), timed.measured_ns + timed.plus_minus_ns),
            quickest: timed.quickest_ns,
            nominal: timed.nominal_ns,
            limit: timed.limit_ns,
        };
        html! {
            h2 { (self.title()) " " (badge(tone(self.verdict), self.verdict.word())) }
            p.faint {
                (self.subtitle()) ", " (self.date)
                @for (name, value) in &self.equipment { ", " (name) " " (value) }
            }
            table {
                @for check in &self.checks {
                    tr { td { (check.name) } td { (badge(tone(check.verdict), check.verdict.word())) } td { (check.detail) } }
                }
            }
            @for note in &self.notes { p.doubtful { (note) } }
            @if !self.times.is_empty() { (times_chart("Execution times", &self.times.iter().map(bar).collect::<Vec<_>>())) }
            @for case in self.checks.iter().filter_map(|check| check.case.as_deref()) {
                @if let Some(failure) = case.failure() {
                    @let result = crate::CaseResult { backend: self.backend.clone(), ..case.clone() };
                    section.card { (failure_card(&result, failure)) }
                }
            }
        }
    }
}

impl Inspections {
    pub fn to_terminal(&self) -> String {
        let verdict = |unit: &Unit| {
            let word = match unit.verdict {
                Verdict::Passed => "PASS",
                Verdict::Failed => "FAIL",
                _ => "ERROR",
            };
            format!("{} {}: {}\n", coloured(unit.verdict, word), unit.title(), unit.conclusion())
        };
        self.units.iter().map(Unit::to_terminal).chain(self.units.iter().map(verdict)).collect()
    }

    pub fn to_html(&self) -> String {
        let body = html! {
            table #matrix {
                tr { th { "Unit" } th { "Verdict" } th { "Checks" } th { "Finding" } }
                @for unit in &self.units {
                    tr {
                        td { (unit.title()) }
                        td { (badge(tone(unit.verdict), unit.verdict.word())) }
                        td { (counts(unit.tally())) }
                        td { (unit.conclusion()) }
                    }
                }
            }
            @for unit in &self.units { (unit.to_html()) }
        };
        page("lcdrig validate", body)
    }
}
