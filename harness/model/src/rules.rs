//! The rules that a host can break.

use std::fmt;

use lcdrig_text::units::Nanos;

macro_rules! rules {
    ($($rule:ident $name:literal $what:literal $cure:literal;)*) => {
        /// A rule that the datasheets set the host.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule { $(#[doc = $what] $rule,)* }

        impl Rule {
            /// Every rule, in order.
            pub const ALL: &'static [Self] = &[$(Self::$rule,)*];

            /// Its name in scenarios and reports.
            pub fn name(self) -> &'static str {
                match self { $(Self::$rule => $name,)* }
            }

            /// What the host did.
            pub fn what(self) -> &'static str {
                match self { $(Self::$rule => $what,)* }
            }

            /// What it should do instead.
            pub fn cure(self) -> &'static str {
                match self { $(Self::$rule => $cure,)* }
            }
        }
    };
}

rules! {
    PowerOnWait "power-on-wait" "the first transfers came too soon after power-on"
        "wait longer before the first strobe; 50 ms suits every chip";
    InitWait "init-wait" "the start-up strobes came too close together"
        "wait over 4.1 ms after the first 0x3 and over 100 µs after the second";
    WriteWhileBusy "write-while-busy" "a write came while the controller was busy"
        "poll the busy flag, or wait longer after the transfer before";
    ReadWhileBusy "read-while-busy" "a data read came while the controller was busy"
        "poll the busy flag, or wait longer after the transfer before";
    ReadyGap "ready-gap" "a write came too soon after the busy flag fell"
        "wait 3 µs after the poll that finds the flag low";
    InvalidAddress "invalid-address" "a DDRAM address outside the lines was set"
        "use 0x00-0x27 and 0x40-0x67 with two lines, or 0x00-0x4F with one";
    LateFunctionSet "late-function-set" "the lines or font were changed after other instructions"
        "send the final function set before any other instruction, or start up afresh";
    NibblePhase "nibble-phase" "RS or R/W changed between the two halves of a transfer"
        "give every 4-bit transfer two strobes, status reads too; start up with three 0x3 nibbles to regain step";
    EPulse "e-pulse" "E was high too briefly" "lengthen the E pulse";
    ELow "e-low" "E was low too briefly" "leave E low for longer between strobes";
    ECycle "e-cycle" "E rose again too soon" "leave more time between strobes";
    AddressSetup "address-setup" "RS or R/W was not steady before E rose"
        "set RS and R/W first, and raise E in a later step";
    AddressHold "address-hold" "RS or R/W changed too soon after E fell"
        "lower E first, and change RS and R/W in a later step";
    DataSetup "data-setup" "write data changed too close before E fell" "set the data lines before raising E";
    DataHold "data-hold" "write data changed too soon after E fell"
        "lower E first, and change the data lines in a later step";
    BusContention "bus-contention" "the host drove the data lines during a read"
        "make the data pins inputs before raising E with R/W high";
}

impl Rule {
    /// Whether breaking this rule explains breaking `other` on the same strobe.
    pub fn covers(self, other: Self) -> bool {
        matches!(
            (self, other),
            (Self::PowerOnWait | Self::InitWait, Self::WriteWhileBusy)
                | (Self::AddressHold, Self::DataHold)
                | (Self::DataHold, Self::AddressHold)
                | (Self::ECycle, Self::ELow)
        )
    }
}

/// One violation of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The rule.
    pub rule: Rule,
    /// When it happened, in nanoseconds: for most rules, as E fell.
    pub at: u64,
    /// The time that the host left and the least that it needed, for a rule about time.
    pub times: Option<(u64, u64)>,
    /// The address or instruction at fault, for a rule about one.
    pub byte: Option<u8>,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.rule.name(), self.rule.what())?;
        if let Some((measured, limit)) = self.times {
            let (measured, limit) = Nanos(measured).beside(limit);
            write!(f, " ({measured} against a limit of {limit})")?;
        }
        self.byte.map_or(Ok(()), |byte| write!(f, " (0x{byte:02X})"))
    }
}
