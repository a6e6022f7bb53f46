//! The simulators that can run a design.

use std::fmt;

use serde::Deserialize;

/// What runs a design.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Simulator {
    /// Verilog and SystemVerilog, compiled, with two states.
    Verilator,
    /// Verilog, with four states.
    Icarus,
    /// VHDL.
    Ghdl,
}

impl fmt::Display for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Verilator => "Verilator",
            Self::Icarus => "Icarus Verilog",
            Self::Ghdl => "GHDL",
        })
    }
}
