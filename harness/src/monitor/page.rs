//! The findings as an HTML page.

use maud::{Markup, html};

use super::terminal::when;
use super::{Findings, Moment};
use crate::check::printable;
use crate::error::Status;
use crate::report::html::{Tone, badge, lcd, page, waveform};

impl Findings {
    pub fn to_html(&self, command: &str) -> String {
        let pictures = &self.pictures;
        let sentences = |title: &str, sentences: &[String]| {
            html! { @if !sentences.is_empty() { h2 { (title) } ul { @for sentence in sentences { li { (sentence) } } } } }
        };
        let body = html! {
            p { (badge(if self.status() == Status::Success { Tone::Good } else { Tone::Bad }, &self.verdict())) }
            table {
                tr { th { "Source" } td { (self.source) } }
                tr { th { "Display" } td { (self.display()) } }
                tr { th { "Traffic" } td { (self.traffic()) } }
                @if let Some(map) = &self.map { tr { th { "Channels" } td { code { (map) } } } }
            }
            (lcd(&format!("At the end: {}", self.state.describe()), &pictures.last, &[]))
            @for check in &self.expectations {
                p.bad[!check.met] {
                    "Row " (check.row) " shows " code { (printable(self.rows[check.row].trim_end_matches(' '))) }
                    @if check.met { ", as expected." } @else { ", not " code { (check.expected) } "." }
                }
            }
            (self.violation_cards())
            @if !self.hints.is_empty() { h2 { "Hints" } }
            @for hint in &self.hints { p { (badge(Tone::Doubtful, hint.hint)) " " (hint.text) } }
            h2 { "The screen over time" }
            @if pictures.are_thinned { p.faint { "There were too many screens to draw them all." } }
            div.side-by-side { @for (at, screen) in &pictures.frames { (lcd(&Moment(*at).to_string(), screen, &[])) } }
            h2 { "Chips, as far as was checked" }
            table {
                @for fitness in &self.chips {
                    @let (broken, marginal) = (!fitness.breaks.is_empty(), fitness.breaks.is_empty() && !fitness.safe);
                    tr { th { (fitness.chip) } td.good[fitness.safe].doubtful[marginal].bad[broken] { (fitness.describe()) } }
                }
            }
            (sentences("Not checkable", &self.gaps()))
            (sentences("Assumed", &self.assumptions))
            h2 { "Transfers" }
            (self.transfer_table())
        };
        page(&format!("lcdrig {command}"), body)
    }

    fn violation_cards(&self) -> Markup {
        let (bus, trigger) = (&self.pictures.bus, self.pictures.trigger);
        let strobe = trigger.map(|at| {
            let pulse = bus.iter().rev().skip_while(|sample| sample.at > at || !sample.lines.e);
            (pulse.take_while(|sample| sample.lines.e).last().map_or(at, |rise| rise.at), at)
        });
        html! {
            @if !self.violations.is_empty() { h2 { "Violations" } }
            @for (index, breach) in self.violations.iter().enumerate() {
                section.card {
                    h3 { span.bad { (breach.rule) } " " (when(breach)) }
                    table {
                        tr { th { "Cause" } td { (breach.describe()) } }
                        tr { th { "Cure" } td { (breach.cure) } }
                    }
                    @if index == 0 && !bus.is_empty() { (waveform("The bus around the first violation found.", bus, strobe)) }
                }
            }
        }
    }

    fn transfer_table(&self) -> Markup {
        html! {
            details open[self.transfers.len() <= 60] {
                summary { (self.traffic()) }
                table {
                    @for transfer in &self.transfers {
                        @if transfer.omitted_before > 0 { tr { td {} td.faint { (transfer.omitted_before) " more lines" } } }
                        tr { td { (Moment(transfer.time_ns).to_string()) } td.bad[transfer.dropped] { code { (transfer.meaning) } } }
                    }
                }
            }
        }
    }
}
