//! A screen drawn as LCD dots.

use maud::{Markup, html};

use crate::check::Picture;

const PIXELS_PER_DOT: usize = 4;
const BORDER: usize = 2;

/// `screen` under a caption, with a ring round each `marked` row and column.
pub(crate) fn lcd(caption: &str, screen: &Picture, marked: &[(usize, usize)]) -> Markup {
    let height = screen.dots.iter().flatten().next().map_or(8, Vec::len);
    let corner = |row: usize, column: usize| (BORDER + column * 6, BORDER + row * (height + 1));
    // A dashed stroke draws a row of dots, which keeps a page of many screens small.
    let (mut unlit, mut lit) = (String::new(), String::new());
    for (row, cells) in screen.dots.iter().enumerate() {
        for (column, cell) in cells.iter().enumerate() {
            let (x, top) = corner(row, column);
            for (y, bits) in (top..).zip(cell) {
                unlit += &format!("M{x} {y}.5h5");
                lit.extend((0..5).filter(|dot| bits >> (4 - dot) & 1 == 1).map(|dot| format!("M{} {y}.5h1", x + dot)));
            }
        }
    }
    let (right, bottom) = corner(screen.dots.len(), screen.dots.first().map_or(0, Vec::len));
    let (width, depth) = (right + BORDER - 1, bottom + BORDER - 1);
    let text = crate::check::printable(&screen.rows.join(" / "));
    html! {
        figure {
            figcaption { (caption) }
            svg role="img" aria-label=(text) width=(width * PIXELS_PER_DOT) viewBox=(format!("0 0 {width} {depth}")) {
                rect.backlight width=(width) height=(depth) rx="1" {}
                path.unlit d=(unlit) {}
                path.lit d=(lit) {}
                @for (x, y) in marked.iter().map(|&(row, column)| corner(row, column)) {
                    rect.wrong-cell x=(x as f32 - 0.55) y=(y as f32 - 0.5) width="6" height=(height + 1) {}
                }
            }
        }
    }
}
