//! The wires from probe to module, and what can be wrong with them.

use lcdrig_bus::Lines;

/// The lines' names, by their bit in a [`Drive`].
pub(crate) const LINES: [&str; 11] = ["d0", "d1", "d2", "d3", "d4", "d5", "d6", "d7", "rs", "rw", "e"];
pub(crate) const RS: u16 = 1 << 8;
pub(crate) const RW: u16 = 1 << 9;
pub(crate) const E: u16 = 1 << 10;

/// A fault in the wiring. Lines are masks. All but a swap act at the module's end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WireFault {
    Stuck {
        line: u16,
        high: bool,
    },
    Open(u16),
    Swap(u16),
    /// Where two outputs fight, the probe beats the module, and otherwise low wins.
    Short(u16),
}

/// Which lines one side drives, and which of those it drives low.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Drive {
    pub(crate) driven: u16,
    pub(crate) low: u16,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Wires {
    pub(crate) faults: Vec<WireFault>,
    /// Lines that were left off on purpose.
    pub(crate) unwired: u16,
}

impl Wires {
    /// What the module's pins see. All but E have pull-ups.
    pub(crate) fn at_module(&self, probe: Drive) -> Lines {
        let Drive { driven, low } = self.carry(probe);
        let (rs, rw, e) = (low & RS == 0, low & RW == 0, driven & !low & E != 0);
        Lines { rs, rw, e, data: (driven & !low) as u8, driven: driven as u8 }
    }

    /// The data lines that are held low from outside the probe's own pins.
    pub(crate) fn low_at_probe(&self, probe: Drive, module_low: u8) -> u8 {
        let from_probe = self.carry(probe);
        let low = from_probe.low | self.spread(module_low.into()) & !from_probe.driven;
        self.faults.iter().rev().fold(low & !self.open(), swap) as u8
    }

    /// The probe's drive, and that of stuck lines, at the module's end.
    fn carry(&self, probe: Drive) -> Drive {
        let across = |mask| self.spread(self.faults.iter().fold(mask, swap) & !self.open());
        let mut drive = Drive { driven: across(probe.driven), low: across(probe.low) };
        for fault in &self.faults {
            if let WireFault::Stuck { line, high } = *fault {
                let net = self.spread(line);
                drive =
                    Drive { driven: drive.driven | net, low: if high { drive.low & !net } else { drive.low | net } };
            }
        }
        drive
    }

    fn open(&self) -> u16 {
        self.faults
            .iter()
            .fold(self.unwired, |open, fault| if let WireFault::Open(line) = fault { open | line } else { open })
    }

    /// `lines` and all that are shorted to them.
    fn spread(&self, lines: u16) -> u16 {
        let wider = self.faults.iter().fold(lines, |lines, fault| match *fault {
            WireFault::Short(pair) if lines & pair != 0 => lines | pair,
            _ => lines,
        });
        if wider == lines { lines } else { self.spread(wider) }
    }
}

fn swap(lines: u16, fault: &WireFault) -> u16 {
    match *fault {
        WireFault::Swap(pair) if (lines & pair).count_ones() == 1 => lines ^ pair,
        _ => lines,
    }
}
