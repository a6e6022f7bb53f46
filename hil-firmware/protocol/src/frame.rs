//! Frames: a value in bincode, a zero and their CRC, stuffed with COBS between two zeros.
//!
//! Both directions work a byte at a time: the probe has no room for a second copy of a frame, and
//! must keep up with the line. The inner zero ends a COBS block, so the sender can work the CRC out
//! while the block goes down the line and not before.

use bincode::config::{self, Config};
use bincode::enc::write::Writer;
use bincode::error::EncodeError;
use bincode::{BorrowDecode, Encode};
use cobs::{DecodeResult, DecoderState};

/// The most bytes that COBS sends under one code.
const BLOCK: usize = 254;
const CRC_START: u16 = 0xFFFF;

/// The most bytes in a request or a reply before stuffing, beyond its program or log.
pub const OVERHEAD: usize = 19;

fn format() -> impl Config {
    config::standard().with_limit::<4096>()
}

/// CRC-16/MCRF4XX, without a table, which would fill a quarter of the probe's RAM.
#[inline(always)]
fn crc(crc: u16, byte: u8) -> u16 {
    let [low, high] = crc.to_le_bytes();
    let mixed = byte ^ low;
    let mixed = mixed ^ mixed << 4;
    u16::from_le_bytes([high ^ mixed >> 4 ^ mixed << 3, mixed ^ mixed >> 5])
}

/// Reads a value that fills `bytes` exactly.
pub fn decode<'a, T: BorrowDecode<'a, ()>>(bytes: &'a [u8]) -> Option<T> {
    let (value, used) = bincode::borrow_decode_from_slice(bytes, format()).ok()?;
    (used == bytes.len()).then_some(value)
}

/// Writes a value into `buffer`, if it fits.
pub fn encode<'a>(value: &impl Encode, buffer: &'a mut [u8]) -> Option<&'a [u8]> {
    let used = bincode::encode_into_slice(value, buffer, format()).ok()?;
    buffer.get(..used)
}

/// Passes `value` to `out` as one frame.
pub fn send(value: &impl Encode, mut out: impl FnMut(u8)) {
    // The opening zero ends whatever noise came before.
    out(0);
    let mut stuffer = Stuffer { block: [0; BLOCK], len: 0, crc: CRC_START, out };
    // Only the writer could fail, and this one never does.
    let _ = bincode::encode_into_writer(value, &mut stuffer, format());
    stuffer.stuff(&[0]);
    let check = stuffer.crc.to_le_bytes();
    stuffer.stuff(&check);
    stuffer.flush(stuffer.len);
    (stuffer.out)(0);
}

struct Stuffer<F> {
    block: [u8; BLOCK],
    len: u8,
    crc: u16,
    out: F,
}

impl<F: FnMut(u8)> Stuffer<F> {
    fn stuff(&mut self, bytes: &[u8]) {
        let mut len = self.len;
        for &byte in bytes {
            if let (1.., Some(slot)) = (byte, self.block.get_mut(usize::from(len))) {
                *slot = byte;
                len += 1;
            }
            if byte == 0 || usize::from(len) == BLOCK {
                self.flush(len);
                len = 0;
            }
        }
        self.len = len;
    }

    /// Sends a block, which stands for a zero too unless it is full.
    fn flush(&mut self, len: u8) {
        (self.out)(len + 1);
        for &byte in self.block.iter().take(len.into()) {
            (self.out)(byte);
            self.crc = crc(self.crc, byte);
        }
        if usize::from(len) < BLOCK {
            self.crc = crc(self.crc, 0);
        }
    }
}

impl<F: FnMut(u8)> Writer for Stuffer<F> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), EncodeError> {
        self.stuff(bytes);
        Ok(())
    }
}

/// Picks valid frames of up to `N` bytes out of a stream, and drops all else.
#[derive(Debug)]
pub struct Deframer<const N: usize> {
    state: DecoderState,
    crc: u16,
    /// Past `N` once the frame is known to be bad.
    len: usize,
    buffer: [u8; N],
}

impl<const N: usize> Default for Deframer<N> {
    fn default() -> Self {
        Self { state: DecoderState::Idle, crc: CRC_START, len: 0, buffer: [0; N] }
    }
}

impl<const N: usize> Deframer<N> {
    /// Takes one byte. If that ends a valid frame, gives the value's bytes.
    #[inline]
    pub fn feed(&mut self, byte: u8) -> Option<&[u8]> {
        let step = self.state.feed(byte);
        if byte == 0 {
            let sound = matches!(step, Ok(DecodeResult::DataComplete)) && self.crc == 0;
            let len = core::mem::take(&mut self.len);
            (self.state, self.crc) = (DecoderState::Idle, CRC_START);
            let [contents @ .., 0, _, _] = self.buffer.get(..len).filter(|_| sound)? else { return None };
            return Some(contents);
        }
        if let Ok(DecodeResult::DataContinue(byte)) = step {
            self.crc = crc(self.crc, byte);
            match self.buffer.get_mut(self.len) {
                Some(slot) => (*slot, self.len) = (byte, self.len + 1),
                None => self.len = N + 1,
            }
        }
        None
    }
}
