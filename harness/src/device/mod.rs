//! The commands that inspect, measure, identify and compare controllers from what their pins show.
//!
//! Nothing here knows which backend it is on. Each command fills in plain data, which `report` renders.

mod address_difference;
mod bus;
pub(crate) mod characterize;
pub(crate) mod compare;
pub(crate) mod identify;
pub(crate) mod records;
mod stopwatch;
pub(crate) mod validate;
mod wiring;
