//! Reads recordings of a bus: sigrok sessions, VCD, FST and CSV. Every reader streams.

mod channels;
mod csv;
mod feed;
pub(crate) mod fst;
mod names;
mod sigrok;
mod text;
mod vcd;

use std::fmt::Display;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use channels::Channel;
pub(crate) use channels::{Wire, Wiring};
use feed::Feed;
pub(crate) use feed::{Listener, Sampling};
use lcdrig_text::InputError;

use crate::Error;

/// The furthest from zero that a time may be, in nanoseconds. Any two such times can be subtracted.
const FURTHEST_TIME: i64 = 4_000_000_000_000_000_000;

/// The state of every wire, a [`Wire::mask`] each. One that is in none of the sets is low.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Levels {
    pub high: u32,
    /// Nothing drives it: a simulator's `z`.
    pub floating: u32,
    /// A simulator's `x`, or a gap in a recording.
    pub unknown: u32,
}

impl Levels {
    /// For a design with separate inputs and outputs: the data lines are its inputs while R/W is high.
    pub fn with_inputs_in_reads(self) -> Self {
        let is_read = self.high & Wire::RW.mask() != 0;
        let pick = |set: u32| if is_read { set & !0xFF | set >> Wire::INPUTS & 0xFF } else { set };
        Self { high: pick(self.high), floating: pick(self.floating), unknown: pick(self.unknown) }
    }

    /// Sets the wires in `mask` from a character of Verilog's or VHDL's alphabet. False if it is of neither.
    #[inline]
    fn set(&mut self, mask: u32, state: u8) -> bool {
        *self = Self { high: self.high & !mask, floating: self.floating & !mask, unknown: self.unknown & !mask };
        match state.to_ascii_lowercase() {
            b'0' | b'l' => {}
            b'1' | b'h' => self.high |= mask,
            b'z' => self.floating |= mask,
            b'x' | b'u' | b'w' | b'-' => self.unknown |= mask,
            _ => return false,
        }
        true
    }
}

/// The wires from an instant on. Times are the file's own, in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub at: i64,
    pub levels: Levels,
}

/// What a file says before its samples.
struct Header {
    format: &'static str,
    channels: Vec<Channel>,
    /// `None` if only the spacing of its times can tell.
    sampling: Option<Sampling>,
}

/// The rest of a file.
trait Samples {
    /// Gives every sample to `feed`, in order.
    fn read(&mut self, wiring: &Wiring, feed: &mut Feed) -> Result<(), Error>;
}

/// A recording whose header has been read.
pub(crate) struct Capture {
    name: String,
    header: Header,
    samples: Box<dyn Samples>,
}

impl Capture {
    /// Tells the format from the contents. `rate` is the sample rate in hertz if the user gave one; 0 for exact times.
    pub fn open(path: &Path, rate: Option<u64>) -> Result<Self, Error> {
        let name = path.display().to_string();
        let cannot_read = |error| InputError::new(format!("cannot read {name}: {error}")).help("check the path");
        let mut file = File::open(path).map_err(cannot_read)?;
        let mut start = Vec::new();
        file.by_ref().take(4096).read_to_end(&mut start).map_err(cannot_read)?;
        let (mut header, samples) = match start[..] {
            [] => return Err(refuse(&name, "is empty").into()),
            [b'P', b'K', ..] => sigrok::open(&name, file, rate)?,
            _ if fst::is_fst(&start) => fst::open(path)?,
            _ if start.starts_with(b"<SALEAE>") => {
                return Err(refuse(&name, "is a Saleae binary export").help("export CSV instead").into());
            }
            _ => {
                // The last character may have been cut in two.
                let text = (0..4).find_map(|cut| lcdrig_text::decode(&start[..start.len().saturating_sub(cut)]));
                let text = text.ok_or_else(|| refuse(&name, "is not a capture in a known format"))?;
                let lines = text::Lines::new(&name, &start, Cursor::new(start.clone()).chain(file));
                if vcd::is_vcd(&text) { vcd::open(lines)? } else { csv::open(lines, rate)? }
            }
        };
        header.sampling = rate.map(Sampling::given).or(header.sampling);
        Ok(Self { name, header, samples })
    }

    pub fn format(&self) -> &'static str {
        self.header.format
    }

    /// Finds the bus among the channels. `map` holds the user's `ROLE=CHANNEL` pairs.
    pub fn wiring(&self, map: &[String]) -> Result<Wiring, InputError> {
        Wiring::find(&self.name, &self.header.channels, map)
    }

    /// Tells `listener` of every change, and gives the time of the last sample.
    pub fn read(mut self, wiring: &Wiring, listener: &mut dyn Listener) -> Result<i64, Error> {
        let mut feed = Feed::new(self.header.sampling, listener);
        self.samples.read(wiring, &mut feed)?;
        feed.finish().ok_or_else(|| refuse(&self.name, "has no samples").into())
    }
}

/// An error about a whole file. `cause` goes on from its name.
fn refuse(name: &str, cause: impl Display) -> InputError {
    InputError::new(format!("{name} {cause}"))
        .help("give a whole sigrok .sr, VCD or FST file, or the CSV that Saleae Logic or sigrok exports")
}

/// When sample `index` was taken, unless that is out of range.
#[inline]
fn time_of_sample(index: i128, hz: u64) -> Option<i64> {
    in_range(index.checked_mul(1_000_000_000)?.div_euclid(hz.into()))
}

#[inline]
fn in_range(ns: i128) -> Option<i64> {
    i64::try_from(ns).ok().filter(|ns| (-FURTHEST_TIME..=FURTHEST_TIME).contains(ns))
}

/// A sample rate as sigrok writes it, `500 kHz`, or also reads it, `24M`.
fn sample_rate(text: &str) -> Option<u64> {
    let parse = lcdrig_text::units::parse_frequency;
    parse(text).or_else(|_| parse(&format!("{text}Hz"))).ok().filter(|&hz| hz > 0)
}
