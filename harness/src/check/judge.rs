//! Holds each observation to the reference.
//!
//! The reference is fed the strobes at the times that the backend made them, and the busy flag as
//! the backend showed it. So it knows, for this very run, which bits a correct controller must show.

use std::collections::BTreeMap;

use lcdrig_bus::{Access, BUSY_FLAG, Observation, Strobe, Timing, Transfer, Width};
use lcdrig_model::profile::Key;
use lcdrig_model::{Controller, Pace, Pulse, Reading, Rule};
use lcdrig_text::units::Nanos;

use super::ledger::Ledger;
use super::outcome::Mismatch;
use super::{Findings, Trace};

pub(crate) const UNSPECIFIED: &str = "unspecified, and the backend has its own way";

/// What the judge is told of each thing that the host did, in order.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    /// The byte of the scenario at which its statement starts.
    pub at: u32,
    pub kind: StepKind,
}

#[derive(Clone, Copy)]
pub(crate) enum StepKind {
    Transfer(Access, Claim),
    Poll,
    PowerCycle,
    Width(Width),
    /// The next timing in [`Judge::coming_timings`].
    Timing,
    ExpectViolation(Rule),
}

/// What the scenario says of a transfer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Claim {
    Nothing,
    Reads {
        value: u8,
        mask: u8,
    },
    NotAddress(u8),
    /// The harness made it, so a violation is not the scenario's.
    Housekeeping,
}

pub(crate) struct Judge {
    pub oracle: Controller,
    pub strict: bool,
    pub findings: Findings,
    pub trace: Trace,
    pub ledger: Ledger,
    pub coming_timings: std::collections::VecDeque<Timing>,
    /// The statements whose expectation could not be checked, and why.
    pub unchecked: BTreeMap<u32, &'static str>,
    /// How many steps have been judged.
    pub steps: u64,
    /// The backend's clock when the case began.
    pub origin: Option<u64>,
    pub width: Width,
    timing: Timing,
    timing_breaks_rules: bool,
    is_held_to_a_twin: bool,
    paces_noted: u64,
}

impl Judge {
    pub fn new(oracle: Controller, strict: bool, findings: Findings) -> Self {
        Self {
            is_held_to_a_twin: oracle.registers().profile().is_measured(),
            oracle,
            strict,
            findings,
            trace: Trace::default(),
            ledger: Ledger::default(),
            coming_timings: Default::default(),
            unchecked: BTreeMap::new(),
            steps: 0,
            origin: None,
            width: Width::Eight,
            timing: Timing::DEFAULT,
            timing_breaks_rules: false,
            paces_noted: 0,
        }
    }

    /// Judges `steps` as far as `seen` reaches, and says how many that was.
    pub fn judge(&mut self, steps: &[Step], seen: &[Observation]) -> Result<usize, Box<Mismatch>> {
        let mut seen = seen.iter();
        for (index, &Step { at, kind }) in steps.iter().enumerate() {
            let observation = match kind {
                StepKind::Transfer(..) | StepKind::Poll | StepKind::PowerCycle => match seen.next() {
                    None => return Ok(index),
                    observation => observation,
                },
                _ => None,
            };
            self.steps += 1;
            match (kind, observation) {
                (StepKind::Transfer(access, claim), Some(Observation::Transfer(transfer))) => {
                    self.transfer(at, access, claim, transfer)?;
                }
                (StepKind::Poll, Some(Observation::Polled { busy, last })) => self.poll(at, *busy, last)?,
                (StepKind::PowerCycle, Some(&Observation::PoweredOn(instant))) => {
                    self.note_time(instant);
                    self.oracle.power_on(instant);
                }
                (StepKind::Width(width), _) => self.width = width,
                (StepKind::Timing, _) => self.next_timing(),
                (StepKind::ExpectViolation(rule), _) => self.expect_violation(at, rule)?,
                _ => return Err(Mismatch::new(at, "the backend answered with the wrong kind of observation")),
            }
        }
        Ok(steps.len())
    }

    /// Fails on a violation that no line expected.
    pub fn close_ledger(&mut self) -> Result<(), Box<Mismatch>> {
        let Some((violation, at)) = self.ledger.outstanding() else { return Ok(()) };
        let mut wrong = Mismatch::new(at, format!("the host broke a rule, {violation}")).blameless();
        let rule = violation.rule;
        wrong.help = Some(format!("{}; or, if it is meant, add `expect violation {}`", rule.cure(), rule.name()));
        self.findings.simulated_ns = violation.at.saturating_sub(self.origin.unwrap_or(0));
        Err(wrong)
    }

    /// Moves the case's clock on to `instant`, and gives the time since the case began.
    #[inline]
    pub fn note_time(&mut self, instant: u64) -> u64 {
        self.findings.simulated_ns = instant.saturating_sub(*self.origin.get_or_insert(instant));
        self.findings.simulated_ns
    }

    fn next_timing(&mut self) {
        self.timing = self.coming_timings.pop_front().unwrap_or(self.timing);
        let breaks = |read| self.oracle.times().broken_by(&self.timing, read).next().is_some();
        self.timing_breaks_rules = breaks(false) || breaks(true);
    }

    fn expect_violation(&mut self, at: u32, rule: Rule) -> Result<(), Box<Mismatch>> {
        self.oracle.confirm_violations();
        self.enter_violations(at, Claim::Nothing);
        if !self.ledger.settle(rule) {
            let other = self.ledger.outstanding().map_or("no violation", |(other, _)| other.rule.name());
            let mut wrong = Mismatch::new(at, "the host has not broken this rule").values(rule.name(), other);
            let is_start_up = matches!(rule, Rule::PowerOnWait | Rule::InitWait);
            wrong.help = is_start_up
                .then(|| "`init` and `pace busy` wait as they should; use `pace none` and `nibble 3`".into());
            return Err(wrong.blameless());
        }
        self.findings.confirmed += 1;
        Ok(())
    }

    #[cold]
    fn enter_violations(&mut self, at: u32, claim: Claim) {
        let theirs = |rule| claim != Claim::Housekeeping || rule != Rule::InvalidAddress;
        let violations: Vec<_> = self.oracle.take_violations().filter(|violation| theirs(violation.rule)).collect();
        self.ledger.enter(&violations, at);
    }

    #[inline(always)]
    fn strobe(&mut self, at: u32, claim: Claim, strobe: Strobe, fell: u64, seen: u8) -> Reading {
        let since_origin = self.note_time(fell);
        self.trace.push(since_origin, strobe, seen, self.timing);
        let data = if strobe.rw { seen } else { strobe.data | !strobe.driven };
        let pulse =
            Pulse { rose: fell.saturating_sub(self.timing.pulse.into()), fell, rs: strobe.rs, rw: strobe.rw, data };
        if let Some(coverage) = &mut self.findings.coverage {
            coverage.record(&self.oracle, &pulse);
        }
        let mut reading = self.oracle.strobe(pulse);
        if self.timing_breaks_rules {
            let broken: Vec<_> = self.oracle.times().broken_by(&self.timing, strobe.rw).collect();
            for (rule, measured, limit) in broken {
                self.oracle.breach(rule, fell, Some((measured, limit)));
                reading.sure = 0;
            }
        }
        if self.oracle.has_violations() {
            self.enter_violations(at, claim);
        }
        reading
    }

    /// Feeds the reference one transfer, and gives what the host should have read.
    #[inline(always)]
    fn feed(&mut self, at: u32, access: Access, claim: Claim, transfer: &Transfer) -> Reading {
        let (opening, closing) = access.strobes(self.width);
        let open_lines = !self.width.lines();
        let high = self.strobe(at, claim, opening, transfer.first, transfer.data | open_lines);
        let Some(closing) = closing else { return high };
        let low = self.strobe(at, claim, closing, transfer.last, transfer.data << 4 | open_lines);
        let join = |high: u8, low: u8| high & 0xF0 | low >> 4;
        Reading {
            value: join(high.value, low.value),
            sure: join(high.sure, low.sure),
            conventional: join(high.conventional, low.conventional),
            pace: high.pace.or(low.pace),
        }
    }

    #[inline]
    fn transfer(&mut self, at: u32, access: Access, claim: Claim, transfer: &Transfer) -> Result<(), Box<Mismatch>> {
        self.findings.transfers += 1;
        let reading = self.feed(at, access, claim, transfer);
        if !matches!(access, Access::Read | Access::Status) {
            return Ok(());
        }
        self.hold(at, access, &reading, transfer.data, 0xFF)?;
        match claim {
            Claim::Reads { value, mask } => self.expect_bits(at, access, &reading, transfer.data, (value, mask)),
            Claim::NotAddress(address) => self.expect_other_address(at, transfer.data, address),
            Claim::Nothing | Claim::Housekeeping => Ok(()),
        }
    }

    /// The earlier expectations are this one's premises.
    fn expect_other_address(&mut self, at: u32, seen: u8, address: u8) -> Result<(), Box<Mismatch>> {
        if !self.unchecked.is_empty() {
            self.unchecked.insert(at, UNSPECIFIED);
        } else if seen & !BUSY_FLAG == address {
            let observed = show(Access::Status, seen, !BUSY_FLAG);
            let mut wrong =
                Mismatch::new(at, "the address counter holds what it must not").values("any other", observed);
            wrong.transfer = Some(name(Access::Status));
            return Err(wrong);
        } else {
            self.findings.confirmed += 1;
        }
        Ok(())
    }

    fn expect_bits(
        &mut self,
        at: u32,
        access: Access,
        reading: &Reading,
        seen: u8,
        (value, mask): (u8, u8),
    ) -> Result<(), Box<Mismatch>> {
        let held = self.held(reading);
        let differing = (seen ^ value) & mask;
        // An expectation may state the convention; a measured unit has its own, which no scenario knows.
        let unconventional = if self.is_held_to_a_twin { 0 } else { reading.value ^ value };
        if differing & (held | unconventional) != 0 {
            let [expected, observed] = [value, seen].map(|byte| show(access, byte, mask));
            let mut wrong = Mismatch::new(at, "the scenario expects something else").values(expected, observed);
            wrong.transfer = Some(name(access));
            wrong.help = Some(format!("the reference gives {}", show(access, reading.value, mask)));
            return Err(wrong.blameless());
        }
        if differing != 0 && held & mask == 0 {
            self.unchecked.insert(at, UNSPECIFIED);
        } else {
            self.findings.confirmed += 1;
        }
        Ok(())
    }

    #[inline]
    fn poll(&mut self, at: u32, busy: Option<u64>, last: &Transfer) -> Result<(), Box<Mismatch>> {
        self.findings.transfers += 1;
        let (time, started, _) = self.oracle.work();
        let timed_out = last.data & BUSY_FLAG != 0;
        if let Some(first) = busy.filter(|_| !timed_out) {
            let earlier = Transfer { first, last: first + last.last.saturating_sub(last.first), data: BUSY_FLAG };
            let reading = self.feed(at, Access::Status, Claim::Nothing, &earlier);
            self.hold(at, Access::Status, &reading, BUSY_FLAG, BUSY_FLAG)?;
            if self.oracle.width().sure {
                self.findings
                    .measured
                    .record(time, (first.saturating_sub(started), last.first.saturating_sub(started)));
            }
        }
        let reading = self.feed(at, Access::Status, Claim::Nothing, last);
        if timed_out && self.held(&reading) & BUSY_FLAG != 0 && reading.value & BUSY_FLAG == 0 {
            let waited = Nanos(last.first.saturating_sub(started));
            let mut wrong = Mismatch::new(at, format!("the busy flag never cleared after {}", time.meaning()));
            wrong.transfer = Some("busy poll");
            return Err(wrong.values("busy 0", format!("busy 1 after {waited}")));
        }
        // A flag seen low in time is a check, though no single bit of it was sure.
        self.findings.checks += u64::from(!timed_out && self.oracle.width().sure);
        self.hold(at, Access::Status, &reading, last.data, 0xFF)
    }

    #[inline]
    fn held(&self, reading: &Reading) -> u8 {
        if self.strict { reading.conventional } else { reading.sure }
    }

    /// Holds the bits `known` of what was `seen` to the reference.
    #[inline]
    fn hold(&mut self, at: u32, access: Access, reading: &Reading, seen: u8, known: u8) -> Result<(), Box<Mismatch>> {
        let held = self.held(reading) & known;
        self.findings.checks += u64::from(held != 0);
        let differing = (seen ^ reading.value) & held;
        if differing != 0 {
            return Err(explain(at, access, reading, seen, held));
        }
        if let Some(pace) = reading.pace {
            // A quick controller is quick every time, and the note is the same.
            let kind = 1 << (2 * pace.time.index() + usize::from(pace.slow));
            if self.paces_noted & kind == 0 {
                self.paces_noted |= kind;
                self.note_pace(pace);
            }
        }
        Ok(())
    }

    #[cold]
    fn note_pace(&mut self, pace: Pace) {
        let way = if pace.slow { "slower" } else { "quicker" };
        let note = format!(
            "{} is {way} than the {} that the oscillator's range gives",
            pace.time.meaning(),
            Nanos(pace.bound)
        );
        self.findings.notes.insert(note);
    }
}

#[cold]
fn explain(at: u32, access: Access, reading: &Reading, seen: u8, held: u8) -> Box<Mismatch> {
    let differing = (seen ^ reading.value) & held;
    let mut wrong = match (access, reading.pace) {
        (Access::Status, Some(Pace { time, elapsed, bound, slow })) if differing & BUSY_FLAG != 0 => {
            let (elapsed, bound) = (Nanos(elapsed), Nanos(bound));
            if slow {
                Mismatch::new(at, format!("{} is too slow", time.meaning()))
                    .values(format!("done within {bound}"), format!("still busy after {elapsed}"))
            } else {
                Mismatch::new(at, format!("{} is too quick", time.meaning()))
                    .values(format!("busy for at least {bound}"), format!("done within {elapsed}"))
            }
        }
        _ => {
            let what = match (access, differing & BUSY_FLAG) {
                (Access::Read, _) => "the data read",
                (_, 0) => "the address counter",
                _ => "the busy flag",
            };
            Mismatch::new(at, format!("{what} differs from the reference's"))
                .values(show(access, reading.value, held), show(access, seen, held))
        }
    };
    wrong.transfer = Some(name(access));
    if differing & reading.sure == 0 {
        wrong.help =
            Some("no datasheet fixes this; only --strict holds a backend to the reference's convention".into());
    }
    wrong
}

fn name(access: Access) -> &'static str {
    if access == Access::Read { "data read" } else { "status read" }
}

/// The part of a byte that `mask` touches, in words.
fn show(access: Access, byte: u8, mask: u8) -> String {
    let (flag, address) = (format!("busy {}", byte >> 7), format!("ac 0x{:02X}", byte & !BUSY_FLAG));
    match (access, mask & BUSY_FLAG, mask & !BUSY_FLAG) {
        (Access::Status, _, 0) => flag,
        (Access::Status, 0, _) => address,
        (Access::Status, ..) => format!("{flag}, {address}"),
        _ if byte.is_ascii_graphic() || byte == b' ' => format!("0x{byte:02X} \"{}\"", char::from(byte)),
        _ => format!("0x{byte:02X}"),
    }
}
