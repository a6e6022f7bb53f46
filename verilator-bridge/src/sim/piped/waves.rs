//! Joins the waves of each power-on into one file, on the clock of the case.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;

/// The reset takes none of the case's time, so it is drawn within this many femtoseconds.
const RESET_FS: u64 = 1000;

pub(super) struct Waves {
    whole: BufWriter<File>,
    /// What the running simulator writes.
    pub part: File,
    /// `None` until the definitions have been written.
    last_stamp: Option<u64>,
}

impl Waves {
    pub fn create(path: &Path) -> io::Result<Self> {
        let part = tempfile::tempfile_in(path.parent().unwrap_or(path))?;
        Ok(Self { whole: BufWriter::new(File::create(path)?), part, last_stamp: None })
    }

    /// Adds the part, whose time `origin_fs` is the case's `start_fs`, and empties it.
    pub fn append(&mut self, origin_fs: u64, start_fs: u64) -> io::Result<()> {
        // The simulator opened the file anew, so only reading moves this one's place in it.
        io::Seek::rewind(&mut self.part)?;
        let (mut part, mut line) = (BufReader::new(&self.part), Vec::new());
        let mut is_repeated = self.last_stamp.is_some();
        // A simulator that was killed may have left half a line.
        while part.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
            let stamp = line.strip_prefix(b"#").and_then(|time| std::str::from_utf8(time).ok()?.trim().parse().ok());
            match stamp {
                _ if is_repeated => is_repeated = !line.starts_with(b"$enddefinitions"),
                Some::<u64>(time) => {
                    let time = match time.checked_sub(origin_fs) {
                        Some(after) => after + RESET_FS.min(origin_fs),
                        None => time / origin_fs.div_ceil(RESET_FS),
                    };
                    let stamp = (start_fs + time).max(self.last_stamp.unwrap_or(0));
                    if self.last_stamp.replace(stamp) != Some(stamp) {
                        writeln!(self.whole, "#{stamp}")?;
                    }
                }
                None => self.whole.write_all(&line)?,
            }
            line.clear();
        }
        self.part.set_len(0)?;
        self.whole.flush()
    }
}
