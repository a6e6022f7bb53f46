//! Measured times against their limits.

use lcdrig_text::units::Nanos;
use maud::{Markup, html};

const LEFT: f64 = 190.0;
const PLOT: f64 = 420.0;
const ROW: f64 = 22.0;

/// One row of the chart. All times are nanoseconds.
pub(crate) struct TimeBar {
    pub label: String,
    /// The true time lies between these.
    pub measured: (u64, u64),
    /// At the quickest oscillator.
    pub quickest: u64,
    /// At the typical one.
    pub nominal: u64,
    pub limit: u64,
}

/// Each row is scaled to its own nominal time, so that microseconds and milliseconds compare.
pub(crate) fn times_chart(caption: &str, bars: &[TimeBar]) -> Markup {
    /// Further out than this, a row is only seen to be off the scale.
    const WIDEST: f64 = 5.0;
    let ratio = |bar: &TimeBar, ns: u64| (ns as f64 / bar.nominal.max(1) as f64).min(WIDEST);
    let reach = bars.iter().map(|bar| ratio(bar, bar.limit.max(bar.measured.1))).fold(1.5, f64::max) * 1.04;
    let x = |bar: &TimeBar, ns: u64| (LEFT + ratio(bar, ns) / reach * PLOT).round();
    let (width, height) = (LEFT + PLOT + 330.0, ROW * (bars.len() + 1) as f64);
    html! {
        figure {
            figcaption { (caption) ". Blue is measured, green is allowed, grey is the typical time and red the limit." }
            svg role="img" aria-label=(caption) width=(width) viewBox=(format!("0 0 {width} {height}")) {
                @for times in 0..=reach as u32 {
                    @let at = LEFT + f64::from(times) / reach * PLOT;
                    line.grid x1=(at) x2=(at) y1="0" y2=(height - ROW) {}
                    text.faint x=(at) y=(height - 8.0) text-anchor="middle" { (times) "× typical" }
                }
                @for (row, bar) in bars.iter().enumerate() {
                    @let (top, (low, high)) = (row as f64 * ROW + 3.0, bar.measured);
                    text x="0" y=(top + 12.0) { (bar.label) }
                    rect.window x=(x(bar, bar.quickest)) y=(top) width=(x(bar, bar.limit) - x(bar, bar.quickest)) height="16" {}
                    line.nominal x1=(x(bar, bar.nominal)) x2=(x(bar, bar.nominal)) y1=(top) y2=(top + 16.0) {}
                    line.limit x1=(x(bar, bar.limit)) x2=(x(bar, bar.limit)) y1=(top) y2=(top + 16.0) {}
                    rect.measured.over[low > bar.limit] x=(x(bar, low) - 2.0) y=(top + 4.0)
                        width=(x(bar, high) - x(bar, low) + 4.0) height="8" rx="2" {}
                    text x=(LEFT + PLOT + 10.0) y=(top + 12.0) {
                        (format!("{} to {}, limit {}", Nanos(low), Nanos(high), Nanos(bar.limit)))
                    }
                }
            }
        }
    }
}
