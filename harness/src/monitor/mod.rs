//! The reference on somebody else's bus: what `replay`, `cosim` and the embedded-hal pins share.
//!
//! A [`Watcher`] follows the lines and decodes each strobe into a [`Strobe`], which each of its parts takes in
//! turn. None of them grows with the length of the traffic.

mod breaches;
pub(crate) mod capture;
pub(crate) mod closed_loop;
mod film;
#[cfg(feature = "embedded-hal")]
pub mod hal;
mod hints;
mod log;
mod opening;
mod page;
mod reads;
pub(crate) mod recorded;
mod report;
mod safety;
mod script;
mod terminal;
mod traits;

use std::sync::Arc;

use breaches::Breaches;
use film::{Film, Scope};
use lcdrig_bus::{Lines, Width};
use lcdrig_model::profile::Time;
use lcdrig_model::{Conditions, Controller, Lcd, Module, PinEvent, Profile, Pulse, Ram};
use lcdrig_text::InputError;
use log::Log;
use reads::Reads;
pub(crate) use report::{Findings, RowCheck};
use safety::Safety;
use script::Script;
use traits::Traits;

/// The display that is put on the bus.
#[derive(Clone)]
pub(crate) struct Setup {
    pub chip: Arc<Profile>,
    pub module: Module,
    pub conditions: Conditions,
    /// The built-in chips, on each of which the host is also tried.
    others: Vec<Arc<Profile>>,
    /// Whether to keep the traffic as a scenario.
    pub scripted: bool,
}

impl Setup {
    /// With no `chip`, it is the one that the module's sheet names, or else the HD44780U.
    pub fn new(module: Module, chip: Option<&str>, conditions: Conditions) -> Result<Self, InputError> {
        let chip = Profile::load(chip.or(module.chip.as_deref()).unwrap_or(Profile::CHIPS[0]))?;
        let others = Profile::CHIPS.into_iter().map(|name| Profile::built_in(name).map(Arc::new));
        Ok(Self {
            chip: Arc::new(chip),
            module,
            conditions,
            others: others.collect::<Result<_, _>>()?,
            scripted: false,
        })
    }

    fn needs_two_lines(&self) -> bool {
        self.module.rows.iter().flatten().any(|place| place.line == 1)
    }
}

/// The controller's state when watching begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Start {
    /// Power comes on at time 0.
    PowerOn,
    /// Power came on some time before, and the host is starting the controller up.
    Fresh { seen_whole: bool },
    /// The host has already done so.
    Running { width: Width, layout: (bool, bool) },
}

impl Start {
    fn controller(self, chip: &Arc<Profile>, conditions: Conditions) -> Controller {
        let mut controller = Controller::new(chip.clone(), conditions);
        controller.trust_waits();
        match self {
            Self::PowerOn => {}
            Self::Fresh { seen_whole } => controller.join_at_start_up(seen_whole),
            Self::Running { width, layout } => controller.join_running(width, layout),
        }
        controller
    }
}

/// What a recording shows of a read.
#[derive(Clone, Copy, Debug)]
struct Answer {
    levels: u8,
    /// The lines that were recorded, and late enough for the controller to be driving them.
    trusted: u8,
}

/// A strobe, and what the controller made of it.
#[derive(Clone, Copy, Debug)]
struct Strobe {
    pulse: Pulse,
    /// The controller's width, and where its address counter pointed, as the strobe came.
    width: Width,
    ram: Ram,
    address: u8,
    /// Whether the host drove only DB7-4, though the controller reads all eight.
    narrow: bool,
    /// The byte, if this strobe completes a transfer.
    byte: Option<u8>,
    /// Whether it does, and the controller was too busy to take it.
    dropped: bool,
}

impl Strobe {
    fn is_status(&self) -> bool {
        self.pulse.rw && !self.pulse.rs
    }

    /// The byte of a write that the controller took: data if `rs`, or else an instruction.
    fn written(&self, rs: bool) -> Option<u8> {
        self.byte.filter(|_| !self.dropped && !self.pulse.rw && self.pulse.rs == rs)
    }
}

/// Follows a bus. Instants are nanoseconds from `origin`, and never go back.
#[derive(Clone)]
pub(crate) struct Watcher {
    setup: Setup,
    start: Start,
    /// What reports call instant 0.
    origin: i64,
    lcd: Lcd,
    lines: Lines,
    /// DB7-4 of the last strobe.
    high_nibble: u8,
    strobes: u64,
    assumptions: Vec<String>,
    breaches: Breaches,
    log: Log,
    reads: Reads,
    traits: Traits,
    safety: Safety,
    film: Film,
    scope: Scope,
    script: Option<Script>,
}

impl Watcher {
    /// `lines` are the levels that the bus has had until now.
    pub fn new(setup: Setup, start: Start, origin: i64, lines: Lines) -> Self {
        Self {
            lcd: Lcd::watching(start.controller(&setup.chip, setup.conditions), lines),
            start,
            origin,
            lines,
            high_nibble: 0,
            strobes: 0,
            assumptions: Vec::new(),
            breaches: Breaches::default(),
            log: Log::default(),
            reads: Reads::new(start == Start::PowerOn),
            traits: Traits::new(start),
            safety: Safety::new(&setup, start),
            film: Film::default(),
            scope: Scope::default(),
            script: setup.scripted.then(|| Script::new(&setup, start)),
            setup,
        }
    }

    fn controller(&self) -> &Controller {
        self.lcd.controller()
    }

    /// The host changes its lines, and the reference answers its reads.
    pub fn set(&mut self, at: u64, lines: Lines) {
        self.set_having_seen(at, lines, None);
    }

    /// If this ends a read that another controller answered, `answer` is what that one showed.
    #[inline]
    fn set_having_seen(&mut self, at: u64, mut lines: Lines, answer: Option<Answer>) {
        let wired = lines.driven;
        if self.controller().width().value == Width::Four {
            // DB3-0 mean nothing now, and may be shared with something else.
            lines.driven &= Width::Four.lines();
            lines.data &= Width::Four.lines();
        }
        let before = std::mem::replace(&mut self.lines, Lines { driven: wired, ..lines });
        self.scope.record(at, lines);
        if before.e && !lines.e {
            self.fall(at, before, lines, answer);
        } else {
            self.lcd.set(at, lines);
        }
        if self.controller().has_violations() {
            self.enter_violations(None);
        }
    }

    fn fall(&mut self, at: u64, before: Lines, lines: Lines, answer: Option<Answer>) {
        let controller = self.lcd.controller();
        let (registers, width, job) = (controller.registers(), controller.width().value, controller.work().0);
        let (ram, address, completes) =
            (registers.ram.value, registers.address.value, controller.would_complete(before.levels()));
        if !before.rw && !controller.is_mid_byte() || completes == Some(0x01) && !before.rs {
            self.film.before_write(at, before.rs, completes, controller, &self.setup.module);
        }
        let Some(PinEvent { pulse, reading }) = self.lcd.set_having_seen(at, lines, answer.map(|seen| seen.levels))
        else {
            return;
        };
        let high = std::mem::replace(&mut self.high_nibble, pulse.data & 0xF0);
        let read = if width == Width::Four { high | pulse.data >> 4 } else { pulse.data };
        let byte = completes.map(|written| if pulse.rw { read } else { written });
        let narrow = width == Width::Eight && before.driven == Width::Four.lines();
        let mut strobe = Strobe { pulse, width, ram, address, narrow, byte, dropped: false };
        strobe.dropped = byte.is_some() && !strobe.is_status() && self.controller().work().1 != at;

        self.strobes += 1;
        self.film.changed |= byte.is_some() && !pulse.rw;
        self.log.take(&strobe);
        self.traits.take(&strobe);
        self.safety.take(&strobe, self.lcd.controller());
        if let Some(script) = &mut self.script {
            script.take(&strobe);
        }
        if pulse.rw {
            self.scope.answer(pulse.data);
        }
        if let Some(mismatch) = self.reads.take(&strobe, &reading, answer, self.lcd.controller().width().sure) {
            self.breach(&breaches::READ_MISMATCH, at, || mismatch);
        }
        if self.controller().has_violations() {
            self.enter_violations(Some(job));
        }
    }

    /// `job` is what the controller had last been given to do.
    fn enter_violations(&mut self, job: Option<Time>) {
        let found = self.lcd.controller_mut().take_violations();
        self.scope.trigger(found.as_slice().first().map(|first| first.at));
        self.breaches.enter(found.as_slice(), job);
    }

    /// Enters a breach of a rule that the reference cannot see for itself.
    fn breach(&mut self, kind: &'static breaches::Kind, at: u64, detail: impl FnOnce() -> String) {
        self.scope.trigger(Some(at));
        self.breaches.enter_kind(kind, at, detail);
    }

    /// The host looks at DB7-0. E last rose at `rose`.
    #[cfg(feature = "embedded-hal")]
    pub fn sample(&mut self, at: u64, rose: u64) -> u8 {
        use lcdrig_model::profile::Edge;
        use lcdrig_text::units::Nanos;
        let delay = self.controller().times().edge(Edge::ReadDelay);
        if self.lines.e && self.lines.rw && at - rose < delay {
            let (early, delay) = (Nanos(at - rose), Nanos(delay));
            self.breach(&breaches::READ_DELAY, at, || format!("{early} after E rose against a limit of {delay}"));
            return self.lines.levels();
        }
        self.lcd.bus(at)
    }

    /// Power comes on afresh, with the bus at `lines`.
    fn power_on(&mut self, at: u64, lines: Lines) {
        self.lcd.controller_mut().power_on(at);
        (self.lcd, self.lines) = (Lcd::watching(self.controller().clone(), lines), lines);
        self.safety.power_on(at);
        self.traits = Traits::new(Start::PowerOn);
        self.film.changed = true;
        if let Some(script) = &mut self.script {
            script.power_cycle();
        }
    }

    /// An instant as reports give it.
    fn time(&self, at: u64) -> i64 {
        self.origin.saturating_add_unsigned(at)
    }
}

/// A time that may be negative, to the microsecond or better.
struct Moment(i64);

impl std::fmt::Display for Moment {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (sign, ns) = (if self.0 < 0 { "-" } else { "" }, self.0.unsigned_abs());
        write!(f, "{sign}{}.{:03} ms", ns / 1_000_000, ns / 1000 % 1000)
    }
}

/// `count` and its noun, in the plural if need be.
fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
