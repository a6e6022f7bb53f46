//! Columns and colours for the terminal. Colour is stripped on the way out where it is not wanted.

use std::fmt::Display;

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

pub(crate) const BOLD: Style = Style::new().bold();
pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const CAUTION: Style = AnsiColor::Yellow.on_default();

pub(crate) fn paint(style: Style, text: impl Display) -> String {
    format!("{style}{text}{style:#}")
}

/// How many columns of a terminal `text` takes, colour aside.
pub(crate) fn width(text: &str) -> usize {
    anstream::adapter::strip_str(text).map(UnicodeWidthStr::width).sum()
}

/// Lines up `rows` in columns, each line after `indent`.
pub(crate) fn table<R: AsRef<[String]>>(indent: &str, rows: &[R]) -> String {
    let mut widths: Vec<usize> = Vec::new();
    for row in rows {
        widths.resize(widths.len().max(row.as_ref().len()), 0);
        widths.iter_mut().zip(row.as_ref()).for_each(|(widest, cell)| *widest = width(cell).max(*widest));
    }
    let line = |row: &R| {
        let cells =
            row.as_ref().iter().zip(&widths).map(|(cell, widest)| cell.clone() + &" ".repeat(widest - width(cell) + 2));
        format!("{indent}{}", cells.collect::<String>()).trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

/// A row of headings.
pub(crate) fn headings<T: Display>(names: impl IntoIterator<Item = T>) -> Vec<String> {
    names.into_iter().map(|name| paint(BOLD, name)).collect()
}

/// `words` joined by commas, in lines that each start with `indent`.
pub(crate) fn wrapped<T: AsRef<str>>(indent: &str, words: impl IntoIterator<Item = T>) -> String {
    const LINE: usize = 110;
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        let word = word.as_ref();
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < LINE => *line += &format!(", {word}"),
            _ => lines.push(format!("{indent}{word}")),
        }
    }
    lines.join(",\n") + "\n"
}
