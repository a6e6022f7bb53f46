//! What a running design shows beside its bus: the scan pins, the cell port and its arrays.

use lcdrig_bus::{Frame, State};

use crate::Description;
use crate::build::{ADDRESS_SLOT, CGRAM_SLOT};
use crate::description::{CellPort, Layout};
use crate::scan::{ScanFault, ScanPins, Scanner};
use crate::sim::{Instance, Sample};

/// A frame, and when it was watched, in nanoseconds from the start of the case.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Watched {
    /// The dots.
    pub frame: Frame,
    /// When watching began.
    pub from: u64,
    /// When it ended.
    pub to: u64,
}

pub(super) fn watch(instance: &mut Instance, pins: ScanPins) -> Result<Watched, ScanFault> {
    const STEP_NS: u64 = 200_000;
    let from = instance.now();
    let mut scanner = Scanner::new(pins, from);
    let mut room = [Sample::default(); _];
    loop {
        for sample in instance.watch(STEP_NS, &mut room) {
            if let Some(frame) = scanner.feed(sample)? {
                return Ok(Watched { frame, from, to: instance.now() });
            }
        }
    }
}

/// What a description says of the cell port and the arrays.
pub(super) struct Views {
    cell_port: Option<CellPort>,
    packed: bool,
}

impl Views {
    pub fn of(description: &Description) -> Self {
        Self { cell_port: description.cell_port.clone(), packed: description.layout == Layout::Packed }
    }

    pub fn read(&self, instance: &mut Instance) -> State {
        let mut state = State::default();
        state.packed = self.packed;
        state.ddram = std::array::from_fn(|slot| instance.slot(slot));
        state.cgram = std::array::from_fn(|slot| instance.slot(CGRAM_SLOT + slot));
        state.address = instance.slot(ADDRESS_SLOT).map(|address| address & 0x7F);
        let Some(port) = &self.cell_port else { return state };
        if port.latency > 0 {
            instance.finish_clock();
        }
        for cell in &port.cells {
            let shown = instance.cell(cell.row, cell.column, port.latency);
            state.cells[cell.place.line][cell.place.column] = Some(shown.code);
            // A design may blank `on` where it has no cell, so it is read where there is one.
            state.on = state.on.or(port.has_on.then_some(shown.on));
        }
        state
    }
}
