//! Reads recordings of a bus: sigrok sessions, VCD, FST and CSV. Every reader streams.

mod channels;
mod csv;
mod feed;
mod format;
pub(crate) mod fst;
mod levels;
mod names;
mod sigrok;
mod text;
mod vcd;

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use channels::Wiring;
use feed::Feed;
pub(crate) use feed::{Listener, Sampling};
use format::{Header, Samples, refuse};
use lcdrig_text::InputError;
pub(crate) use levels::{Change, Levels, Wire};

use crate::Error;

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

    /// Finds the bus among the channels. `map` is the user's `ROLE=CHANNEL` pairs.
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
