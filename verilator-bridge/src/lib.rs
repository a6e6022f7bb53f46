//! Builds a design with Verilator, Icarus Verilog or GHDL, and runs it on an HD44780 bus.
//!
//! A [`Description`] names the sources and the ports. A [`Controller`] is a design that answers the
//! bus; a [`Host`] is one that drives it. Either is built on first use into the user's
//! cache, and runs in a child process, so that nothing it does can end the caller.

mod build;
mod controller;
mod coverage;
mod description;
mod error;
mod host;
mod init;
mod scan;
mod sim;
mod simulator;

pub use build::{Toolchain, cache_folder};
pub use controller::{Controller, StateParts, Watched};
pub use coverage::{Coverage, CoverageKind, CoveragePoint};
pub use description::{Description, Rom};
pub use error::{Error, Fault};
pub use host::{Answer, Display, Host, HostOptions};
pub use init::{Draft, DraftOptions};
pub use scan::ScanFault;
pub use simulator::Simulator;
