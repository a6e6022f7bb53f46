//! The reference model on a bus, edge by edge.

use std::collections::BTreeSet;
use std::sync::Arc;

use lcdrig_bus::{Access, BUSY_FLAG, Lines, Timing, Width};
use lcdrig_model::{Conditions, Controller, Lcd, PinEvent, Profile, Pulse, Ram, Rule, Screen};

use super::read::{Answer, Read};
use super::trace::Edges;
use super::unknown::{Cause, Unknowns};

/// A strobe, and what the reference made of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strobe {
    pub pulse: Pulse,
    /// The controller's width, and where its address counter pointed, as the strobe came.
    pub width: Width,
    pub ram: Ram,
    pub address: u8,
    /// Whether the host drove only DB7-4, though the controller reads all eight.
    pub narrow: bool,
    /// The byte, if this strobe completes a transfer.
    pub byte: Option<u8>,
    /// Whether it does, and the controller was too busy to take it.
    pub dropped: bool,
    /// For a read, this strobe's lines.
    pub lines: Read,
    /// The whole byte, if this strobe completes a read.
    pub read: Option<Read>,
}

impl Strobe {
    pub fn is_status(&self) -> bool {
        self.pulse.rw && !self.pulse.rs
    }
}

/// Follows a bus. Instants are nanoseconds, and never go back.
#[derive(Clone)]
pub(crate) struct Judge {
    lcd: Lcd,
    /// As the host holds them.
    lines: Lines,
    /// Whether unspecified bits are compared too, with the reference's conventions.
    pub strict: bool,
    /// Whether the reference knows what the other controller is busy with. Until it does, no read is compared.
    pub knows_job: bool,
    /// The caller's name for what the host is doing now, which a [`Cause`] gives back.
    pub mark: Option<u32>,
    previous: Read,
    unknowns: Unknowns,
}

impl Judge {
    /// Puts `controller` on a bus whose lines have been at `lines` for a long time.
    pub fn new(controller: Controller, lines: Lines) -> Self {
        Self {
            unknowns: Unknowns::new(&controller, 0, None),
            lcd: Lcd::watching(controller, lines),
            lines,
            strict: false,
            knows_job: true,
            mark: None,
            previous: Read::default(),
        }
    }

    /// The reference behind its pins, for what it drives.
    pub fn lcd(&self) -> &Lcd {
        &self.lcd
    }

    #[inline]
    pub fn controller(&self) -> &Controller {
        self.lcd.controller()
    }

    /// To take its violations, which should be done after each change of the lines.
    #[inline]
    pub fn controller_mut(&mut self) -> &mut Controller {
        self.lcd.controller_mut()
    }

    /// Power comes on afresh, with the bus at `lines`.
    pub fn power_on(&mut self, at: u64, lines: Lines) {
        self.lcd.controller_mut().power_on(at);
        self.unknowns = Unknowns::new(self.controller(), at, self.mark);
        (self.lcd, self.lines, self.knows_job) = (Lcd::watching(self.controller().clone(), lines), lines, true);
    }

    /// The host changes its lines. If that ends a read which another controller answered, `answer` is what it showed.
    #[inline(always)]
    pub fn set(&mut self, at: u64, lines: Lines, answer: Option<Answer>) -> Option<Strobe> {
        if self.lines.e && !lines.e {
            return self.fall(at, lines, answer);
        }
        self.change(at, lines);
        None
    }

    /// Any change in which E does not fall.
    #[inline(always)]
    pub(super) fn change(&mut self, at: u64, lines: Lines) {
        if lines != self.lines {
            self.move_lines(at, lines);
        }
    }

    #[inline]
    fn move_lines(&mut self, at: u64, lines: Lines) {
        self.lines = lines;
        self.lcd.change(at, self.in_use(lines));
        if self.controller().has_violations() {
            self.follow_violation(at);
        }
    }

    #[cold]
    fn follow_violation(&mut self, at: u64) {
        self.unknowns.follow(self.lcd.controller(), at, self.mark);
    }

    /// In 4-bit mode DB3-0 mean nothing, and may be shared with something else.
    #[inline(always)]
    fn in_use(&self, lines: Lines) -> Lines {
        let used = self.controller().width().value.lines();
        Lines { data: lines.data & used, driven: lines.driven & used, ..lines }
    }

    #[inline(always)]
    fn fall(&mut self, at: u64, lines: Lines, answer: Option<Answer>) -> Option<Strobe> {
        let before = std::mem::replace(&mut self.lines, lines);
        let controller = self.lcd.controller();
        let (width, ram, address) =
            (controller.width().value, controller.registers().ram.value, controller.registers().address.value);
        let (completes, was_mid_byte) = (controller.would_complete(before.levels()), controller.is_mid_byte());
        let PinEvent { pulse, reading } =
            self.lcd.set_having_seen(at, self.in_use(lines), answer.map(|seen| seen.levels))?;

        let (is_status, (time, started, _)) = (pulse.rw && !pulse.rs, self.controller().work());
        let is_taken = completes.is_some() && !is_status && started == at;
        if is_taken {
            self.knows_job = true;
            self.unknowns.took(time, ram, at, self.mark);
        }
        if !is_status || self.controller().has_violations() {
            self.unknowns.follow(self.lcd.controller(), at, self.mark);
        }

        let known = answer.filter(|_| pulse.rw).map_or(0, |answer| answer.known);
        // The reference has followed this flag, right or wrong.
        self.knows_job &= !is_status || was_mid_byte || answer.is_none() || known & BUSY_FLAG != 0;
        let known = if self.knows_job { known } else { 0 };
        let own = Read {
            seen: pulse.data,
            expected: reading.value,
            compared: known & if self.strict { reading.conventional } else { reading.sure },
            specified: known & reading.sure,
            conventional: known & reading.conventional,
            pace: reading.pace.filter(|_| known != 0),
        };
        let first = std::mem::replace(&mut self.previous, own);
        let read = completes.filter(|_| pulse.rw).map(|_| if width == Width::Four { first.join(own) } else { own });
        Some(Strobe {
            pulse,
            width,
            ram,
            address,
            narrow: width == Width::Eight && before.driven == Width::Four.lines(),
            byte: read.map(|read| read.seen).or(completes),
            dropped: completes.is_some() && !is_status && !is_taken,
            lines: own,
            read,
        })
    }

    /// Why the read that has just ended, of data or of the status, could not be compared in full.
    pub fn why_unchecked(&self, is_status: bool) -> Cause {
        if is_status {
            self.unknowns.of_status()
        } else {
            self.unknowns.of_data(self.controller().registers().ram.value)
        }
    }

    /// Why some of a memory is unknown.
    pub fn why_memory_is_unknown(&self, ram: Ram) -> Cause {
        self.unknowns.of_memory(ram)
    }

    /// Why some of `screen` is unknown.
    pub fn why_screen_is_unknown(&self, screen: &Screen) -> Cause {
        self.unknowns.of_screen(screen)
    }
}

/// The rules about edges that `timing` breaks where every line moves and the strobes follow each other at once.
pub(crate) fn rules_broken_by(timing: &Timing, chip: &Arc<Profile>) -> BTreeSet<Rule> {
    let mut judge = Judge::new(Controller::new(chip.clone(), Conditions::default()), Lines::IDLE);
    let mut edges = Edges::default();
    for access in [Access::Write(0), Access::Instruction(0x0C), Access::Read] {
        let start = edges.start(0, timing);
        edges.idle_before(start).into_iter().for_each(|idle| judge.change(idle, Lines::IDLE));
        let (fell, lines) =
            edges.strobe(start, access.strobes(Width::Eight).0, timing, |at, lines| judge.change(at, lines));
        judge.set(fell, lines, None);
    }
    judge
        .controller_mut()
        .take_violations()
        .map(|violation| violation.rule)
        .filter(|&rule| rule >= Rule::EPulse)
        .collect()
}
