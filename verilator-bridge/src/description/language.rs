//! Which simulator a description's sources call for.

use std::path::Path;

use lcdrig_text::{InputError, Source};

use super::file::{File, Name};
use crate::Simulator;

/// The one that `simulator` names, or else the default for the language.
pub(super) fn simulator(source: &Source, file: &File) -> Result<Simulator, InputError> {
    let sources = file.sources.get_ref();
    let written_in = |extensions: &[&str]| {
        let extension = |name: &Name| Path::new(name.get_ref()).extension().map(|found| found.to_ascii_lowercase());
        sources.iter().find(|name| extension(name).is_some_and(|found| extensions.iter().any(|&known| found == known)))
    };
    let (vhdl, verilog) = (written_in(&["vhd", "vhdl"]), written_in(&["v", "sv", "vh", "svh"]));
    if let Some((vhdl, verilog)) = vhdl.zip(verilog) {
        let cause = format!("`{vhdl}` is VHDL and `{verilog}` is Verilog, and none of the simulators mixes the two");
        return Err(source
            .error(file.sources.span(), cause)
            .help("describe a part of the design that has one language"));
    }
    let default = if vhdl.is_some() { Simulator::Ghdl } else { Simulator::Verilator };
    let Some(named) = &file.simulator else { return Ok(default) };
    let simulator = *named.get_ref();
    let (foreign, help) = match simulator {
        Simulator::Ghdl => (verilog, "Verilog runs on \"verilator\" or \"icarus\""),
        _ => (vhdl, "VHDL runs on \"ghdl\""),
    };
    match foreign {
        Some(name) => Err(source.error(named.span(), format!("{simulator} cannot read `{name}`")).help(help)),
        None => Ok(simulator),
    }
}
