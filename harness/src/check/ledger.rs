//! The host's violations that no `expect violation` has matched yet.

use lcdrig_model::{Rule, Violation};

#[derive(Clone, Copy)]
struct Owed {
    first: Violation,
    /// The statement that first broke the rule.
    at: u32,
    /// A bit for each rule that was broken on the same strobe every time that this one was.
    companions: u32,
    /// Whether an expected rule explains every breach so far.
    covered: bool,
}

#[derive(Default)]
pub(crate) struct Ledger([Option<Owed>; Rule::ALL.len()]);

impl Ledger {
    /// Enters the violations of one strobe.
    pub fn enter(&mut self, violations: &[Violation], at: u32) {
        let companions = violations.iter().fold(0, |set, violation| set | 1 << violation.rule as u32);
        for &violation in violations {
            let owed = &mut self.0[violation.rule as usize];
            *owed = Some(match owed.filter(|owed| !owed.covered) {
                Some(owed) => Owed { companions: owed.companions & companions, ..owed },
                None => Owed { first: violation, at, companions, covered: false },
            });
        }
    }

    /// Strikes `rule` off. False if it was not broken.
    pub fn settle(&mut self, rule: Rule) -> bool {
        for owed in self.0.iter_mut().flatten() {
            owed.covered |= rule.covers(owed.first.rule) && owed.companions >> rule as u32 & 1 == 1;
        }
        self.0[rule as usize].take().is_some()
    }

    /// The earliest violation that is still owed, and its statement.
    pub fn outstanding(&self) -> Option<(Violation, u32)> {
        let owed = self.0.iter().flatten().filter(|owed| !owed.covered);
        owed.min_by_key(|owed| owed.first.at).map(|owed| (owed.first, owed.at))
    }
}
