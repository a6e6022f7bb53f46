//! The findings as text. What matters most comes last, where it stays on the screen.

use super::breaches::Breach;
use super::log::Transfer;
use super::safety::Fitness;
use super::{Findings, Moment};
use crate::check::printable;
use crate::error::Status;
use crate::report::screens::boxed;
use crate::report::table::{BAD, BOLD, DOUBTFUL, GOOD, paint, table};

const FIRST_TRANSFERS: usize = 60;
const LAST_TRANSFERS: usize = 20;
const LINE: usize = 110;

impl Findings {
    /// With `verbose`, it lists every transfer that was kept.
    pub fn to_terminal(&self, verbose: bool) -> String {
        let mut head = vec![["Display".to_owned(), self.display()], ["Traffic".to_owned(), self.traffic()]];
        head.extend(self.map.iter().map(|map| ["Channels".to_owned(), map.clone()]));
        head.extend(self.waves.iter().map(|file| ["Waves".to_owned(), file.clone()]));
        let screen =
            boxed(&self.rows, &[]).into_iter().chain([self.state.describe()]).map(|line| format!("  {line}\n"));
        let sentences = |sentences: &[String]| sentences.iter().map(|sentence| paragraph("  - ", sentence)).collect();
        let hints = self
            .hints
            .iter()
            .map(|hint| format!("  {}\n{}", paint(DOUBTFUL, hint.hint), paragraph("    ", &hint.text)));
        let sections: [(&str, String); 8] = [
            ("Assumed", sentences(&self.assumptions)),
            ("Transfers", transfers(&self.transfers, verbose)),
            ("Not checkable", sentences(&self.gaps())),
            ("Chips, as far as was checked", if self.strobes == 0 { String::new() } else { chips(&self.chips) }),
            ("Screen", screen.collect()),
            ("Violations", self.violations.iter().map(breach).collect()),
            ("Expected rows", self.row_checks()),
            ("Hints", hints.collect()),
        ];
        let mut text = format!("{}\n{}", paint(BOLD, &self.source), table("  ", &head));
        for (title, body) in sections.into_iter().filter(|(_, body)| !body.is_empty()) {
            text += &format!("\n{}\n{body}", paint(BOLD, title));
        }
        text + &format!("\n{}\n", paint(if self.status() == Status::Success { GOOD } else { BAD }, self.verdict()))
    }

    fn row_checks(&self) -> String {
        let line = |check: &super::RowCheck| {
            let (row, shown) = (check.row, printable(self.rows[check.row].trim_end_matches(' ')));
            match check.met {
                true => format!("  row {row} shows \"{shown}\", as expected\n"),
                false => {
                    format!("  {}\n", paint(BAD, format!("row {row} shows \"{shown}\", not \"{}\"", check.expected)))
                }
            }
        };
        self.expectations.iter().map(line).collect()
    }
}

fn transfers(transfers: &[Transfer], verbose: bool) -> String {
    let shown = if verbose { transfers.len() } else { transfers.len().min(FIRST_TRANSFERS + LAST_TRANSFERS) };
    let hidden = FIRST_TRANSFERS..FIRST_TRANSFERS + transfers.len() - shown;
    let width = transfers.iter().map(|transfer| Moment(transfer.time_ns).to_string().len()).max().unwrap_or(0);
    let (mut text, mut omitted) = (String::new(), 0);
    for (index, transfer) in transfers.iter().enumerate() {
        omitted += transfer.omitted_before;
        if hidden.contains(&index) {
            omitted += 1;
            continue;
        }
        if omitted > 0 {
            let more = if verbose { "--save keeps them all" } else { "--verbose shows more" };
            text += &format!("  {:>width$}  {} more lines; {more}\n", "...", std::mem::take(&mut omitted));
        }
        let meaning = if transfer.dropped { paint(BAD, &transfer.meaning) } else { transfer.meaning.clone() };
        text += &format!("  {:>width$}  {meaning}\n", Moment(transfer.time_ns).to_string());
    }
    text
}

fn chips(chips: &[Fitness]) -> String {
    let row = |fitness: &Fitness| {
        let style = if fitness.safe { GOOD } else { DOUBTFUL };
        [fitness.chip.clone(), paint(if fitness.breaks.is_empty() { style } else { BAD }, fitness.describe())]
    };
    table("  ", &chips.iter().map(row).collect::<Vec<_>>())
}

fn breach(breach: &Breach) -> String {
    let (what, cure) = (paragraph("    ", &breach.describe()), paragraph("    ", &format!("cure: {}", breach.cure)));
    format!("  {} {}\n{what}{cure}", paint(BAD, breach.rule), when(breach))
}

pub(super) fn when(breach: &Breach) -> String {
    match breach.count {
        1 => format!("at {}", Moment(breach.time_ns)),
        count => format!("{count} times, from {} to {}", Moment(breach.time_ns), Moment(breach.last_time_ns)),
    }
}

/// `text` broken between words. The first line starts with `lead`, and the rest under its end.
fn paragraph(lead: &str, text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < LINE => *line += &format!(" {word}"),
            _ => lines.push(word.to_owned()),
        }
    }
    format!("{lead}{}\n", lines.join(&format!("\n{}", " ".repeat(lead.len()))))
}
