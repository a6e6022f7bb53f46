//! What a design's description says about how to judge it.

use std::sync::Arc;

use super::Backend;

/// Makes a new backend.
pub(crate) type Opener = Arc<dyn Fn() -> Box<dyn Backend> + Send + Sync>;

/// The parts of a description that the runner acts on.
#[derive(Clone, Default)]
pub(crate) struct Design {
    /// As `--enforce`.
    pub enforce: bool,
    /// Known failures: a `suite/name` pattern with `*`, and its reason.
    pub waivers: Vec<(String, String)>,
    /// The clock on which it may be sampling E; `None` without one, or on a strobe bus.
    pub sampling_hz: Option<u64>,
    /// The reset port as the description names it, and whether it is said to be active low.
    pub reset: Option<(String, bool)>,
    /// The same design with the polarity of its reset turned round, if it has one. Nothing is built again.
    pub reset_inverted: Option<Opener>,
    /// One-bit inputs that the description does not name, which are tied low.
    pub tied_inputs: Vec<String>,
}
