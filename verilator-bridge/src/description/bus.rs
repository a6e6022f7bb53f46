//! Which kind of bus the keys under `[pins]` make.

use lcdrig_text::{InputError, Source};

use super::file::{File, Pins, Signal};

/// A processor bus, whose strobes last one clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StrobeBus {
    pub has_select: bool,
    /// `wr` or `rw`.
    pub has_write: bool,
    pub has_read: bool,
    /// Whether the design has any way to give data.
    pub can_drive: bool,
    /// Clocks from a read's strobe to its data.
    pub read_latency: u8,
}

impl StrobeBus {
    /// `None` for the datasheet's bus.
    pub(super) fn of(source: &Source, file: &File) -> Result<Option<Self>, InputError> {
        let (place, pins) = (file.pins.span(), file.pins.get_ref());
        let span = |signal: &Option<Signal>| signal.as_ref().map(Signal::span);
        if pins.e.is_some() {
            let latency = pins.read_latency.as_ref().map(|latency| latency.span());
            let strays = [
                (
                    "wr",
                    span(&pins.wr),
                    "if it only gives the direction, name it inverted as `rw`; if not, leave out `e`",
                ),
                ("rd", span(&pins.rd), "if it only gives the direction, name it as `rw`; if not, leave out `e`"),
                ("cs", span(&pins.cs), "keep it active with a line under [inputs], or leave out `e`"),
                ("read_latency", latency, "if the design needs a longer pulse of E, say so under [timing]"),
            ];
            return match strays.into_iter().find_map(|(key, span, help)| Some((key, span?, help))) {
                Some((key, span, help)) => {
                    Err(source.error(span, format!("`{key}` belongs to a strobe bus, which has no `e`")).help(help))
                }
                None => Ok(None),
            };
        }
        if pins.wr.is_none() && pins.cs.is_none() {
            return Err(source.error(place, "missing key `e`").help("name `e`, or for a strobe bus `wr` or `cs`"));
        }
        if let Some(rw) = span(&pins.rw).filter(|_| pins.wr.is_some() || pins.rd.is_some()) {
            let error = source.error(rw, "`rw` gives the direction of a `cs` strobe, and cannot go with `wr` or `rd`");
            return Err(error.help("name `cs` and `rw`, or else `wr` and `rd`"));
        }
        let has_write = pins.wr.is_some() || pins.rw.is_some();
        if !has_write && (pins.rd.is_some() || pins.db_out.is_some()) {
            let error = source.error(place, "missing key `wr`: nothing else would tell a write from a read");
            return Err(error.help("name `wr`, or `rw` if the port is high to read"));
        }
        if file.clock.is_none() {
            let error = source.error(place, "missing key `clock`: each strobe of this bus lasts one clock");
            return Err(error.help("add [clock] with its `port` and `hz`"));
        }
        Ok(Some(Self {
            has_select: pins.cs.is_some(),
            has_write,
            has_read: pins.rd.is_some(),
            can_drive: pins.can_drive(),
            read_latency: pins.read_latency.as_ref().map_or(0, |latency| *latency.get_ref()),
        }))
    }

    /// Whether the design is told of a read, so that it can step its address.
    pub fn strobes_reads(&self) -> bool {
        self.has_read || self.has_select
    }
}

impl Pins {
    /// Whether a controller with these pins has a way to drive the data lines.
    pub(super) fn can_drive(&self) -> bool {
        self.db.is_some() || self.db_out.is_some()
    }
}
