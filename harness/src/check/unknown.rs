//! Why each part of a controller's state is unknown, and since when.

use lcdrig_model::profile::Time;
use lcdrig_model::{Controller, Ram, Screen};

/// How a part of the state came to be unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Why {
    /// It comes from before watching began.
    NotSeen,
    PowerOn,
    Violation,
    MarginalWait,
    Boundary,
    Instruction,
    FirstRead,
    Busy,
    CursorInCgram,
    /// Only some bits are unspecified.
    SomeBits,
}

impl Why {
    pub fn describe(self) -> &'static str {
        match self {
            Self::NotSeen => "the state comes from before the first transfer, and is unknown",
            Self::PowerOn => "CGRAM is unspecified until it is written",
            Self::Violation => "the state is unknown after a violation",
            Self::MarginalWait => "the state is unknown after a legal wait that a slow controller could miss",
            Self::Boundary => "the address counter is unspecified past the end of a line or of CGRAM",
            Self::Instruction => "the datasheet does not specify all that an earlier transfer does",
            Self::FirstRead => "a read is unspecified until an address is set or another read is made",
            Self::Busy => "the status is unspecified while the controller may be busy",
            Self::CursorInCgram => "the cursor's place is unspecified while CGRAM is selected",
            Self::SomeBits => "the value differs in bits that the datasheet does not specify",
        }
    }
}

/// The event that made something unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cause {
    pub why: Why,
    /// Its instant.
    pub at: u64,
    /// The judge's mark at the time.
    pub mark: Option<u32>,
}

/// The parts of the state, those that others follow from first.
#[derive(Clone, Copy)]
enum Part {
    Interface,
    Job,
    Layout,
    Address,
    EntryMode,
    Display,
    Shift,
    Ddram,
    Cgram,
}

/// What is sure: a bit for each register, in the order of [`Part`], and for each byte of the two memories.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Known(u8, [u128; 2]);

impl Known {
    #[inline(always)]
    fn of(controller: &Controller) -> Self {
        let registers = controller.registers();
        let sure = [
            controller.width().sure,
            controller.is_work_sure(),
            registers.layout.sure,
            registers.address.sure & registers.ram.sure,
            registers.increment.sure & registers.shift_mode.sure,
            registers.display.sure,
            registers.offset.sure,
        ];
        let bits = sure.into_iter().rev().fold(0, |bits, sure| bits << 1 | u8::from(sure));
        Self(bits, [Ram::Ddram, Ram::Cgram].map(|ram| registers.sure_bytes(ram)))
    }

    fn lacks(&self, part: Part) -> bool {
        match part {
            Part::Ddram => self.1[0] as u64 != u64::MAX || (self.1[0] >> 64) as u16 != u16::MAX,
            Part::Cgram => self.1[1] as u64 != u64::MAX,
            _ => self.0 >> part as u8 & 1 == 0,
        }
    }
}

#[derive(Clone)]
pub(super) struct Unknowns {
    known: Known,
    causes: [Cause; 9],
    marginal_waits: u64,
    /// The transfer that left the data register stale, and the one before it if that was a read.
    stale: [Option<Cause>; 2],
    /// The last transfer that gave the controller work.
    working: Cause,
}

impl Unknowns {
    pub fn new(controller: &Controller, at: u64, mark: Option<u32>) -> Self {
        let cause = |why| Cause { why, at, mark };
        let mut causes = [cause(Why::NotSeen); 9];
        if controller.work().0 == Time::PowerOn {
            causes[Part::Cgram as usize] = cause(Why::PowerOn);
        }
        let (known, marginal_waits) = (Known::of(controller), controller.marginal_waits());
        Self { known, causes, marginal_waits, stale: [Some(cause(Why::FirstRead)), None], working: cause(Why::Busy) }
    }

    /// The controller has been given work, with the address counter in `ram`.
    #[inline(always)]
    pub fn took(&mut self, time: Time, ram: Ram, at: u64, mark: Option<u32>) {
        self.working = Cause { why: Why::Busy, at, mark };
        match time {
            Time::Write | Time::Clear | Time::Home => self.stale[0] = Some(Cause { why: Why::FirstRead, at, mark }),
            Time::Shift if ram == Ram::Cgram => self.stale[0] = Some(Cause { why: Why::FirstRead, at, mark }),
            Time::Read => self.stale = [None, self.stale[0]],
            Time::SetCgram | Time::SetDdram => self.stale[0] = None,
            _ => {}
        }
    }

    /// Finds out what the last edge has made unknown.
    #[inline(always)]
    pub fn follow(&mut self, controller: &Controller, at: u64, mark: Option<u32>) {
        let known = Known::of(controller);
        if known != self.known {
            self.attribute(known, controller, at, mark);
        }
    }

    fn attribute(&mut self, known: Known, controller: &Controller, at: u64, mark: Option<u32>) {
        let own = |why| Cause { why, at, mark };
        let is_marginal =
            std::mem::replace(&mut self.marginal_waits, controller.marginal_waits()) < self.marginal_waits;
        let registers = self.known.0 & !known.0;
        let cause = match self.first(&[Part::Interface, Part::Job, Part::Layout, Part::Address, Part::EntryMode]) {
            _ if controller.has_violations() => own(Why::Violation),
            _ if is_marginal => own(Why::MarginalWait),
            Some(earlier) => earlier,
            None if registers == 1 << Part::Address as u8 => own(Why::Boundary),
            None => own(Why::Instruction),
        };
        let memories = [0, 1].map(|ram| self.known.1[ram] & !known.1[ram] != 0);
        let lost = (0..Part::Ddram as u8).map(|part| registers >> part & 1 == 1).chain(memories);
        self.causes.iter_mut().zip(lost).filter(|(_, lost)| *lost).for_each(|(slot, _)| *slot = cause);
        self.known = known;
    }

    fn first(&self, parts: &[Part]) -> Option<Cause> {
        parts.iter().find(|&&part| self.known.lacks(part)).map(|&part| self.causes[part as usize])
    }

    fn or_latest(&self, cause: Option<Cause>, why: Why) -> Cause {
        cause.unwrap_or(Cause { why, ..self.working })
    }

    pub fn of_status(&self) -> Cause {
        self.or_latest(self.first(&[Part::Interface, Part::Job, Part::Address]), Why::Busy)
    }

    /// For the data read that has just been made.
    pub fn of_data(&self, ram: Ram) -> Cause {
        let cause = self.first(&[Part::Interface, Part::Job]).or(self.stale[1]);
        cause.or_else(|| self.first(&[Part::Layout, Part::Address])).unwrap_or_else(|| self.of_memory(ram))
    }

    pub fn of_memory(&self, ram: Ram) -> Cause {
        self.or_latest(self.first(&[if ram == Ram::Ddram { Part::Ddram } else { Part::Cgram }]), Why::Instruction)
    }

    pub fn of_screen(&self, screen: &Screen) -> Cause {
        if screen.places().any(|place| !screen.cell(place).code.sure) {
            self.or_latest(self.first(&[Part::Layout, Part::Display, Part::Shift, Part::Ddram]), Why::Instruction)
        } else if screen.cursor_may_stray() {
            self.or_latest(self.first(&[Part::Address]), Why::CursorInCgram)
        } else {
            self.of_memory(Ram::Cgram)
        }
    }
}
