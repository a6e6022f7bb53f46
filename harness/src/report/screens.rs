//! Screens drawn in a terminal.

use super::table::{BAD, paint, table, width};
use crate::check::{Picture, Screens, View};

/// One terminal column for one cell. A CGRAM glyph shows as its number, small.
fn symbol(character: char) -> char {
    match u32::from(character) {
        code @ 0..0x10 => char::from_u32(u32::from('₀') + code % 8).unwrap_or(character),
        _ if width(&character.to_string()) != 1 || character.is_control() => '▒',
        _ => character,
    }
}

/// The lines of a box around `rows`, with carets under the `marked` cells.
pub(crate) fn boxed(rows: &[String], marked: &[(usize, usize)]) -> Vec<String> {
    let columns = rows.first().map_or(0, |row| row.chars().count());
    let mut lines = vec![format!("┌{}┐", "─".repeat(columns))];
    for (row, text) in rows.iter().enumerate() {
        lines.push(format!("│{}│", text.chars().map(symbol).collect::<String>()));
        if marked.iter().any(|cell| cell.0 == row) {
            let carets: String =
                (0..columns).map(|column| if marked.contains(&(row, column)) { '^' } else { ' ' }).collect();
            lines.push(format!("│{}│", paint(BAD, carets)));
        }
    }
    lines.push(format!("└{}┘", "─".repeat(columns)));
    lines
}

/// The dots of some cells side by side, a line for each dot row.
pub(crate) fn dots(picture: &Picture, cells: &[(usize, usize)]) -> Vec<String> {
    let height = picture.dots.iter().flatten().next().map_or(0, Vec::len);
    let five = |bits: u8| (0..5).rev().map(|dot| if bits >> dot & 1 == 1 { '█' } else { '·' }).collect::<String>();
    let line = |row: usize| cells.iter().map(|&(r, c)| five(picture.dots[r][c][row])).collect::<Vec<_>>().join(" ");
    (0..height).map(line).collect()
}

/// The reference's screen beside the backend's, and the dots of the first cells that differ.
pub(super) fn side_by_side(indent: &str, screens: &Screens, backend: &str) -> String {
    const MOST_CELLS: usize = 4;
    const WIDEST_PAIR: usize = 40;
    let Some(observed) = &screens.observed else {
        let lines = std::iter::once("reference".to_owned()).chain(boxed(&screens.reference.rows, &[]));
        return lines.map(|line| format!("{indent}{line}\n")).collect();
    };
    let unlike = |&(row, column): &(usize, usize)| screens.reference.dots[row][column] != observed.dots[row][column];
    // The text tells most differences; the dots tell the rest.
    let character = |picture: &Picture, &(row, column): &(usize, usize)| picture.rows[row].chars().nth(column);
    let needs_dots = |cell: &(usize, usize)| {
        let [own, shown] = [&screens.reference, observed].map(|picture| character(picture, cell));
        screens.view == Some(View::Dots) && unlike(cell) && (own == shown || shown == Some(char::REPLACEMENT_CHARACTER))
    };
    let cells: Vec<_> = screens.differing.iter().copied().filter(needs_dots).take(MOST_CELLS).collect();
    let draw = |title: &str, picture: &Picture| -> Vec<String> {
        let close_up = if cells.is_empty() { Vec::new() } else { dots(picture, &cells) };
        let close_up = close_up.into_iter().map(|line| format!(" {line}"));
        std::iter::once(title.to_owned()).chain(boxed(&picture.rows, &screens.differing)).chain(close_up).collect()
    };
    let (left, right) = (draw("reference", &screens.reference), draw(&screens.title(backend), observed));
    let rows: Vec<Vec<String>> = if observed.dots.first().is_some_and(|row| row.len() > WIDEST_PAIR) {
        left.into_iter().chain(right).map(|line| vec![line]).collect()
    } else {
        left.into_iter().zip(right).map(|(left, right)| vec![left, right]).collect()
    };
    table(indent, &rows)
}
