//! The bus as a timing diagram.

use lcdrig_text::units::Nanos;
use maud::{Markup, html};

use crate::check::Sample;

const LEFT: f64 = 44.0;
const TOP: f64 = 24.0;
const LANE: f64 = 28.0;
const HIGH: f64 = 16.0;
/// Idle time beyond this is cut out and labelled, or the strobes would be too thin to see.
const LONGEST_DRAWN_NS: u64 = 1_600;
const GAP_WIDTH: f64 = 28.0;

/// What the data lines carry, in hexadecimal; `None` while nobody drives them.
fn data(sample: &Sample) -> Option<String> {
    match (sample.answer, sample.lines.driven) {
        (Some(answer), _) => Some(format!("{answer:02X}")),
        (None, 0) => None,
        (None, 0xF0) => Some(format!("{:X}-", sample.lines.data >> 4)),
        (None, _) => Some(format!("{:02X}", sample.lines.data)),
    }
}

/// Draws `samples`, and shades the stretch between the two instants of `highlight`.
pub(crate) fn waveform(caption: &str, samples: &[Sample], highlight: Option<(u64, u64)>) -> Markup {
    let mut edges = vec![LEFT];
    let mut gaps: Vec<(f64, u64)> = Vec::new();
    for (index, sample) in samples.iter().enumerate() {
        let (x, length) = (edges[index], samples.get(index + 1).map_or(400, |next| next.at - sample.at));
        let is_cut = length > LONGEST_DRAWN_NS;
        gaps.extend(is_cut.then_some((x + GAP_WIDTH / 2.0, length)));
        edges.push(x + if is_cut { GAP_WIDTH } else { (length as f64 / 40.0).max(2.0) });
    }
    let base = |lane: usize| TOP + lane as f64 * LANE + HIGH;
    let trace = |lane: usize, level: fn(&Sample) -> bool| {
        let steps =
            samples.iter().zip(&edges[1..]).map(|(sample, x)| (base(lane) - f64::from(level(sample)) * HIGH, x));
        steps.fold(String::new(), |path, (y, x)| {
            if path.is_empty() { format!("M{LEFT} {y}H{x:.1}") } else { format!("{path}V{y}H{x:.1}") }
        })
    };
    let mut spans: Vec<(Option<String>, f64, f64)> = Vec::new();
    for (sample, ends) in samples.iter().zip(edges.windows(2)) {
        match spans.last_mut() {
            Some(span) if span.0 == data(sample) => span.2 = ends[1],
            _ => spans.push((data(sample), ends[0], ends[1])),
        }
    }
    let x_at = |instant: u64| edges[samples.partition_point(|sample| sample.at < instant)];
    let (width, height) = (edges[samples.len()] + 30.0, base(3) + 8.0);
    html! {
        figure {
            figcaption { (caption) }
            svg role="img" aria-label=(caption) width=(format!("{width:.0}")) viewBox=(format!("0 0 {width:.0} {height}")) {
                @if let Some((from, to)) = highlight.map(|(from, to)| (x_at(from) - 3.0, x_at(to) + 3.0)) {
                    rect.highlight x=(from) y=(TOP - 4.0) width=(to - from) height=(height - TOP + 4.0) {}
                }
                @for (index, (x, length)) in gaps.iter().enumerate() {
                    @let y = if index % 2 == 0 { 9.0 } else { 19.0 };
                    line.gap x1=(x) x2=(x) y1=(y + 2.0) y2=(height) {}
                    text.faint x=(x) y=(y) text-anchor="middle" { (Nanos(*length).to_string()) }
                }
                @for (lane, name) in ["RS", "R/W", "E", "DB"].into_iter().enumerate() {
                    text x="0" y=(base(lane) - 3.0) { (name) }
                }
                path.signal d=(trace(0, |sample| sample.lines.rs)) {}
                path.signal d=(trace(1, |sample| sample.lines.rw)) {}
                path.signal d=(trace(2, |sample| sample.lines.e)) {}
                @for (value, from, to) in &spans {
                    @if let Some(value) = value {
                        rect.signal x=(from) y=(base(3) - HIGH) width=(to - from) height=(HIGH) rx="3" {}
                        text x=((from + to) / 2.0) y=(base(3) - 4.0) text-anchor="middle" { (value) }
                    } @else {
                        path.signal d=(format!("M{from:.1} {}H{to:.1}", base(3) - HIGH / 2.0)) {}
                    }
                }
            }
        }
    }
}
