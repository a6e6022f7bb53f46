//! Screens as a module shows them, for reports.

use lcdrig_bus::Frame;
use lcdrig_model::{Module, Place, Screen};
use serde::Serialize;

use super::evidence::View;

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

    /// Rows of character codes, drawn with the reference's glyphs.
    fn of_codes(screen: &Screen, rows: &[Vec<u8>]) -> Self {
        let dots = |&code: &u8| screen.showing(code).glyph[..screen.height()].to_vec();
        Self {
            rows: rows.iter().map(|row| row.iter().map(|&code| screen.rom().character(code)).collect()).collect(),
            dots: rows.iter().map(|row| row.iter().map(dots).collect()).collect(),
        }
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
    /// What `observed` was seen through.
    pub view: Option<View>,
    /// The row and column of each cell that is wrong.
    pub differing: Vec<(usize, usize)>,
}

impl Screens {
    /// What the reference and the backend show where they first differ: the row, or the cell's
    /// dots if the rows read alike.
    pub(super) fn first_difference(&self) -> Option<[String; 2]> {
        let (&(row, column), observed) = self.differing.first().zip(self.observed.as_ref())?;
        let reads_alike = self.reference.rows[row] == observed.rows[row];
        let show = |picture: &Picture| match reads_alike {
            true => format!("dots {row} {column} {:02X?}", picture.dots[row][column]),
            false => format!("row {row} {}", quoted_row(&picture.rows[row])),
        };
        Some([&self.reference, observed].map(show))
    }

    /// What to call the picture of `whose` screen.
    pub fn title(&self, whose: &str) -> String {
        match self.view {
            Some(View::CellPort) => format!("{whose}, cell port"),
            Some(View::Ddram) => format!("{whose}, DDRAM"),
            _ => whose.to_owned(),
        }
    }

    /// The reference's screen alone.
    pub fn of_reference(screen: &Screen, module: &Module) -> Self {
        Self { reference: Picture::of(screen, module), observed: None, view: None, differing: Vec::new() }
    }

    /// Both on `module`, or as whole lines if that would hide every `marked` place.
    pub(super) fn of_dots(screen: &Screen, frame: &Frame, module: &Module, marked: &[Place]) -> Self {
        let hidden = !marked.is_empty() && marked.iter().all(|&place| module.position(place).is_none());
        let whole_lines = hidden.then(|| screen.whole_lines());
        let module = whole_lines.as_ref().unwrap_or(module);
        Self {
            observed: Some(Picture::seen(screen, frame, module)),
            view: Some(View::Dots),
            differing: marked.iter().filter_map(|&place| module.position(place)).collect(),
            ..Self::of_reference(screen, module)
        }
    }

    /// From the reference's code and the backend's for each place in view, a row for each line.
    pub(super) fn of_codes(screen: &Screen, view: View, cells: &[(Place, [u8; 2])], marked: &[Place]) -> Self {
        let lines: Vec<_> = cells.chunk_by(|a, b| a.0.line == b.0.line).collect();
        let columns = lines.iter().map(|line| line.len()).max().unwrap_or_default();
        let [reference, observed] = [0, 1].map(|side| {
            let row = |line: &&[(Place, [u8; 2])]| {
                (0..columns).map(|at| line.get(at).map_or(b' ', |cell| cell.1[side])).collect()
            };
            Picture::of_codes(screen, &lines.iter().map(row).collect::<Vec<_>>())
        });
        let position = |place: &Place| {
            lines.iter().enumerate().find_map(|(row, line)| Some((row, line.iter().position(|cell| cell.0 == *place)?)))
        };
        Self {
            reference,
            observed: Some(observed),
            view: Some(view),
            differing: marked.iter().filter_map(position).collect(),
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
