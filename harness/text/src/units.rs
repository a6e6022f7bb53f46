//! Times, frequencies and voltages as people write them.

use std::fmt;

use crate::InputError;

/// A duration in nanoseconds that shows itself in a fitting unit, to four figures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Nanos(pub u64);

impl Nanos {
    /// This time and a `limit` as text. Both get all their digits if they differ but would round alike.
    pub fn beside(self, limit: u64) -> (String, String) {
        let rounded = (self.to_string(), Self(limit).to_string());
        let exact = |ns| {
            let text = exact_time(ns).replace("us", "µs");
            let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(0));
            format!("{number} {unit}")
        };
        // 999.99 µs rounds to "1000 µs", which reads the same as "1 ms".
        let read_alike = parse_time(&rounded.0) == parse_time(&rounded.1);
        if read_alike && self.0 != limit { (exact(self.0), exact(limit)) } else { rounded }
    }
}

impl fmt::Display for Nanos {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scale, unit) = match self.0 {
            0..1_000 => (1.0, "ns"),
            1_000..1_000_000 => (1e3, "µs"),
            1_000_000..1_000_000_000 => (1e6, "ms"),
            _ => (1e9, "s"),
        };
        let value = self.0 as f64 / scale;
        let places = 3usize.saturating_sub(value.max(1.0).log10() as usize).max(1);
        let number = format!("{value:.places$}");
        f.pad(&format!("{} {unit}", number.trim_end_matches('0').trim_end_matches('.')))
    }
}

/// A duration written exactly, as [`parse_time`] reads it: `1.52ms`.
pub fn exact_time(ns: u64) -> String {
    let (digits, unit) = match ns {
        0..1_000 => return format!("{ns}ns"),
        1_000..1_000_000 => (3, "us"),
        1_000_000..1_000_000_000 => (6, "ms"),
        _ => (9, "s"),
    };
    let scale = 10u64.pow(digits);
    let number = format!("{}.{:0digits$}", ns / scale, ns % scale, digits = digits as usize);
    format!("{}{unit}", number.trim_end_matches('0').trim_end_matches('.'))
}

/// Reads `450ns`, `50 µs`, `4.1ms` or `1s` as nanoseconds. The error is the cause.
pub fn parse_time(text: &str) -> Result<u64, String> {
    let units = [("ns", 0), ("us", 3), ("µs", 3), ("μs", 3), ("ms", 6), ("s", 9)];
    quantity(text, &units, "a time such as 450ns, 40us, 4.1ms or 1s")
}

/// Reads `270kHz`, `12 MHz` or `270000` as hertz. The error is the cause.
pub fn parse_frequency(text: &str) -> Result<u64, String> {
    let units = [("", 0), ("hz", 0), ("k", 3), ("khz", 3), ("mhz", 6), ("ghz", 9)];
    quantity(text, &units, "a frequency such as 270kHz")
}

/// Reads the frequency of a controller's oscillator as hertz.
pub fn parse_oscillator(text: &str) -> Result<u64, InputError> {
    match parse_frequency(text).map_err(InputError::new)? {
        hz @ 10_000..=10_000_000 => Ok(hz),
        _ => Err(InputError::new(format!("an oscillator of `{text}` is out of range")).help("use 10kHz to 10MHz")),
    }
}

/// Reads `5V`, `3.3 V` or `5` as millivolts. The error is the cause.
pub fn parse_voltage(text: &str) -> Result<u64, String> {
    quantity(text, &[("", 3), ("v", 3), ("mv", 0)], "a voltage such as 5V or 3.3V")
}

/// A decimal number times the power of ten that its unit has, rounded to the nearest whole.
fn quantity(text: &str, units: &[(&str, u32)], wanted: &str) -> Result<u64, String> {
    let text = text.trim();
    let not_one = || format!("`{text}` is not {wanted}");
    let (number, unit) =
        text.split_at(text.find(|c: char| !matches!(c, '0'..='9' | '.' | ',' | '_')).unwrap_or(text.len()));
    let unit = unit.trim().to_lowercase();
    let &(_, power) = units.iter().find(|(name, _)| *name == unit).ok_or_else(not_one)?;
    let number = number.replace('_', "");
    let (whole, fraction) = number.split_once(['.', ',']).unwrap_or((&number, ""));
    if number.contains(',') && fraction.len() == 3 && whole != "0" {
        return Err(format!(
            "the comma in `{text}` could mark decimals or thousands; write {whole}.{fraction} or {whole}{fraction}"
        ));
    }
    let digits: u128 = format!("{whole}{fraction}").parse().map_err(|_| not_one())?;
    let scaled = || {
        let divisor = 10u128.checked_pow(fraction.len().try_into().ok()?)?;
        u64::try_from(digits.checked_mul(10u128.pow(power))?.checked_add(divisor / 2)? / divisor).ok()
    };
    scaled().ok_or_else(|| format!("`{text}` is too large"))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("450ns", 450)]
    #[case("50 us", 50_000)]
    #[case("50µs", 50_000)]
    #[case("4.1MS", 4_100_000)]
    #[case("4,1 ms", 4_100_000)]
    #[case("62.5ns", 63)]
    #[case("1s", 1_000_000_000)]
    fn times_are_read_and_written_back(#[case] text: &str, #[case] ns: u64) {
        assert_eq!(parse_time(text), Ok(ns));
        assert_eq!(parse_time(&exact_time(ns)), Ok(ns));
    }

    #[rstest]
    #[case("50", "not a time")]
    #[case("ms", "not a time")]
    #[case("-1ms", "not a time")]
    #[case("1.2.3ms", "not a time")]
    #[case("1,520us", "decimals or thousands")]
    #[case("99999999999999s", "too large")]
    fn bad_times_get_their_cause(#[case] text: &str, #[case] cause: &str) {
        assert!(parse_time(text).unwrap_err().contains(cause));
    }

    #[rstest]
    #[case(1_002_345, 1_520_000, "1.002 ms", "1.52 ms")]
    #[case(1_519_990, 1_520_000, "1.51999 ms", "1.52 ms")]
    #[case(999_999, 1_000_000, "999.999 µs", "1 ms")]
    #[case(52_579, 52_579, "52.58 µs", "52.58 µs")]
    fn times_that_differ_never_read_alike(#[case] ns: u64, #[case] limit: u64, #[case] a: &str, #[case] b: &str) {
        assert_eq!(Nanos(ns).beside(limit), (a.to_owned(), b.to_owned()));
    }

    #[rstest]
    #[case(0, "0 ns")]
    #[case(230, "230 ns")]
    #[case(52_579, "52.58 µs")]
    #[case(100_000, "100 µs")]
    #[case(1_520_000, "1.52 ms")]
    fn durations_show_four_figures(#[case] ns: u64, #[case] shown: &str) {
        assert_eq!(Nanos(ns).to_string(), shown);
    }
}
