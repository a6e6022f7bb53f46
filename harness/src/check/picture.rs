//! Screens as a module shows them, for reports.

use lcdrig_bus::Frame;
use lcdrig_model::{Module, Place, Screen};
use serde::Serialize;

/// One picture of a module.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Picture {
    /// The text of each row, a character for each cell.
    pub rows: Vec<String>,
    /// By row and column, the cell's dot rows from the top. Bit 4 is the left dot.
    #[serde(skip)]
    pub dots: Vec<Vec<Vec<u8>>>,
}

impl Picture {
    /// The reference's `screen` on `module`, with any blinking cell in its glyph phase.
    pub fn of(screen: &Screen, module: &Module) -> Self {
        Self { rows: screen.rows(module), ..Self::seen(screen, &screen.frame(false), module) }
    }

    /// Another controller's `frame` on `module`, read with the reference's glyphs.
    fn seen(screen: &Screen, frame: &Frame, module: &Module) -> Self {
        let cell = |&place: &Place| (0..screen.height()).map(|row| screen.dots_in(frame, place, row)).collect();
        Self {
            rows: module
                .rows
                .iter()
                .map(|row| row.iter().map(|&place| screen.read_from(frame, place)).collect())
                .collect(),
            dots: module.rows.iter().map(|row| row.iter().map(cell).collect()).collect(),
        }
    }
}

/// The reference's screen, and the backend's if it has one.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Screens {
    pub reference: Picture,
    pub observed: Option<Picture>,
    /// The row and column of each cell that is wrong.
    pub differing: Vec<(usize, usize)>,
}

impl Screens {
    /// What the reference and the backend show where they first differ: the row, or the cell's
    /// dots if the rows read alike.
    pub(crate) fn first_difference(&self) -> Option<(String, String)> {
        let (&(row, column), observed) = self.differing.first().zip(self.observed.as_ref())?;
        let reads_alike = self.reference.rows[row] == observed.rows[row];
        let show = |glass: &Picture| match reads_alike {
            true => format!("dots {row} {column} {:02X?}", glass.dots[row][column]),
            false => format!("row {row} {}", quoted_row(&glass.rows[row])),
        };
        Some((show(&self.reference), show(observed)))
    }

    pub(crate) fn new(screen: &Screen, frame: Option<&Frame>, module: &Module, differing: &[Place]) -> Self {
        let hidden = !differing.is_empty() && differing.iter().all(|&place| module.position(place).is_none());
        let whole_lines = hidden.then(|| screen.whole_lines());
        let module = whole_lines.as_ref().unwrap_or(module);
        Self {
            reference: Picture::of(screen, module),
            observed: frame.map(|frame| Picture::seen(screen, frame, module)),
            differing: differing.iter().filter_map(|&place| module.position(place)).collect(),
        }
    }
}

/// A row as a scenario would expect it.
pub(crate) fn quoted_row(text: &str) -> String {
    format!("\"{}\"", printable(text.trim_end_matches(' ')))
}

/// Text with the CGRAM codes, and any other control character, as `\xNN`.
pub(crate) fn printable(text: &str) -> String {
    escaped(text, char::is_control)
}

/// Text with each `unfit` character as `\xNN`.
pub(crate) fn escaped(text: &str, unfit: impl Fn(char) -> bool) -> String {
    text.chars().map(|c| if unfit(c) { format!("\\x{:02X}", u32::from(c)) } else { c.to_string() }).collect()
}
