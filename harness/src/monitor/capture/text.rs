//! The lines of a text file of any length, however it was saved.

use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use lcdrig_text::{InputError, decode, unmarked_utf16};

use super::format::refuse;
use crate::{Error, interrupt};

const LONGEST_LINE: usize = 1 << 20;

pub(super) struct Lines {
    name: String,
    input: BufReader<Box<dyn Read>>,
    line: Vec<u8>,
    number: u64,
    after_return: bool,
    /// Whether [`Self::advance`] is to stay on this line once.
    repeats: bool,
}

impl Lines {
    /// `start` is a copy of the first bytes of `input`. UTF-16 becomes UTF-8; other bytes pass as they are.
    pub fn new(name: &str, start: &[u8], input: impl Read + 'static) -> Self {
        let mut decoder = DecodeReaderBytesBuilder::new();
        decoder.encoding(unmarked_utf16(start)).utf8_passthru(true).strip_bom(true);
        let input = BufReader::with_capacity(1 << 16, Box::new(decoder.build(input)) as Box<dyn Read>);
        Self { name: name.to_owned(), input, line: Vec::new(), number: 0, after_return: false, repeats: false }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The current line, without its end.
    #[inline]
    pub fn line(&self) -> &[u8] {
        // Some DOS editors end a file with Ctrl-Z.
        self.line.strip_suffix(b"\x1A").unwrap_or(&self.line)
    }

    /// Makes the next [`Self::advance`] give the current line again.
    pub fn repeat(&mut self) {
        self.repeats = true;
    }

    /// Moves to the next line. False at the end of the file.
    #[inline]
    pub fn advance(&mut self) -> Result<bool, Error> {
        if std::mem::take(&mut self.repeats) {
            return Ok(true);
        }
        if interrupt::requested() {
            return Err(Error::Interrupted);
        }
        self.line.clear();
        self.number += 1;
        loop {
            let bytes =
                self.input.fill_buf().map_err(|error| refuse(&self.name, format!("cannot be read: {error}")))?;
            let Some(&first) = bytes.first() else {
                self.number -= u64::from(self.line.is_empty());
                return Ok(!self.line.is_empty());
            };
            if std::mem::take(&mut self.after_return) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = bytes.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            self.line.extend_from_slice(&bytes[..end.unwrap_or(bytes.len())]);
            self.after_return = end.is_some_and(|end| bytes[end] == b'\r');
            let taken = end.map_or(bytes.len(), |end| end + 1);
            self.input.consume(taken);
            if self.line.len() > LONGEST_LINE {
                return Err(self.error("this line is longer than the limit of 1 MiB").into());
            }
            if end.is_some() {
                return Ok(true);
            }
        }
    }

    /// An error about the current line.
    pub fn error(&self, cause: impl Display) -> InputError {
        InputError::new(format!("{}:{}: {cause}", self.name, self.number))
            .help("the file may be cut short or damaged; export it again")
    }
}

/// Part of a line as text, cut to a length that suits a name or a message.
pub(super) fn word(bytes: &[u8]) -> String {
    let text = decode(bytes).unwrap_or_default();
    text.trim().chars().filter(|c| !c.is_control()).take(200).collect()
}
