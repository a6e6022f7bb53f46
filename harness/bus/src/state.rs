//! What a controller shows of itself beside the bus and the scan pins.

use crate::Frame;

/// The state of a design as its cell port and its arrays give it. `None` is what they do not reach.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// The character code shown at each place: by line (COM1-8, COM9-16) and column.
    pub cells: [[Option<u8>; Frame::CELLS]; 2],
    /// Whether the display is on.
    pub on: Option<bool>,
    /// DDRAM, by address unless it is `packed`.
    pub ddram: [Option<u8>; 128],
    /// Whether `ddram` is 80 bytes in a row, with line 2 from index 40.
    pub packed: bool,
    /// CGRAM. Only the five dot bits of each byte count.
    pub cgram: [Option<u8>; 64],
    /// The address counter.
    pub address: Option<u8>,
}

impl Default for State {
    /// Nothing is reached.
    fn default() -> Self {
        let cells = [[None; Frame::CELLS]; 2];
        Self { cells, on: None, ddram: [None; 128], packed: false, cgram: [None; 64], address: None }
    }
}
