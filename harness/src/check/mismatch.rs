//! The first thing that is wrong in a case, in words.

use lcdrig_bus::{Access, BUSY_FLAG};
use lcdrig_model::Pace;
use lcdrig_model::profile::Key;
use lcdrig_text::units::Nanos;

use super::picture::Screens;
use super::read::Read;

/// What kind of thing is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Symptom {
    /// The scenario is at odds with the reference, and the backend did nothing that it may not.
    Scenario,
    Died,
    TooSlow,
    TooQuick,
    BusyFlag,
    RunsWhileBusy,
    BlinkPeriod,
    Address,
    Data,
    Screen,
}

/// A failure as whoever finds it knows it.
pub(crate) struct Mismatch {
    /// The byte of the scenario at which its statement starts.
    pub at: u32,
    pub symptom: Symptom,
    pub cause: String,
    pub transfer: Option<&'static str>,
    /// What was expected, and what was observed.
    pub values: Option<(String, String)>,
    pub help: Option<String>,
    pub screens: Option<Screens>,
}

impl Mismatch {
    pub fn new(at: u32, symptom: Symptom, cause: impl Into<String>) -> Box<Self> {
        Box::new(Self { at, symptom, cause: cause.into(), transfer: None, values: None, help: None, screens: None })
    }

    pub(super) fn values(mut self: Box<Self>, expected: impl Into<String>, observed: impl Into<String>) -> Box<Self> {
        self.values = Some((expected.into(), observed.into()));
        self
    }

    pub(super) fn help(mut self: Box<Self>, help: Option<impl Into<String>>) -> Box<Self> {
        self.help = help.map(Into::into).or(self.help);
        self
    }

    pub(super) fn screens(mut self: Box<Self>, screens: Option<Screens>) -> Box<Self> {
        self.screens = screens;
        self
    }

    pub(super) fn during(mut self: Box<Self>, access: Access) -> Box<Self> {
        self.transfer = Some(if access == Access::Read { "data read" } else { "status read" });
        self
    }

    /// For a read that has wrong bits.
    #[cold]
    pub(super) fn of_read(at: u32, access: Access, read: &Read) -> Box<Self> {
        let mismatch = match read.wrong_pace().filter(|_| access == Access::Status) {
            Some(Pace { time, elapsed, bound, slow: true }) => {
                let (elapsed, bound) = Nanos(elapsed).beside(bound);
                Self::new(at, Symptom::TooSlow, format!("{} is too slow", time.meaning()))
                    .values(format!("done within {bound}"), format!("still busy after {elapsed}"))
            }
            Some(Pace { time, elapsed, bound, slow: false }) => {
                let (elapsed, bound) = Nanos(elapsed).beside(bound);
                Self::new(at, Symptom::TooQuick, format!("{} is too quick", time.meaning()))
                    .values(format!("busy for at least {bound}"), format!("done within {elapsed}"))
            }
            None => {
                let (symptom, what) = match (access, read.wrong() & BUSY_FLAG) {
                    (Access::Read, _) => (Symptom::Data, "the data read"),
                    (_, 0) => (Symptom::Address, "the address counter"),
                    _ => (Symptom::BusyFlag, "the busy flag"),
                };
                Self::new(at, symptom, format!("{what} differs from the reference's"))
                    .values(show(access, read.expected, read.compared), show(access, read.seen, read.compared))
            }
        };
        let strict_only = "no datasheet specifies this; only --strict compares it with the reference's convention";
        mismatch.during(access).help((read.wrong() & read.specified == 0).then_some(strict_only))
    }
}

/// The part of a byte that `mask` touches, in words.
pub(super) fn show(access: Access, byte: u8, mask: u8) -> String {
    let (flag, address) = (format!("busy {}", byte >> 7), format!("ac 0x{:02X}", byte & !BUSY_FLAG));
    match (access, mask & BUSY_FLAG, mask & !BUSY_FLAG) {
        (Access::Status, _, 0) => flag,
        (Access::Status, 0, _) => address,
        (Access::Status, ..) => format!("{flag}, {address}"),
        _ if byte.is_ascii_graphic() || byte == b' ' => format!("0x{byte:02X} \"{}\"", char::from(byte)),
        _ => format!("0x{byte:02X}"),
    }
}
