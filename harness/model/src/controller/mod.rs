//! The controller strobe by strobe: nibbles, busy times and the host's rules.

mod execute;
mod job;
mod speed;
mod unknown;

use std::sync::Arc;

use job::Job;
pub use job::Pace;
use lcdrig_bus::{BUSY_FLAG, Width, join_nibbles};
use speed::Speed;

use crate::profile::{Behaviour, Edge, Key, Time, Wait};
use crate::startup::Startup;
use crate::{Conditions, Profile, Registers, Rule, Screen, StuckBit, Sure, Times, Violation};

/// One pulse of E. Instants are nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulse {
    /// When E rose.
    pub rose: u64,
    /// When it fell.
    pub fell: u64,
    /// Register select.
    pub rs: bool,
    /// High for a read.
    pub rw: bool,
    /// DB7-0 as E fell. In a read, what the host saw.
    pub data: u8,
}

/// What a read should have shown on DB7-0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Reading {
    /// What the reference shows.
    pub value: u8,
    /// The bits in which every correct controller agrees with it.
    pub sure: u8,
    /// Those, and the bits that the conventions fix whatever the oscillator.
    pub conventional: u8,
    /// Set if the busy flag that the host saw was outside its window.
    pub pace: Option<Pace>,
}

/// The first half of a 4-bit transfer.
#[derive(Clone, Copy, Debug)]
struct Half {
    rs: bool,
    rw: bool,
}

/// The reference controller, driven a strobe at a time.
///
/// A read strobe carries what the host saw, so the controller can follow another device's busy flag
/// and judge it.
#[derive(Clone, Debug)]
pub struct Controller {
    registers: Registers,
    times: Times,
    resolution: u64,
    /// The same, for the edges of a strobe.
    edge_resolution: u64,
    trusts_waits: bool,
    speed: Speed,
    marginal_waits: u64,
    job: Job,
    startup: Startup,
    /// The interface's width; unknown when that or the nibble phase is.
    width: Sure<Width>,
    half: Option<Half>,
    high_nibble: u8,
    powered_at: Option<u64>,
    /// Whether the host has seen the power-on reset end.
    reset_seen: bool,
    last_pulse: Option<(u64, u64)>,
    /// The least that the host has left for each [`Edge`].
    shortest: [u64; Edge::ALL.len()],
    violations: Vec<Violation>,
}

impl Controller {
    /// A controller that was powered on at time 0.
    pub fn new(profile: Arc<Profile>, conditions: Conditions) -> Self {
        let times = Times::new(&profile, conditions);
        Self::reset(Registers::new(profile, None), times, conditions.resolution, 0)
    }

    fn reset(registers: Registers, times: Times, resolution: u64, at: u64) -> Self {
        Self {
            registers,
            job: Job::new(Time::PowerOn, at, &times, 0),
            times,
            resolution,
            edge_resolution: resolution,
            trusts_waits: false,
            speed: Speed::UNKNOWN,
            marginal_waits: 0,
            startup: Startup::new(),
            width: Sure { value: Width::Eight, sure: true },
            half: None,
            high_nibble: 0,
            powered_at: Some(at),
            reset_seen: false,
            last_pulse: None,
            shortest: [u64::MAX; Edge::ALL.len()],
            violations: Vec::new(),
        }
    }

    /// Power comes on afresh.
    pub fn power_on(&mut self, at: u64) {
        let registers = Registers::new(self.registers.profile().clone(), self.registers.stuck());
        let violations = std::mem::take(&mut self.violations);
        *self = Self {
            violations,
            edge_resolution: self.edge_resolution,
            trusts_waits: self.trusts_waits,
            speed: self.speed.clone(),
            marginal_waits: self.marginal_waits,
            shortest: self.shortest,
            ..Self::reset(registers, self.times.clone(), self.resolution, at)
        };
    }

    /// The least that the host has left for `edge`, if it has been measured.
    pub fn shortest(&self, edge: Edge) -> Option<u64> {
        Some(self.shortest[edge.index()]).filter(|&ns| ns != u64::MAX)
    }

    /// From here a wait that breaks no rule leaves the state known, though a slow oscillator would need more.
    /// That suits a bus on which the reference itself answers.
    pub fn trust_waits(&mut self) {
        self.trusts_waits = true;
    }

    /// From here the edges of each strobe are exact, however coarsely its instant is known.
    pub fn time_edges_exactly(&mut self) {
        self.edge_resolution = 0;
    }

    /// How many waits broke no rule, but were too short for a controller that has not shown that it is quick.
    #[inline]
    pub fn marginal_waits(&self) -> u64 {
        self.marginal_waits
    }

    /// Whether every correct controller is doing what [`Self::work`] says.
    #[inline]
    pub fn is_work_sure(&self) -> bool {
        self.job.sure
    }

    /// Kills one bit of RAM for good.
    pub fn stick(&mut self, stuck: StuckBit) {
        self.registers.stick(stuck);
    }

    /// The registers and memories.
    pub fn registers(&self) -> &Registers {
        &self.registers
    }

    /// The chip's times under the conditions given.
    pub fn times(&self) -> &Times {
        &self.times
    }

    /// The interface's width, and whether that and the nibble phase are sure.
    pub fn width(&self) -> Sure<Width> {
        self.width
    }

    /// Whether the reference is still at work at `at`.
    pub fn is_busy(&self, at: u64) -> bool {
        self.job.busy_at(at)
    }

    /// Whether half of a 4-bit transfer has come.
    pub fn is_mid_byte(&self) -> bool {
        self.half.is_some()
    }

    /// The byte that a write strobe with these data lines would complete, if it would.
    pub fn would_complete(&self, lines: u8) -> Option<u8> {
        match self.width.value {
            Width::Eight => Some(lines),
            Width::Four => self.half.map(|_| join_nibbles(self.high_nibble, lines)),
        }
    }

    /// What the controller was last given to do, when, and when the reference finishes it.
    pub fn work(&self) -> (Time, u64, u64) {
        (self.job.time, self.job.started, self.job.ends)
    }

    /// What is on the screen, once the last transfer has been executed.
    pub fn screen(&self) -> Screen {
        Screen::new(&self.registers)
    }

    /// Whether a blinking cell is all lit at `at`, by convention.
    pub fn blink_is_lit(&self, at: u64) -> bool {
        let half_period = self.times.window(Time::Blink).nominal.max(1);
        at.saturating_sub(self.powered_at.unwrap_or(0)) / half_period % 2 == 1
    }

    /// Hands over the violations found since the last call.
    #[inline]
    pub fn take_violations(&mut self) -> std::vec::Drain<'_, Violation> {
        self.violations.drain(..)
    }

    /// Whether [`Self::take_violations`] has any to give.
    #[inline]
    pub fn has_violations(&self) -> bool {
        !self.violations.is_empty()
    }

    /// Stops waiting to see whether a late function set was the start of a wake-up, and reports it.
    pub fn confirm_violations(&mut self) {
        self.violations.extend(self.startup.deferred.take());
    }

    /// Records a violation of bus timing, after which nothing is sure.
    #[cold]
    pub fn record_violation(&mut self, rule: Rule, at: u64, times: Option<(u64, u64)>) {
        self.violations.push(Violation { rule, at, times, byte: None });
        self.lose_track(at);
    }

    /// Records a violation if `measured` is surely short of `edge`.
    #[inline]
    pub fn check_edge(&mut self, rule: Rule, edge: Edge, at: u64, measured: u64) {
        let limit = self.times.edge(edge);
        self.shortest[edge.index()] = measured.min(self.shortest[edge.index()]);
        if measured.saturating_add(self.edge_resolution) < limit {
            self.record_violation(rule, at, Some((measured, limit)));
        }
    }

    /// What the reference drives at `at` in a read: the levels, and which lines.
    #[inline]
    pub fn output(&self, rs: bool, at: u64) -> (u8, u8) {
        let byte = if rs { self.registers.data().0 } else { self.status(at) };
        let second = self.half.is_some_and(|half| !self.restarts(half, rs, true));
        match self.width.value {
            Width::Eight => (byte, 0xFF),
            Width::Four => {
                let driven = if self.does(Behaviour::DrivesLowLines) { 0xFF } else { 0xF0 };
                (if second { byte << 4 | byte & 0x0F } else { byte } | !driven, driven)
            }
        }
    }

    /// Takes one strobe. For a read, gives what it should have shown.
    #[inline(always)]
    pub fn strobe(&mut self, pulse: Pulse) -> Reading {
        if let Some((rose, fell)) = self.last_pulse.replace((pulse.rose, pulse.fell)) {
            self.check_edge(Rule::ECycle, Edge::Cycle, pulse.fell, pulse.rose.saturating_sub(rose));
            self.check_edge(Rule::ELow, Edge::Low, pulse.fell, pulse.rose.saturating_sub(fell));
        }
        if let Some(half) = self.half.filter(|half| (half.rs, half.rw) != (pulse.rs, pulse.rw)) {
            self.record_violation(Rule::NibblePhase, pulse.fell, None);
            self.half = self.half.filter(|_| !self.restarts(half, pulse.rs, pulse.rw));
        }
        if pulse.rw && !pulse.rs {
            return self.read_status(&pulse);
        }
        let busy = self.job.busy_at(pulse.fell);
        let uncertain = self.check_readiness(&pulse, busy);
        let woken = self.follow_startup(&pulse, uncertain);
        let reading = if pulse.rw { self.expect_data(uncertain) } else { Reading::default() };
        let dropped = busy && self.does(Behaviour::DropsWhileBusy);
        if !(dropped && self.width.value == Width::Four && !self.does(Behaviour::BusyStrobesFlipPhase))
            && let Some(byte) = self.advance(&pulse)
            && !dropped
        {
            self.complete(&pulse, byte);
        }
        if uncertain || !self.width.sure {
            self.may_have_missed(&pulse, woken);
        }
        reading
    }

    #[inline]
    fn does(&self, behaviour: Behaviour) -> bool {
        self.registers.profile().behaviour[behaviour].value
    }

    fn restarts(&self, half: Half, rs: bool, rw: bool) -> bool {
        (half.rs, half.rw) != (rs, rw) && self.does(Behaviour::MixedNibblesRestart)
    }

    /// Moves the nibble phase on, and gives the byte if this strobe completes one.
    #[inline]
    fn advance(&mut self, pulse: &Pulse) -> Option<u8> {
        let byte = self.would_complete(pulse.data);
        self.half = byte.is_none().then_some(Half { rs: pulse.rs, rw: pulse.rw });
        if byte.is_none() && !pulse.rw {
            self.high_nibble = pulse.data & 0xF0;
        }
        byte
    }

    /// Cuts what a whole byte should show down to what this strobe's lines should.
    #[inline(always)]
    fn on_the_lines(&self, mut reading: Reading) -> Reading {
        if self.width.value == Width::Four {
            let shift = if self.half.is_some() { 4 } else { 0 };
            let driven = self.does(Behaviour::DrivesLowLines);
            let (low, low_fixed) = if driven { (reading.value, reading.conventional) } else { (0xFF, 0xFF) };
            reading.value = (reading.value << shift) & 0xF0 | low & 0x0F;
            reading.conventional = (reading.conventional << shift) & 0xF0 | low_fixed & 0x0F;
            reading.sure = (reading.sure << shift) & 0xF0;
        }
        if !self.width.sure {
            reading.sure = 0;
        }
        reading
    }

    #[inline(always)]
    fn read_status(&mut self, pulse: &Pulse) -> Reading {
        let mut reading = self.on_the_lines(self.expect_status(pulse));
        if self.half.is_none() {
            reading.pace = self.saw_flag(pulse, pulse.data & BUSY_FLAG != 0);
        }
        if !self.width.sure {
            self.startup.run = 0;
        }
        self.advance(pulse);
        reading
    }

    #[inline]
    fn expect_data(&self, uncertain: bool) -> Reading {
        let (value, sure) = self.registers.data();
        let conventional = if self.registers.data_is_noise() { 0 } else { 0xFF };
        self.on_the_lines(Reading { value, sure: if uncertain { 0 } else { sure }, conventional, pace: None })
    }

    /// Flags a transfer that came too soon. True if some correct controller might not take it.
    #[inline]
    fn check_readiness(&mut self, pulse: &Pulse, busy: bool) -> bool {
        let (job, at) = (&self.job, pulse.fell);
        let long_idle = at >= job.idle_from().max(job.ends) + self.resolution + self.times.wait(Wait::ReadyGap);
        !(self.reset_seen && long_idle) && self.check_waits(pulse, busy)
    }

    fn check_waits(&mut self, pulse: &Pulse, busy: bool) -> bool {
        let (at, found) = (pulse.fell, self.violations.len());
        let mut short = |rule, from: u64, limit: u64| {
            let measured = at.saturating_sub(from);
            if measured + self.resolution < limit {
                self.violations.push(Violation { rule, at, times: Some((measured, limit)), byte: None });
            }
        };
        if let Some(powered_at) = self.powered_at.filter(|_| !self.reset_seen) {
            short(Rule::PowerOnWait, powered_at, self.times.power_on_wait());
            self.reset_seen = at >= powered_at + self.times.power_on_wait();
        }
        let (job, gap) = (&self.job, self.times.wait(Wait::ReadyGap));
        if busy {
            short(
                if pulse.rw { Rule::ReadWhileBusy } else { Rule::WriteWhileBusy },
                job.started,
                job.ends - job.started,
            );
        } else if job.seen_done.is_some_and(|seen| at < seen + gap) && at >= job.ends {
            short(Rule::ReadyGap, job.ends, gap);
        }
        let earliest = at.saturating_sub(self.resolution);
        if self.violations.len() > found || !job.may_be_busy_at(earliest) {
            return self.violations.len() > found;
        }
        let is_legal = job.sure && !busy;
        let trusted =
            is_legal && (self.trusts_waits || self.speed.is_done(job.time, earliest.saturating_sub(job.started)));
        self.marginal_waits += u64::from(is_legal && !trusted);
        !trusted
    }

    /// True if this strobe completes a wake-up.
    #[inline]
    fn follow_startup(&mut self, pulse: &Pulse, uncertain: bool) -> bool {
        if !pulse.rs && pulse.data >> 4 == 0x3 {
            self.violations.extend(self.startup.check_gap(pulse.fell, pulse.data, &self.times, self.resolution));
            return self.startup.count(!uncertain);
        }
        if self.startup.is_waking() {
            self.violations.extend(self.startup.interrupt());
        }
        false
    }
}
