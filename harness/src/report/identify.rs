//! The result of `identify`, and how the terminal shows it.

use std::cmp::Reverse;
use std::fmt::Write;

use serde::Serialize;

use super::table::{BAD, CAUTION, GOOD, headings, paint, table};
use super::units::give_or_take;

/// What `identify` found.
#[derive(Serialize)]
pub(crate) struct Ranking {
    pub backend: String,
    /// The names of all that fit, best first.
    pub candidates: Vec<String>,
    pub conclusion: String,
    /// What is wrong with the unit, whichever chip it is. The conclusion repeats them.
    pub warnings: Vec<String>,
    pub times: Vec<MeasuredTime>,
    pub chips: Vec<Fit>,
    pub caveat: &'static str,
}

#[derive(Serialize)]
pub(crate) struct MeasuredTime {
    pub name: &'static str,
    pub ns: u64,
    pub plus_minus_ns: u64,
}

/// How one chip fares.
#[derive(Serialize)]
pub(crate) struct Fit {
    pub name: String,
    pub fits: bool,
    /// The grade of its times.
    pub basis: &'static str,
    /// The oscillator that would give its times.
    pub oscillator_hz: Option<u64>,
    /// Set if that oscillator is outside its range.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub out_of_range: Option<String>,
    pub evidence_for: Vec<String>,
    pub evidence_against: Vec<String>,
    /// Lower is better.
    #[serde(skip)]
    pub rank: (bool, bool, u64, u64, Reverse<usize>),
}

impl Ranking {
    pub fn to_terminal(&self) -> String {
        let mut text = String::new();
        if !self.chips.is_empty() {
            let times =
                self.times.iter().map(|time| vec![time.name.to_owned(), give_or_take(time.ns, time.plus_minus_ns)]);
            text += &table("", &[headings(["time", "measured"])].into_iter().chain(times).collect::<Vec<_>>());
            let mut rows = vec![headings(["chip", "fits", "figures", "evidence"])];
            for fit in &self.chips {
                let (word, evidence) = if fit.fits {
                    (paint(GOOD, "yes"), &fit.evidence_for)
                } else {
                    (paint(BAD, "no"), &fit.evidence_against)
                };
                let mut lead = vec![fit.name.clone(), word, fit.basis.to_owned()];
                for line in evidence.iter().chain(fit.out_of_range.iter().filter(|_| fit.fits)) {
                    rows.push([std::mem::replace(&mut lead, vec![String::new(); 3]), vec![line.clone()]].concat());
                }
            }
            _ = writeln!(text, "\n{}", table("", &rows));
        }
        let style = match (&self.candidates[..], &self.warnings[..]) {
            ([], _) => BAD,
            (_, []) => GOOD,
            _ => CAUTION,
        };
        text + &format!("{}: {}\n{}\n", self.backend, paint(style, &self.conclusion), self.caveat)
    }
}
