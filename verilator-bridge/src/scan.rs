//! Rebuilds a frame from the scan pins, as the display and its extension drivers would.

use std::collections::VecDeque;

use lcdrig_bus::Frame;
use lcdrig_text::units::Nanos;

use crate::sim::Sample;

const CL1: u8 = 1;
const CL2: u8 = 2;
const D: u8 = 4;
const M: u8 = 8;

const DOTS_PER_CELL: usize = 5;
const MOST_DOTS: usize = Frame::CELLS * DOTS_PER_CELL;

/// How long these clocks take on the slowest oscillator that the datasheet allows, 190 kHz, and 1% more.
const fn at_slowest(clocks: usize) -> u64 {
    clocks as u64 * 1_010_000_000 / 190_000
}

const LONGEST_FRAME_NS: u64 = at_slowest(11 * MOST_DOTS);

/// What is wrong with a display scan. Commons count from 1, as the pins do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its variant and fields mean")]
pub enum ScanFault {
    #[error("COM, CL1, CL2 or M is undefined (X or U)")]
    Undefined,
    #[error("no common is selected")]
    NoCommon,
    #[error("several commons are selected at once (COM16-1 are {0:016b})")]
    SeveralCommons(u16),
    #[error("COM{next} follows COM{previous}")]
    OutOfOrder { previous: u8, next: u8 },
    #[error("it has stalled: {pin} has not moved on for {}", Nanos(LONGEST_FRAME_NS))]
    Stalled { pin: &'static str },
    #[error("CL2 falls {falls} times in one common's slot, and a duty of 1/{commons} needs {needed}")]
    ShiftCount { falls: usize, commons: u8, needed: usize },
    #[error("M does not alternate in a whole frame")]
    SteadyM,
    #[error("a frame takes {}, and a 190 kHz oscillator would take {}", Nanos(*took_ns), Nanos(*limit_ns))]
    Slow { took_ns: u64, limit_ns: u64 },
}

/// Which scan pins a design has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScanPins {
    pub segments: usize,
    /// CL1, CL2 and D.
    pub extension: bool,
    pub m: bool,
}

/// The time for which one common is selected.
struct Slot {
    from: u64,
    /// The pins at its start, and at each change of COM or SEG.
    changes: Vec<Sample>,
    /// What the extension drivers latched at its start, nearest dot first. `None` if some of that may
    /// have been shifted out before watching began.
    latched: Option<Vec<bool>>,
    /// How often CL2 fell in shifting that out.
    falls: usize,
}

struct Row {
    common: u8,
    from: u64,
    falls: usize,
    dots: [u8; Frame::CELLS],
}

/// Watches for one frame, all of whose rows were shifted out after it began.
pub(crate) struct Scanner {
    pins: ScanPins,
    began: u64,
    last: Option<Sample>,
    last_selected: u16,
    shifted: VecDeque<bool>,
    falls: usize,
    m_alternated: bool,
    slot: Option<Slot>,
    rows: Vec<Row>,
}

impl Scanner {
    pub fn new(pins: ScanPins, now: u64) -> Self {
        let (shifted, rows) = (VecDeque::new(), Vec::new());
        Self {
            pins,
            began: now,
            last: None,
            last_selected: 0,
            shifted,
            falls: 0,
            m_alternated: false,
            slot: None,
            rows,
        }
    }

    /// Takes the pins as they are at `sample.at`, and gives the frame once it is whole.
    pub fn feed(&mut self, sample: &Sample) -> Result<Option<Frame>, ScanFault> {
        let before = self.last.replace(*sample);
        let selects_another =
            sample.com.is_power_of_two() && std::mem::replace(&mut self.last_selected, sample.com) != sample.com;
        let Some(before) = before else { return Ok(None) };
        let fell = before.serial & !sample.serial;
        self.m_alternated |= (before.serial ^ sample.serial) & M != 0;
        if fell & CL2 != 0 {
            self.falls += 1;
            self.shifted.truncate(MOST_DOTS - 1);
            self.shifted.push_front(before.serial & D != 0);
        }
        if if self.pins.extension { fell & CL1 != 0 } else { selects_another } {
            return match self.next_slot(sample) {
                // A function set may have left the scan beyond its new last common, until this frame ends.
                Err(_) if sample.at - self.began < LONGEST_FRAME_NS => {
                    self.rows.clear();
                    Ok(None)
                }
                outcome => outcome,
            };
        }
        if sample.at - self.slot.as_ref().map_or(self.began, |slot| slot.from) > LONGEST_FRAME_NS {
            let pin = if self.pins.extension { "CL1" } else { "COM" };
            return Err(selected(sample.com).err().unwrap_or(ScanFault::Stalled { pin }));
        }
        if let Some(slot) = self.slot.as_mut().filter(|_| (before.com, before.seg) != (sample.com, sample.seg)) {
            slot.changes.push(*sample);
        }
        Ok(None)
    }

    fn next_slot(&mut self, sample: &Sample) -> Result<Option<Frame>, ScanFault> {
        let latched = self.slot.is_some().then(|| self.shifted.iter().copied().collect());
        let next = Slot { from: sample.at, changes: vec![*sample], latched, falls: std::mem::take(&mut self.falls) };
        let Some(Slot { from, changes, latched: Some(latched), falls }) = self.slot.replace(next) else {
            return Ok(None);
        };
        let middle = from.midpoint(sample.at);
        let pins = changes[changes.partition_point(|change| change.at <= middle) - 1];
        let common = selected(pins.com)?;
        if let Some(previous) = self.rows.last().map(|row| row.common) {
            let wraps = common == 1 && matches!(previous, 8 | 11 | 16);
            if common != previous + 1 && !wraps {
                return Err(ScanFault::OutOfOrder { previous, next: common });
            }
        }
        match self.rows.first() {
            Some(first) if first.common == common => return self.frame(from - first.from).map(Some),
            // The scan has wrapped a second time without coming back to where it was first seen.
            Some(_) if common == 1 && self.rows.iter().any(|row| row.common == 1) => {
                return Err(ScanFault::OutOfOrder { previous: self.rows[self.rows.len() - 1].common, next: 1 });
            }
            _ => {}
        }
        let own = (0..self.pins.segments).map(|dot| pins.seg[dot / 32] >> (dot % 32) & 1 != 0);
        let mut dots = [0; Frame::CELLS];
        for (dot, lit) in own.chain(latched).take(MOST_DOTS).enumerate() {
            dots[dot / DOTS_PER_CELL] |= u8::from(lit) << (DOTS_PER_CELL - 1 - dot % DOTS_PER_CELL);
        }
        self.rows.push(Row { common, from, falls, dots });
        Ok(None)
    }

    fn frame(&self, took_ns: u64) -> Result<Frame, ScanFault> {
        let commons = self.rows.len() as u8;
        let needed = if commons == 16 { MOST_DOTS / 2 } else { MOST_DOTS };
        if let Some(row) = self.rows.iter().find(|row| self.pins.extension && row.falls != needed) {
            return Err(ScanFault::ShiftCount { falls: row.falls, commons, needed });
        }
        if self.pins.m && !self.m_alternated {
            return Err(ScanFault::SteadyM);
        }
        let limit_ns = at_slowest(self.rows.len() * needed);
        if took_ns > limit_ns {
            return Err(ScanFault::Slow { took_ns, limit_ns });
        }
        let cells = if self.pins.extension { needed } else { self.pins.segments.min(needed) } / DOTS_PER_CELL;
        let mut frame = Frame::dark(commons, cells as u8);
        for row in &self.rows {
            frame.dots[usize::from(row.common - 1)][..cells].copy_from_slice(&row.dots[..cells]);
        }
        Ok(frame)
    }
}

fn selected(com: u16) -> Result<u8, ScanFault> {
    match com.count_ones() {
        0 => Err(ScanFault::NoCommon),
        1 => Ok(com.trailing_zeros() as u8 + 1),
        _ => Err(ScanFault::SeveralCommons(com)),
    }
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    const ALL_PINS: ScanPins = ScanPins { segments: 40, extension: true, m: true };

    /// Watches a 1/16 scan from its sixth slot. Common n (from 0) lights dots n and 199 - n; `spoil` may
    /// change the pins at each half clock, given the slot's number and the clock within it.
    fn watch(pins: ScanPins, spoil: impl Fn(&mut Sample, usize, usize)) -> Result<Frame, ScanFault> {
        let mut scanner = Scanner::new(pins, 0);
        for half in 0..100_000 {
            let (slot, clock) = (5 + half / 400, half / 2 % 200);
            let mut sample = Sample { at: half as u64 * 1850, com: 1 << (slot % 16), ..Sample::default() };
            sample.seg[0] = u32::from(sample.com);
            let levels =
                [(CL1, clock == 199), (CL2, half % 2 == 0), (D, clock == 40 + (slot + 1) % 16), (M, clock < 100)];
            sample.serial = levels.iter().filter(|(_, high)| *high).map(|(pin, _)| pin).sum();
            spoil(&mut sample, slot, clock);
            if let Some(frame) = scanner.feed(&sample)? {
                return Ok(frame);
            }
        }
        panic!("the scanner never decided");
    }

    fn lit(frame: &Frame, common: usize) -> Vec<usize> {
        (0..MOST_DOTS).filter(|dot| frame.dots[common][dot / 5] >> (4 - dot % 5) & 1 != 0).collect()
    }

    #[test]
    fn own_and_extension_dots_land_on_their_common() {
        let frame = watch(ALL_PINS, |_, _, _| {}).unwrap();
        assert_eq!((frame.commons, frame.cells), (16, 40));
        (0..16).for_each(|common| assert_eq!(lit(&frame, common), [common, 199 - common]));
    }

    #[test]
    fn without_extension_pins_only_the_own_segments_show_and_blanking_is_allowed() {
        let blanked = |pins: &mut Sample, _, clock| (pins.serial, pins.com) = (0, if clock < 3 { 0 } else { pins.com });
        let frame = watch(ScanPins { extension: false, m: false, ..ALL_PINS }, blanked).unwrap();
        assert_eq!((frame.cells, lit(&frame, 9)), (8, vec![9]));
    }

    #[test]
    fn rows_shifted_out_before_watching_began_are_not_used() {
        let stale = watch(ALL_PINS, |pins, slot, _| pins.seg[1] = u32::from(slot <= 6));
        assert_eq!(stale, watch(ALL_PINS, |_, _, _| {}));
    }

    #[rstest]
    #[case(|pins: &mut Sample, _, _| pins.com &= !4, "no common")]
    #[case(|pins: &mut Sample, _, _| pins.com |= pins.com >> 15, "several commons")]
    #[case(|pins: &mut Sample, _, _| pins.com = pins.com.reverse_bits(), "follows")]
    #[case(|pins: &mut Sample, slot, _| pins.com = 1u16 << (slot % 15), "COM1 follows COM15")]
    #[case(|pins: &mut Sample, _, _| pins.serial &= !CL1, "stalled")]
    #[case(|pins: &mut Sample, _, clock| if clock == 7 { pins.serial &= !CL2 }, "CL2 falls 199 times")]
    #[case(|pins: &mut Sample, _, _| pins.serial &= !M, "M does not alternate")]
    #[case(|pins: &mut Sample, _, _| pins.at *= 2, "a frame takes 23.68 ms")]
    fn a_wrong_scan_gets_its_cause(#[case] spoil: fn(&mut Sample, usize, usize), #[case] cause: &str) {
        let fault = watch(ALL_PINS, spoil).unwrap_err().to_string();
        assert!(fault.contains(cause), "{fault}");
    }
}
