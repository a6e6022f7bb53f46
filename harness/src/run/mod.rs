//! Runs scenarios on backends: selection, cases, jobs, the causes of failures, and fuzzing.

mod case;
mod causes;
mod conclude;
mod expect;
mod features;
mod fuzz;
mod play;
mod player;
mod pool;
mod runner;
mod select;
mod session;
mod suite;
mod totals;

pub(crate) use case::Case;
pub use runner::Runner;
pub(crate) use select::Selection;
