//! Runs scenarios on HD44780-family controllers and judges them against a reference.
//!
//! ```
//! use lcdrig::{Runner, Scenario, Target};
//!
//! let scenario = Scenario::parse("hello.lcd", "init\nwrite \"Hi\"\nexpect row 0 \"Hi\"")?;
//! let mut targets = [Target::open("ref:ks0066u")?]; // or "rtl:dut.toml", "probe:/dev/ttyUSB0"
//! let report = Runner::new().strict(true).run(&[scenario], &mut targets)?;
//! assert!(report.is_success(), "{report}");
//! # Ok::<(), lcdrig::Error>(())
//! ```
//!
//! To run on something else, implement [`backend::Backend`] and pass it to [`Target::new`].

pub mod backend;
mod check;
#[doc(hidden)]
pub mod cli;
mod device;
mod driver;
mod error;
mod interrupt;
mod monitor;
mod progress;
mod report;
mod run;
mod scenario;

pub use backend::target::Target;
pub use error::Error;
pub use lcdrig_text::InputError;
#[cfg(feature = "embedded-hal")]
pub use monitor::hal;
pub use report::{CaseResult, Failure, Outcome, Report, Verdict};
pub use run::Runner;
pub use scenario::Scenario;
