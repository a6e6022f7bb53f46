//! What the virtual bench tells the host beside the serial line, a line of text each.

use alloc::string::String;
use core::fmt;

/// Something that the firmware did wrong on the bus.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Complaint {
    /// It broke a rule of edge timing, which the host may have asked for.
    Violation {
        /// The rule's name.
        rule: String,
        /// The least time that it gave, in nanoseconds.
        given: u64,
        /// The time that the rule requires.
        required: u64,
    },
    /// It did this, which nothing excuses.
    Hazard(String),
}

impl Complaint {
    /// Reads a line as [`fmt::Display`] writes it.
    pub fn parse(line: &str) -> Self {
        let violation = || {
            let (rule, times) = line.strip_prefix("broke ")?.split_once(": ")?;
            let (given, required) = times.strip_suffix(" ns")?.split_once(" ns, not ")?;
            Some(Self::Violation { rule: rule.into(), given: given.parse().ok()?, required: required.parse().ok()? })
        };
        violation().unwrap_or_else(|| Self::Hazard(line.into()))
    }
}

impl fmt::Display for Complaint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Violation { rule, given, required } => write!(f, "broke {rule}: {given} ns, not {required} ns"),
            Self::Hazard(what) => f.write_str(what),
        }
    }
}
