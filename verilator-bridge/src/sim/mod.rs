//! Runs a built design in a process of its own.

mod child;
mod ending;
mod ffi;
mod fork;
mod process;
mod shared;
mod watchdog;
mod waves;

pub(crate) use ffi::{Bus, Instance, Library, Sample, Settings};
pub(crate) use process::Simulation;
pub(crate) use shared::List;
pub(crate) use waves::WaveFile;
