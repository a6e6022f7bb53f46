//! What a controller sends to the display.

/// One pass over the commons, before a module gives it a shape.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// How many commons are scanned: 8, 11 or 16.
    pub commons: u8,
    /// How many cells each common carries: 80 or 40, or 8 where only the chip's own segments show.
    pub cells: u8,
    /// Five dots for each common and cell. Bit 4 is the left one; 1 is lit.
    pub dots: [[u8; Self::CELLS]; Self::COMMONS],
}

impl Frame {
    /// The most commons that a controller has.
    pub const COMMONS: usize = 16;
    /// The most cells on one common.
    pub const CELLS: usize = 80;

    /// A frame with no dot lit.
    pub const fn dark(commons: u8, cells: u8) -> Self {
        Self { commons, cells, dots: [[0; Self::CELLS]; Self::COMMONS] }
    }
}

/// A frame, and when it was on the screen.
#[derive(Clone, Debug)]
pub struct Scan {
    /// The dots.
    pub frame: Frame,
    /// When the scan began.
    pub from: u64,
    /// When it ended.
    pub to: u64,
}
