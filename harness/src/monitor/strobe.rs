//! A decoded strobe.

use lcdrig_bus::Width;
use lcdrig_model::{Pulse, Ram};

/// What a recording shows of a read.
#[derive(Clone, Copy, Debug)]
pub(super) struct Answer {
    pub levels: u8,
    /// The lines that were recorded, and late enough for the controller to be driving them.
    pub trusted: u8,
}

/// A strobe, and what the controller made of it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Strobe {
    pub pulse: Pulse,
    /// The controller's width, and where its address counter pointed, as the strobe came.
    pub width: Width,
    pub ram: Ram,
    pub address: u8,
    /// Whether the host drove only DB7-4, though the controller reads all eight.
    pub narrow: bool,
    /// The byte, if this strobe completes a transfer.
    pub byte: Option<u8>,
    /// Whether it does, and the controller was too busy to take it.
    pub dropped: bool,
}

impl Strobe {
    pub fn is_status(&self) -> bool {
        self.pulse.rw && !self.pulse.rs
    }

    /// The byte of a write that the controller took: data if `rs`, or else an instruction.
    pub fn written(&self, rs: bool) -> Option<u8> {
        self.byte.filter(|_| !self.dropped && !self.pulse.rw && self.pulse.rs == rs)
    }
}
