//! The HD44780 bus as lcdrig drives it.
//!
//! Every backend runs the one [`Executor`] over its own [`Pins`], so a difference in what they
//! observe comes from the controller and never from the driver.

#![no_std]

mod executor;
mod feature;
mod frame;
mod ops;
mod pins;
mod state;

pub use executor::Executor;
pub use feature::{Feature, Features};
pub use frame::{Frame, Scan};
pub use ops::{Access, BUSY_FLAG, Observation, Op, Polling, Timing, Transfer, Width, join_nibbles};
pub use pins::{Lines, Pins, Strobe};
pub use state::State;
