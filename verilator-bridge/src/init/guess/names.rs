//! What the name of a signal says about it.

/// A name without the words that only say where a signal goes.
#[derive(Debug, Default)]
pub(super) struct Name {
    /// In lower case: `o_lcd_RegSel_n` leaves `reg` and `sel`.
    pub words: Vec<String>,
    /// Whether it has a word such as `lcd`.
    pub of_display: bool,
    /// Whether it starts or ends with a word such as `n`.
    pub low: bool,
}

/// How a name fits one of a pin's spellings.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Fit {
    /// The spelling's place in its list.
    pub rank: usize,
    /// The words before the spelling, run together.
    pub prefix: String,
    pub low: bool,
}

const DISPLAYS: [&str; 6] = ["lcd", "lcm", "tlcd", "clcd", "charlcd", "hd"];
const PLACES: [&str; 13] =
    ["i", "o", "io", "in", "out", "input", "output", "pin", "pins", "pad", "port", "sig", "wire"];
const LOWS: [&str; 6] = ["n", "ni", "no", "b", "l", "bar"];

impl Name {
    pub fn new(name: &str) -> Self {
        let mut parsed = Self::default();
        let mut after_display = false;
        for word in split(name) {
            // As in `lcd1602` and `hd44780`.
            let is_model = after_display && word.len() > 2 && is_number(&word);
            after_display = DISPLAYS.contains(&word.as_str());
            parsed.of_display |= after_display || word.starts_with("lcd");
            if !after_display && !is_model {
                parsed.words.push(word.strip_prefix("lcd").unwrap_or(&word).to_owned());
            }
        }
        // `d_b` is a data bus, and `in` alone is all the name there is.
        while parsed.words.len() > 1 && parsed.words != ["d", "b"] {
            let is_filler = |at: &usize| PLACES.iter().chain(&LOWS).any(|word| *word == parsed.words[*at]);
            let Some(at) = [parsed.words.len() - 1, 0].into_iter().find(is_filler) else { break };
            let word = parsed.words.remove(at);
            parsed.low |= word == "n" || (at > 0 && LOWS.contains(&word.as_str()));
        }
        parsed
    }

    /// How the name ends in one of `spellings`, if it does. A joined `n`, as in `csn` or `nwr`, makes it active low.
    pub fn fit(&self, spellings: &[&str]) -> Option<Fit> {
        (0..self.words.len()).find_map(|start| {
            let ending = self.words[start..].concat();
            let rank_of = |word: &str| spellings.iter().position(|spelling| *spelling == word);
            let negated = [ending.strip_suffix('n'), ending.strip_prefix('n')].into_iter().flatten();
            let negated = negated.filter(|rest| rest.len() > 1).find_map(rank_of);
            let (rank, low) = rank_of(&ending).map(|rank| (rank, self.low)).or(negated.map(|rank| (rank, true)))?;
            Some(Fit { rank, prefix: self.words[..start].concat(), low })
        })
    }

    /// Whether any of `parts` is in one of its words.
    pub fn has(&self, parts: &[&str]) -> bool {
        self.words.iter().any(|word| parts.iter().any(|part| word.contains(part)))
    }
}

pub(super) fn is_number(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_digit())
}

/// The words of a name in lower case. A number is a word of its own, and so is each hump of `camelCase`.
pub(in crate::init) fn split(name: &str) -> Vec<String> {
    let (mut words, mut before) = (Vec::<String>::new(), '_');
    for c in name.chars() {
        let continues = before.is_ascii_alphanumeric()
            && before.is_ascii_digit() == c.is_ascii_digit()
            && !(before.is_ascii_lowercase() && c.is_ascii_uppercase());
        match words.last_mut() {
            _ if !c.is_ascii_alphanumeric() => {}
            Some(word) if continues => word.push(c.to_ascii_lowercase()),
            _ => words.push(c.to_ascii_lowercase().to_string()),
        }
        before = c;
    }
    words
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    #[rstest]
    #[case("LCD1602_RS", Some(("", false)))]
    #[case("oLcdRegSel", Some(("", false)))]
    #[case("lcdrs_o", Some(("", false)))]
    #[case("cpu_rs", Some(("cpu", false)))]
    #[case("cs_ni", Some(("", true)))]
    #[case("i_nCS", Some(("", true)))]
    #[case("bus_csn", Some(("bus", true)))]
    #[case("colours", None)]
    #[case("rs_error", None)]
    fn names_fit_whatever_their_style(#[case] name: &str, #[case] expected: Option<(&str, bool)>) {
        let fit = Name::new(name).fit(&["rs", "regsel", "cs"]);
        assert_eq!(fit.as_ref().map(|fit| (fit.prefix.as_str(), fit.low)), expected);
    }
}
