//! Counts what the judge made of a recording's reads.

use lcdrig_model::Pace;
use lcdrig_model::profile::Key;
use lcdrig_text::units::Nanos;

use crate::check::{Cause, Judge, Read, Strobe, Why};
use crate::report::monitor::{ReadCounts, UncheckedReads};

const NOT_RECORDED: &str = "the data lines were undefined, or were sampled too soon after E rose";

#[derive(Clone, Default)]
pub(super) struct Reads {
    checked: u64,
    /// For each reason: how many, and the instant of the first cause.
    unchecked: Vec<(&'static str, u64, u64)>,
    /// The first busy time that is outside the oscillator's range but is no mismatch, and its instant.
    pub odd_pace: Option<(u64, Pace)>,
    /// The first read that differs after a wait which a slow controller could miss: its instant, the difference,
    /// and the instant of that wait.
    pub differs_after_wait: Option<(u64, String, u64)>,
}

impl Reads {
    /// `strobe` completes `read`, and the recording shows its lines `known`.
    #[inline]
    pub fn count(&mut self, strobe: &Strobe, read: &Read, known: u8, judge: &Judge) {
        let (at, controller) = (strobe.pulse.fell, judge.controller());
        if read.wrong() != 0 {
            self.checked += 1;
            return;
        }
        self.odd_pace = self.odd_pace.or(read.pace.map(|pace| (at, pace)));
        let Cause { why, at: since, .. } = judge.why_unchecked(strobe.is_status());
        let is_lost = why == Why::MarginalWait && read.compared != read.conventional;
        if is_lost && read.differs_harmlessly() {
            self.differs_after_wait.get_or_insert_with(|| (at, difference(strobe, read, read.conventional), since));
        }
        // A busy flag that may be either way has still been checked against its time window.
        let is_timed = strobe.is_status() && judge.knows_job && controller.is_work_sure() && controller.width().sure;
        match () {
            () if !is_lost && (read.compared != 0 || is_timed) => self.checked += 1,
            () if !is_lost && known == 0 => self.add_unchecked(NOT_RECORDED, at),
            () if !judge.knows_job => self.add_unchecked(Why::NotSeen.describe(), at),
            // Instant 0 may lie before the recording.
            () => self.add_unchecked(why.describe(), if since == 0 { at } else { since }),
        }
    }

    fn add_unchecked(&mut self, reason: &'static str, since: u64) {
        match self.unchecked.iter_mut().find(|(own, ..)| *own == reason) {
            Some((_, count, _)) => *count += 1,
            None => self.unchecked.push((reason, 1, since)),
        }
    }

    /// `origin` is the time that reports give to instant 0.
    pub fn counts(&self, origin: i64) -> ReadCounts {
        let group =
            |&(reason, count, at)| UncheckedReads { reason, count, since_ns: origin.saturating_add_unsigned(at) };
        let unchecked_because: Vec<_> = self.unchecked.iter().map(group).collect();
        let unchecked = unchecked_because.iter().map(|group| group.count).sum();
        ReadCounts { checked: self.checked, unchecked, unchecked_because }
    }
}

/// What is wrong with a read.
pub(super) fn describe_mismatch(strobe: &Strobe, read: &Read) -> String {
    read.wrong_pace().map_or_else(|| difference(strobe, read, read.compared), |pace| describe_pace(&pace))
}

/// How the `bits` of a read differ from the reference.
fn difference(strobe: &Strobe, read: &Read, bits: u8) -> String {
    let (kind, expected) =
        (if strobe.is_status() { "status" } else { "data" }, read.seen & !bits | read.expected & bits);
    format!("{kind} 0x{:02X} where it gives 0x{expected:02X}", read.seen)
}

/// A busy time beside its bound.
pub(super) fn describe_pace(pace: &Pace) -> String {
    let (state, side) = if pace.slow { ("still busy", "at most") } else { ("done", "at least") };
    let (elapsed, bound) = Nanos(pace.elapsed).beside(pace.bound);
    format!("{state} {elapsed} after {}, which should take {side} {bound}", pace.time.meaning())
}
