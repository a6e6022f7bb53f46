//! The only host of the bus: batching, start-up and pacing.

mod edges;
mod host;
pub(crate) mod startup;

pub(crate) use host::{Host, Slot};
