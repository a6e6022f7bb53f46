//! How fast a design's clock is, from whatever says so.

use lcdrig_text::units::parse_frequency;

use super::names::{is_number, split};
use crate::init::design::{Design, Parameter, leaf};

/// What a description accepts.
pub(in crate::init) const CLOCK_RANGE: std::ops::RangeInclusive<u64> = 1..=500_000_000;

pub(super) struct Evidence {
    pub hz: u64,
    /// Where the figure is from, to follow "from".
    pub origin: String,
    /// Whether that can only mean this clock.
    pub is_sure: bool,
}

/// The best evidence for the frequency of the clock port `port`.
pub(super) fn find(design: &Design, port: &str, constraints: &str) -> Option<Evidence> {
    let evidence =
        |hz: Option<u64>, origin: &str, is_sure| Some(Evidence { hz: hz?, origin: origin.to_owned(), is_sure });
    let from_parameter = |is_sure: bool| {
        let (parameter, unit) = parameters(design).find(|(parameter, _)| parameter.path.contains('.') != is_sure)?;
        evidence(Some(unit.hertz(parameter.value)), &format!("the parameter `{}`", parameter.path), is_sure)
    };
    let found = [
        from_parameter(true),
        evidence(in_name(port), "the port's name", true),
        evidence(in_constraints(constraints, port), "`create_clock` in the constraints", true),
        evidence(in_comments(&design.text, port), "a comment in the source", false),
        from_parameter(false),
    ];
    found.into_iter().flatten().find(|evidence| CLOCK_RANGE.contains(&evidence.hz))
}

/// How a parameter gives a frequency.
#[derive(Clone, Copy)]
pub(super) enum Unit {
    Hertz(f64),
    PeriodNs,
}

impl Unit {
    pub fn hertz(self, value: f64) -> u64 {
        match self {
            Self::Hertz(scale) => (value * scale).round() as u64,
            Self::PeriodNs => (1e9 / value).round() as u64,
        }
    }

    pub fn value(self, hz: u64) -> f64 {
        match self {
            Self::Hertz(scale) => hz as f64 / scale,
            Self::PeriodNs => 1e9 / hz as f64,
        }
    }
}

/// The parameters whose names say that they are the clock's frequency and nothing else, unlike `BAUD_HZ`.
pub(super) fn parameters(design: &Design) -> impl Iterator<Item = (&Parameter, Unit)> {
    design.parameters.iter().filter_map(|parameter| Some((parameter, unit(leaf(&parameter.path), parameter.value)?)))
}

fn unit(name: &str, value: f64) -> Option<Unit> {
    // A longer word comes before any that it starts with.
    const WORDS: &str = "clock clk frequency freq fre fpga mhz khz hz system sys cpu core osc xtal main master board \
        input in rate speed period ns per sec f p c g";
    let (joined, mut words) = (split(name).concat(), Vec::new());
    let mut rest = joined.as_str();
    while !rest.is_empty() {
        let word = WORDS.split(' ').find(|word| rest.starts_with(word))?;
        rest = &rest[word.len()..];
        words.push(word);
    }
    let has = |any: &[&str]| words.iter().any(|word| any.contains(word));
    let of_clock = has(&["clock", "clk", "osc", "xtal", "sys", "system", "cpu"]);
    match () {
        _ if has(&["mhz"]) => Some(Unit::Hertz(1e6)),
        _ if has(&["khz"]) => Some(Unit::Hertz(1e3)),
        _ if has(&["hz"]) && (of_clock || value >= 1e5) => Some(Unit::Hertz(1.0)),
        _ if has(&["ns"]) && of_clock => Some(Unit::PeriodNs),
        _ if has(&["frequency", "freq", "fre"]) || (of_clock && has(&["f", "rate", "speed"])) => match value {
            ..=500.0 if of_clock => Some(Unit::Hertz(1e6)),
            _ => (of_clock || value >= 1e5).then_some(Unit::Hertz(1.0)),
        },
        _ => None,
    }
}

/// As in `CLOCK_50`, `clk100mhz` or `clk_270k`. A small bare number only tells clocks apart.
fn in_name(port: &str) -> Option<u64> {
    let words = split(port);
    let at = words.iter().position(|word| is_number(word))?;
    let number: u64 = words[at].parse().ok()?;
    let is_fraction = words.get(at + 2).is_some_and(|word| is_number(word));
    match words.get(at + 1).map_or("", String::as_str) {
        "m" | "p" if is_fraction => parse_frequency(&format!("{number}.{}MHz", words[at + 2])).ok(),
        "m" | "mhz" => number.checked_mul(1_000_000),
        "k" | "khz" => number.checked_mul(1_000),
        "hz" => Some(number),
        _ => (8..=500).contains(&number).then(|| number * 1_000_000),
    }
}

fn in_constraints(constraints: &str, port: &str) -> Option<u64> {
    constraints.lines().find_map(|line| {
        let words: Vec<_> =
            line.split(|c: char| c.is_whitespace() || "[]{}\";".contains(c)).filter(|word| !word.is_empty()).collect();
        let period = words.iter().skip_while(|word| **word != "-period").nth(1);
        let period = period.filter(|_| words[0] == "create_clock" && words.contains(&port))?;
        period.trim_end_matches("ns").parse().ok().map(|ns| Unit::PeriodNs.hertz(ns)).or(parse_frequency(period).ok())
    })
}

/// A frequency on the line that declares the port, or else the one nearest to the word "clock", or else any in MHz.
fn in_comments(text: &str, port: &str) -> Option<u64> {
    let mut found = Vec::new();
    for line in text.lines() {
        let words: Vec<_> = line
            .split(|c: char| !c.is_alphanumeric() && c != '_' && c != '.')
            .filter(|word| !word.is_empty())
            .collect();
        let is_clock = |word: &str| {
            ["clock", "clk", port].iter().any(|name| word.trim_end_matches('.').eq_ignore_ascii_case(name))
        };
        let declares = words.contains(&"input") && words.contains(&port);
        for at in (0..words.len()).filter(|&at| is_number(words[at])) {
            let spellings = [words[at].to_owned(), words[at..words.len().min(at + 2)].concat()];
            let with_unit = spellings
                .iter()
                .map(|text| text.trim_end_matches('.'))
                .find(|text| text.to_lowercase().ends_with("hz"));
            let distance =
                (0..words.len()).filter(|&other| is_clock(words[other])).map(|other| other.abs_diff(at)).min();
            let hz = with_unit.and_then(|text| parse_frequency(text).ok());
            let distance = distance.or(hz.filter(|hz| *hz >= 1_000_000).map(|_| usize::MAX));
            found.extend(hz.zip(distance).map(|(hz, distance)| (!declares, distance, std::cmp::Reverse(hz))));
        }
    }
    found.into_iter().min().map(|(_, _, hz)| hz.0)
}

/// `hz` as people write it: "50MHz".
pub(super) fn spelled(hz: u64) -> String {
    match hz {
        1_000_000.. => format!("{}MHz", hz as f64 / 1e6),
        1_000.. => format!("{}kHz", hz as f64 / 1e3),
        _ => format!("{hz}Hz"),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("CLK_HZ", 12e6, Some(12_000_000))]
    #[case("ClockFreqMHz", 12.5, Some(12_500_000))]
    #[case("SYSFREQ", 6e6, Some(6_000_000))]
    #[case("CLK_FRE", 27.0, Some(27_000_000))]
    #[case("F_CPU", 16e6, Some(16_000_000))]
    #[case("CLK_PERIOD_NS", 20.0, Some(50_000_000))]
    #[case("BLINK_HZ", 2.0, None)]
    #[case("I2C_FREQ", 4e5, None)]
    #[case("CLK_DIV", 50.0, None)]
    fn a_parameter_counts_only_if_it_names_the_clock(#[case] name: &str, #[case] value: f64, #[case] hz: Option<u64>) {
        assert_eq!(unit(name, value).map(|unit| unit.hertz(value)), hz);
    }

    #[rstest]
    #[case("CLOCK_50", Some(50_000_000))]
    #[case("iCLK_100MHZ", Some(100_000_000))]
    #[case("clk_12m5", Some(12_500_000))]
    #[case("osc270k", Some(270_000))]
    #[case("clk2", None)]
    fn a_port_may_name_its_frequency(#[case] port: &str, #[case] hz: Option<u64>) {
        assert_eq!(in_name(port), hz);
        assert!(hz.is_none_or(|hz| parse_frequency(&spelled(hz)) == Ok(hz)));
    }

    #[test]
    fn comments_and_constraints_are_read_for_this_clock_only() {
        assert_eq!(in_comments("// a 270 kHz chip, here on an 80 MHz clock.", "clk"), Some(80_000_000));
        assert_eq!(in_comments("// 1 kHz clock for keys\ninput osc, // runs at 27MHz", "osc"), Some(27_000_000));
        assert_eq!(in_comments("// blinks at 2 Hz", "clk"), None);
        let constraints = "#create_clock -period 5 [get_ports clk]\ncreate_clock -period 8 [get_ports eth]\n\
                           create_clock -add -period 10.00 -waveform {0 5} [get_ports { clk }];";
        assert_eq!(in_constraints(constraints, "clk"), Some(100_000_000));
    }
}
