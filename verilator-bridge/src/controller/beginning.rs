//! Runs the beginning of a case, leaving out whatever another case has already simulated.

use lcdrig_bus::{Observation, Op};

use super::history::{History, Step};
use super::server::{Mailbox, Request};
use super::snapshots::Snapshots;
use crate::Error;
use crate::sim::Simulation;

type Design = Simulation<Mailbox>;

/// A case for as long as it may be the same as another.
pub(super) struct Beginning {
    seed: u64,
    history: History,
    seen: Vec<Observation>,
    /// The time of the last snapshot on its way.
    saved_at: u64,
    is_over: bool,
}

/// Where a case gets its processes.
pub(super) struct Supply<'a> {
    pub snapshots: &'a Snapshots,
    pub spawn: &'a dyn Fn() -> Result<Design, Error>,
}

impl Beginning {
    pub fn new(seed: u64) -> Self {
        Self { seed, history: History::new(), seen: Vec::new(), saved_at: 0, is_over: false }
    }

    /// The case's design, which is powered on now if no snapshot has been of use.
    pub fn design<'a>(&self, design: &'a mut Option<Design>, supply: &Supply) -> Result<&'a mut Design, Error> {
        match design {
            Some(design) => Ok(design),
            none => {
                let design = none.insert(supply.snapshots.blank(supply.spawn)?);
                design.request(Request::Begin { seed: self.seed })?;
                Ok(design)
            }
        }
    }

    /// Notes that the design is looked at, which may take time.
    pub fn note(&mut self, look: &str) {
        self.history.note(look);
    }

    /// Does as [`Simulation::execute`] does, and may replace `design` with one that is further on.
    pub fn execute(
        &mut self,
        design: &mut Option<Design>,
        supply: &Supply,
        mut ops: &[Op],
        seen: &mut Vec<Observation>,
    ) -> Result<(), Error> {
        if !self.is_over {
            let (steps, seen_before);
            ((steps, ops), seen_before) = (self.history.extend(ops), self.seen.len());
            let outcome = self.take(&steps, design, supply);
            seen.extend_from_slice(&self.seen[seen_before..]);
            // After a time-out or a death, the history holds operations that were not run.
            self.is_over = !ops.is_empty() || !matches!(outcome, Ok(true));
            if !outcome? {
                return Ok(());
            }
        }
        self.design(design, supply)?.execute(ops, seen)?;
        Ok(())
    }

    /// False if a poll timed out.
    fn take(&mut self, steps: &[Step], design: &mut Option<Design>, supply: &Supply) -> Result<bool, Error> {
        let partings = supply.snapshots.partings(steps);
        let (mut done, mut ops) = (0, Vec::new());
        if let Some((index, snapshot)) = supply.snapshots.furthest(self.seed, steps)
            && let Some(copy) = snapshot.branch()
        {
            self.seen.clone_from(&snapshot.seen);
            self.saved_at = design.insert(copy).now();
            (done, ops) = (index + 1, steps[index].settings.ops().to_vec());
        }
        let design = self.design(design, supply)?;
        // A later case may part sooner than any has yet, so the end of a long wait is worth a snapshot too.
        let idles = |index: usize| matches!(steps[index].op, Op::Wait(_) | Op::After(_) | Op::Poll);
        let (first, end) = (done, partings.last().map_or(0, |last| last + 1));
        for index in (first..end).filter(|index| partings.contains(index) || idles(*index) && !idles(index + 1)) {
            let since = if partings.contains(&index) { self.saved_at } else { design.now() };
            ops.extend(steps[done..=index].iter().map(|step| step.op));
            if !design.execute(&std::mem::take(&mut ops), &mut self.seen)? {
                return Ok(false);
            }
            done = index + 1;
            if design.now() - since >= supply.snapshots.spacing_ns {
                supply.snapshots.keep(self.seed, steps[index].key, design, &self.seen);
                self.saved_at = design.now();
            }
        }
        ops.extend(steps[done..].iter().map(|step| step.op));
        Ok(design.execute(&ops, &mut self.seen)?)
    }
}
