//! What a backend with more than two levels says beside its answers.

use lcdrig_bus::{Frame, State};

/// Bits that a simulator has as X, U or the like. A check of one fails; one that is not checked does no harm.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Undefined {
    /// In order, each read that had any: its place among the observations that were appended, and the bits.
    pub reads: Vec<(usize, u8)>,
    /// Those of the frame, as lit dots.
    pub dots: Option<Frame>,
    /// Those of the state, as bits that are set.
    pub state: State,
}
