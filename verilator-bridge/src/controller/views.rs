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
    /// Those that were X, U or the like, and are dark in `frame`. `None` with two states.
    pub undefined: Option<Frame>,
    /// When watching began.
    pub from: u64,
    /// When it ended.
    pub to: u64,
}

pub(super) fn watch(instance: &mut Instance, pins: ScanPins) -> Result<Watched, ScanFault> {
    const STEP_NS: u64 = 200_000;
    let from = instance.now();
    let (mut scanner, mut undefined_scanner) = (Scanner::new(pins, from), Scanner::new(pins, from));
    let mut room = [Sample::default(); _];
    loop {
        for (index, sample) in instance.watch(STEP_NS, &mut room).iter().enumerate() {
            let undefined = instance.undefined_samples().get(index).map(|sample| sample.ok_or(ScanFault::Undefined));
            let undefined = undefined.transpose()?.map(|sample| undefined_scanner.feed(&sample));
            if let Some(frame) = scanner.feed(sample)? {
                return Ok(Watched { frame, undefined: undefined.transpose()?.flatten(), from, to: instance.now() });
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

    /// The state, and its undefined bits.
    pub fn read(&self, instance: &mut Instance) -> [State; 2] {
        let [mut state, mut undefined] = [State::default(), State::default()];
        state.packed = self.packed;
        let mut read = |slot| (instance.slot(slot), instance.undefined().map(|undefined| undefined.byte));
        (0..state.ddram.len()).for_each(|slot| (state.ddram[slot], undefined.ddram[slot]) = read(slot));
        (0..state.cgram.len()).for_each(|slot| (state.cgram[slot], undefined.cgram[slot]) = read(CGRAM_SLOT + slot));
        let (address, unknown) = read(ADDRESS_SLOT);
        [state.address, undefined.address] = [address, unknown].map(|bits| bits.map(|bits| bits & 0x7F));
        let Some(port) = &self.cell_port else { return [state, undefined] };
        if port.latency > 0 {
            instance.finish_clock();
        }
        for cell in &port.cells {
            let (shown, unknown) = (instance.cell(cell.row, cell.column, port.latency), instance.undefined());
            state.cells[cell.place.line][cell.place.column] = Some(shown.code);
            undefined.cells[cell.place.line][cell.place.column] = unknown.map(|unknown| unknown.byte);
            // A design may blank `on` where it has no cell, so it is read where there is one.
            state.on = state.on.or(port.has_on.then_some(shown.on));
            undefined.on = undefined.on.or(unknown.map(|unknown| unknown.flags != 0));
        }
        [state, undefined]
    }
}
