//! Self-contained HTML pages, and the parts that they share. Maud escapes every value.

mod chart;
mod run;
mod screen;
mod waveform;

pub(crate) use chart::{TimeBar, times_chart};
use maud::{DOCTYPE, Markup, PreEscaped, html};
pub(crate) use run::{failure_card, outcomes, run_page, tone};
pub(crate) use screen::lcd;
pub(crate) use waveform::waveform;

/// How a word is coloured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Good,
    Bad,
    Caution,
}

/// A whole page. It has no script, and loads nothing.
pub(crate) fn page(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                h1 { (title) }
                (body)
                footer { "lcdrig " (env!("CARGO_PKG_VERSION")) }
            }
        }
    };
    page.into_string()
}

/// A verdict or a count, as a coloured label.
pub(crate) fn badge(tone: Tone, text: &str) -> Markup {
    let class = match tone {
        Tone::Good => "badge good",
        Tone::Bad => "badge bad",
        Tone::Caution => "badge caution",
    };
    html! { span class=(class) { (text) } }
}
