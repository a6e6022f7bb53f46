//! Whether a row shows the text that is expected of it.

use lcdrig_model::{Place, Screen};

/// How the cells of a row compare with an expectation.
#[derive(Debug, Default)]
pub(crate) struct RowMatch {
    /// How many are as expected.
    pub met: usize,
    /// Those that the reference does not show as expected either.
    pub refuted: Vec<Place>,
    /// How many differ where the datasheets let them.
    pub unspecified: usize,
    /// Why some could not be seen.
    pub hidden: Option<&'static str>,
}

/// Compares each place with the code expected there. Codes that look alike, as 0x00 and 0x08 do, are the same.
///
/// `shows` says whether the controller under test shows a code at a place, or why that cannot be seen. It is
/// believed only where `is_sure` says that the reference's own cell is unspecified.
pub(crate) fn row(
    reference: &Screen,
    expected: impl IntoIterator<Item = (Place, u8)>,
    is_sure: impl Fn(Place) -> bool,
    shows: impl Fn(Place, u8) -> Result<bool, &'static str>,
) -> RowMatch {
    let mut row = RowMatch::default();
    for (place, code) in expected {
        match (shows(place, code), reference.look_alike(code, reference.cell(place).code.value), is_sure(place)) {
            (Ok(_), true, true) | (Ok(true), _, false) => row.met += 1,
            (Ok(false), true, false) => row.unspecified += 1,
            (Err(reason), true, _) => row.hidden = Some(reason),
            (_, false, _) => row.refuted.push(place),
        }
    }
    row
}
