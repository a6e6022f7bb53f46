//! The host's violations that no `expect violation` has matched yet.

use lcdrig_model::{Rule, Violation};

#[derive(Clone, Copy)]
struct Unmatched {
    first: Violation,
    /// The statement that first broke the rule.
    at: u32,
    /// A bit for each rule that was broken on the same strobe every time that this one was.
    companions: u32,
    /// Whether an expected rule explains every violation so far.
    covered: bool,
}

#[derive(Default)]
pub(crate) struct Ledger([Option<Unmatched>; Rule::ALL.len()]);

impl Ledger {
    /// Enters the violations of one strobe.
    pub fn enter(&mut self, violations: &[Violation], at: u32) {
        let companions = violations.iter().fold(0, |set, violation| set | 1 << violation.rule as u32);
        for &violation in violations {
            let entry = &mut self.0[violation.rule as usize];
            *entry = Some(match entry.filter(|entry| !entry.covered) {
                Some(entry) => Unmatched { companions: entry.companions & companions, ..entry },
                None => Unmatched { first: violation, at, companions, covered: false },
            });
        }
    }

    /// Strikes `rule` off. False if it was not broken.
    pub fn settle(&mut self, rule: Rule) -> bool {
        for entry in self.0.iter_mut().flatten() {
            entry.covered |= rule.covers(entry.first.rule) && entry.companions >> rule as u32 & 1 == 1;
        }
        self.0[rule as usize].take().is_some()
    }

    /// The earliest violation that is still unmatched, and its statement.
    pub fn outstanding(&self) -> Option<(Violation, u32)> {
        let entry = self.0.iter().flatten().filter(|entry| !entry.covered);
        entry.min_by_key(|entry| entry.first.at).map(|entry| (entry.first, entry.at))
    }
}
