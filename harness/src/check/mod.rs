//! The judge: compares reads, screens and expectations with the reference model, and finds the host's violations.

pub(crate) mod judge;
mod ledger;
pub(crate) mod outcome;
pub(crate) mod picture;
mod trace;

pub(crate) use outcome::{Ending, Failure, Findings, Measured, Outcome, Unchecked};
pub(crate) use picture::{Picture, Screens, escaped, printable};
pub(crate) use trace::{Sample, Trace};
