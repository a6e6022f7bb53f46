//! Functional coverage: named things that a suite should make a controller do.

use std::collections::BTreeSet;
use std::fmt;

use lcdrig_bus::Width;
use lcdrig_model::profile::Space;
use lcdrig_model::{Controller, Instruction, Pulse, Ram};
use serde::Serialize;

const KINDS: [&str; 12] = [
    "write",
    "read",
    "cursor-shift",
    "clear",
    "home",
    "entry",
    "display",
    "display-shift",
    "function",
    "set-cgram",
    "set-ddram",
    "status",
];
/// The first of [`KINDS`]: those that move data, and those that step the address counter.
const DATA_KINDS: usize = 2;
const STEPPING_KINDS: usize = 3;
const MODES: [&str; 3] = ["1-line", "1-line-tall", "2-line"];
/// The space, the address and the direction of each step that crosses a boundary.
const BOUNDARIES: [(Space, u8, bool, &str); 10] = [
    (Space::TwoLines, 0x27, true, "2-line/27-up"),
    (Space::TwoLines, 0x40, false, "2-line/40-down"),
    (Space::TwoLines, 0x67, true, "2-line/67-up"),
    (Space::TwoLines, 0x00, false, "2-line/00-down"),
    (Space::OneLine, 0x27, true, "1-line/27-up"),
    (Space::OneLine, 0x40, false, "1-line/40-down"),
    (Space::OneLine, 0x4F, true, "1-line/4F-up"),
    (Space::OneLine, 0x00, false, "1-line/00-down"),
    (Space::Cgram, 0x3F, true, "cgram/3F-up"),
    (Space::Cgram, 0x00, false, "cgram/00-down"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Bin {
    Transfer { kind: &'static str, mode: &'static str, width: Width },
    Data { kind: &'static str, ram: Ram, increment: bool, shift: bool },
    Boundary { kind: &'static str, boundary: &'static str },
    ReadAfter(&'static str),
    WidthChange(Width),
}

impl Bin {
    fn all() -> Vec<Self> {
        let (mut bins, widths) = (Vec::new(), [Width::Four, Width::Eight]);
        for (index, kind) in KINDS.into_iter().enumerate() {
            bins.extend(MODES.into_iter().flat_map(|mode| widths.map(|width| Self::Transfer { kind, mode, width })));
            bins.push(Self::ReadAfter(kind));
            if index < STEPPING_KINDS {
                bins.extend(BOUNDARIES.map(|(.., boundary)| Self::Boundary { kind, boundary }));
            }
            for ram in [Ram::Ddram, Ram::Cgram].into_iter().filter(|_| index < DATA_KINDS) {
                bins.extend((0..4).map(|mode| Self::Data {
                    kind,
                    ram,
                    increment: mode & 2 != 0,
                    shift: mode & 1 != 0,
                }));
            }
        }
        bins.extend(widths.map(Self::WidthChange));
        bins.sort();
        bins
    }
}

impl fmt::Display for Bin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Transfer { kind, mode, width } => write!(f, "{kind}/{mode}/{}-bit", width.bits()),
            Self::Data { kind, ram, increment, shift } => {
                let ram = if ram == Ram::Ddram { "ddram" } else { "cgram" };
                write!(f, "{kind}/{ram}/{}{}", if increment { "inc" } else { "dec" }, if shift { "-shift" } else { "" })
            }
            Self::Boundary { kind, boundary } => write!(f, "seam/{boundary}/{kind}"),
            Self::ReadAfter(kind) => write!(f, "read-after/{kind}"),
            Self::WidthChange(width) => write!(f, "width/to-{}-bit", width.bits()),
        }
    }
}

/// The bins that have been hit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coverage {
    hit: BTreeSet<Bin>,
    /// The last transfer that was not a status read, and whether one has come since.
    previous: Option<(&'static str, bool)>,
}

/// Coverage as a report gives it.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct CoverageSummary {
    pub bins: usize,
    pub hit: usize,
    pub unhit: Vec<String>,
}

impl Coverage {
    /// Notes the strobe that `controller` is about to take.
    pub fn record(&mut self, controller: &Controller, pulse: &Pulse) {
        let is_status = pulse.rw && !pulse.rs;
        let taken = controller.width().sure && (is_status || !controller.is_busy(pulse.fell));
        let Some(byte) = controller.would_complete(pulse.data).filter(|_| taken) else { return };
        let (registers, width) = (controller.registers(), controller.width().value);
        let increment = registers.increment.value;
        let (kind, step) = match (pulse.rs, pulse.rw, Instruction::decode(byte)) {
            (true, false, _) => ("write", Some(increment)),
            (true, true, _) => ("read", Some(increment)),
            (false, true, _) => ("status", None),
            (.., Instruction::Null) => return,
            (.., Instruction::CursorShift { right }) => ("cursor-shift", Some(right)),
            (.., Instruction::Clear) => ("clear", None),
            (.., Instruction::Home) => ("home", None),
            (.., Instruction::EntryMode { .. }) => ("entry", None),
            (.., Instruction::DisplayControl { .. }) => ("display", None),
            (.., Instruction::DisplayShift { .. }) => ("display-shift", None),
            (.., Instruction::SetCgram(_)) => ("set-cgram", None),
            (.., Instruction::SetDdram(_)) => ("set-ddram", None),
            (.., Instruction::FunctionSet { eight_bit, .. }) => {
                let to = if eight_bit { Width::Eight } else { Width::Four };
                self.hit.extend((to != width).then_some(Bin::WidthChange(to)));
                ("function", None)
            }
        };
        let (two_lines, tall) = registers.layout.value;
        self.hit.insert(Bin::Transfer { kind, mode: MODES[if two_lines { 2 } else { tall.into() }], width });
        if pulse.rs {
            self.hit.insert(Bin::Data { kind, ram: registers.ram.value, increment, shift: registers.shift_mode.value });
        }
        let here = |boundary: &(Space, u8, bool, &str)| {
            (boundary.0, boundary.1, Some(boundary.2)) == (registers.space(), registers.address.value, step)
        };
        self.hit.extend(BOUNDARIES.into_iter().find(here).map(|(.., boundary)| Bin::Boundary { kind, boundary }));
        if let Some((previous, polled)) = self.previous.filter(|_| kind == "read") {
            self.hit.insert(Bin::ReadAfter(previous));
            self.hit.extend(polled.then_some(Bin::ReadAfter("status")));
        }
        self.previous =
            if is_status { self.previous.map(|(previous, _)| (previous, true)) } else { Some((kind, false)) };
    }

    pub fn merge(&mut self, other: &Self) {
        self.hit.extend(&other.hit);
    }

    pub fn summary(&self) -> CoverageSummary {
        let all = Bin::all();
        let unhit: Vec<_> = all.iter().filter(|bin| !self.hit.contains(bin)).map(Bin::to_string).collect();
        CoverageSummary { bins: all.len(), hit: all.len() - unhit.len(), unhit }
    }
}
