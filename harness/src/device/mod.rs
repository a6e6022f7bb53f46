//! The bench: inspects, measures, names and compares controllers from what their pins show.
//!
//! Nothing here knows which backend it is on, or what that backend claims to be.

mod bus;
pub(crate) mod characterize;
pub(crate) mod compare;
pub(crate) mod identify;
pub(crate) mod records;
pub(crate) mod validate;
mod wiring;

pub(crate) use bus::{Bus, Halt};
use lcdrig_text::units::Nanos;

/// A time with its uncertainty, if it has one.
pub(crate) fn give_or_take(ns: u64, plus_minus: u64) -> String {
    if plus_minus == 0 { Nanos(ns).to_string() } else { format!("{} ± {}", Nanos(ns), Nanos(plus_minus)) }
}

/// A frequency in whole kilohertz.
pub(crate) fn kilohertz(hz: u64) -> String {
    format!("{} kHz", (hz + 500) / 1000)
}
