//! The host of the bus: batching, start-up and pacing.

mod edges;
pub(crate) mod startup;
