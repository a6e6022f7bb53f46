//! The wave files of a failing case.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use lcdrig_bus::Lines;
use lcdrig_text::write_atomically;
use vcd::{IdCode, TimescaleUnit, Value};

use crate::Error;
use crate::check::{Change, Trace};

/// Leaves room for the ending in a file name of 255 bytes.
const LONGEST_STEM: usize = 230;
const BUS_ENDING: &str = "bus.vcd";

/// What the names of a case's wave files start with. It has no dot, so that any ending can follow.
pub(crate) fn stem(scenario: &str, width: u8, backend: &str) -> String {
    let name = format!("{scenario}-{width}bit-{backend}");
    let name = name.replace(|c: char| !c.is_alphanumeric() && c != '_', "-");
    name[name.ceil_char_boundary(name.len().saturating_sub(LONGEST_STEM))..].to_owned()
}

/// The wave files that there are for `stem`.
pub(crate) fn files(stem: &Path) -> Vec<String> {
    let candidates = [BUS_ENDING, "fst", "vcd"].map(|ending| stem.with_extension(ending));
    candidates.iter().filter(|path| path.exists()).map(|path| path.display().to_string()).collect()
}

/// Writes the bus as the host drove and saw it.
pub(crate) fn write_bus(stem: &Path, trace: &Trace) -> Result<(), Error> {
    let path: PathBuf = stem.with_extension(BUS_ENDING);
    let fill = |out: &mut dyn Write| {
        let mut vcd = BusVcd::with_supply(out, true)?;
        trace.changes().into_iter().try_for_each(|Change { sample, known, is_powered }| {
            // What the controller drove in bits that the backend did not report is unknown.
            let driven = if known & 0x0F == 0 { 0xF0 } else { 0xFF };
            vcd.change_in_part(sample.at, sample.lines, sample.answer.map(|levels| (levels, driven)), known)?;
            vcd.supply.map_or(Ok(()), |supply| vcd.writer.change_scalar(supply, is_powered))
        })
    };
    write_atomically(&path, fill).map_err(Error::output(&path))
}

/// A VCD of RS, R/W, E and the data lines, written as they change.
pub(crate) struct BusVcd<W: Write> {
    writer: vcd::Writer<W>,
    controls: [IdCode; 3],
    data: IdCode,
    supply: Option<IdCode>,
}

impl<W: Write> BusVcd<W> {
    pub fn new(out: W) -> io::Result<Self> {
        Self::with_supply(out, false)
    }

    fn with_supply(out: W, has_supply: bool) -> io::Result<Self> {
        let mut writer = vcd::Writer::new(out);
        writer.timescale(1, TimescaleUnit::NS)?;
        writer.add_module("bus")?;
        let controls = [writer.add_wire(1, "rs")?, writer.add_wire(1, "rw")?, writer.add_wire(1, "e")?];
        let data = writer.add_wire(8, "db")?;
        let supply = has_supply.then(|| writer.add_wire(1, "vcc")).transpose()?;
        writer.upscope()?;
        writer.enddefinitions()?;
        Ok(Self { writer, controls, data, supply })
    }

    /// The bus from `at` nanoseconds on. `answer` is what the controller drives: levels, and lines.
    pub fn change(&mut self, at: u64, lines: Lines, answer: Option<(u8, u8)>) -> io::Result<()> {
        self.change_in_part(at, lines, answer, 0xFF)
    }

    fn change_in_part(&mut self, at: u64, lines: Lines, answer: Option<(u8, u8)>, known: u8) -> io::Result<()> {
        self.writer.timestamp(at)?;
        for (id, level) in self.controls.into_iter().zip([lines.rs, lines.rw, lines.e]) {
            self.writer.change_scalar(id, level)?;
        }
        let (levels, answered) = answer.unwrap_or_default();
        let line = |n: u8| match (lines.driven >> n & 1, answered >> n & 1) {
            (0, 0) => Value::Z,
            (_, 0) => (lines.data >> n & 1 == 1).into(),
            (0, _) if known >> n & 1 == 1 => (levels >> n & 1 == 1).into(),
            _ => Value::X,
        };
        self.writer.change_vector(self.data, (0..8).rev().map(line))
    }
}
