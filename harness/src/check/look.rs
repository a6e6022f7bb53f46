//! One look into a controller, through each view that it has, beside the reference's screen.

use lcdrig_bus::{Access, BUSY_FLAG, Frame, Scan, State};
use lcdrig_model::profile::Space;
use lcdrig_model::{Cell, Controller, Module, Place, Ram, Screen};

use super::evidence::View;
use super::mismatch::{Mismatch, Symptom, show};
use super::picture::Screens;
use super::read::Read;
use crate::undefined::Undefined;

pub(super) const NO_SCREEN: &str = "not observable: this backend cannot see the screen";
const ONLY_DDRAM: &str = "not observable: the DDRAM array does not show what is on the screen";
const BEYOND_THE_PINS: &str = "not observable: the scan pins do not reach every cell";
const BEYOND_THE_PORT: &str = "not observable: the cell port does not reach every cell";
const NO_DOTS: &str = "not observable: the cell port gives character codes, not dots";
const OFF: &str = "not observable: the display is off, and `[screen]` names no `on` port";
const BLANK: u8 = b' ';
pub(super) const LIT: u8 = 0x1F;

pub(crate) struct Look {
    /// The reference's.
    pub screen: Screen,
    pub(super) scan: Option<Scan>,
    pub(super) state: State,
    pub(super) undefined: Option<Box<Undefined>>,
    strict: bool,
    /// The phases of the blink that the reference's convention allows.
    phases: [bool; 2],
}

/// What one view showed.
#[derive(Default)]
pub(super) struct Compared {
    /// Whether anything was compared.
    pub is_checked: bool,
    /// Whether anything in view was unspecified.
    pub is_unknown: bool,
    pub differing: Vec<Place>,
}

impl Compared {
    fn add(&mut self, place: Place, is_sure: bool, agrees: bool) {
        self.is_checked |= is_sure;
        self.is_unknown |= !is_sure;
        self.differing.extend((is_sure && !agrees).then_some(place));
    }
}

impl Look {
    pub fn new(reference: &Controller, scan: Option<Scan>, state: State, strict: bool) -> Self {
        /// A row is shifted out a little before it shows, and a design counts from its own reset.
        const BLINK_SLACK: u64 = 5_000_000;
        let ends = scan.as_ref().map_or([0; 2], |scan| [scan.from.saturating_sub(BLINK_SLACK), scan.to + BLINK_SLACK]);
        Self {
            screen: reference.screen(),
            scan,
            state,
            undefined: None,
            strict,
            phases: ends.map(|at| reference.blink_is_lit(at)),
        }
    }

    /// The views that it has, the most telling first.
    pub(super) fn views(&self) -> impl Iterator<Item = View> + use<> {
        let State { cells, ddram, cgram, address, .. } = &self.state;
        let any = |bytes: &[Option<u8>]| bytes.iter().any(Option::is_some);
        let has = [self.scan.is_some(), any(cells.as_flattened()), any(ddram), any(cgram), address.is_some()];
        let views = [View::Dots, View::CellPort, View::Ddram, View::Cgram, View::AddressCounter];
        views.into_iter().zip(has).filter_map(|(view, has)| has.then_some(view))
    }

    /// Whether DDRAM is the best view, and has the text in its place: it cannot say that the text shows.
    pub(super) fn has_text_in_ddram(&self) -> bool {
        let registers = self.screen.registers();
        self.views().next() == Some(View::Ddram) && registers.display.value[0] && registers.offset.is(0)
    }

    pub(super) fn is_sure(&self, place: Place) -> bool {
        self.strict || self.screen.cell(place).code.sure
    }

    /// The frame, if it holds the dots of `place`; or why those cannot be seen.
    pub(super) fn frame_with(&self, place: Place) -> Result<&Frame, &'static str> {
        match (&self.scan, self.views().next()) {
            (Some(Scan { frame, .. }), _) => {
                let is_reached = place.column < frame.cells.into() || !self.screen.places().any(|own| own == place);
                if is_reached { Ok(frame) } else { Err(BEYOND_THE_PINS) }
            }
            (None, Some(View::CellPort)) => Err(NO_DOTS),
            (None, Some(View::Ddram)) => Err(ONLY_DDRAM),
            _ => Err(NO_SCREEN),
        }
    }

    pub(super) fn dots<'a>(&'a self, frame: &'a Frame, place: Place) -> impl Iterator<Item = u8> + Clone {
        (0..self.screen.height()).map(move |row| self.screen.dots_in(frame, place, row))
    }

    /// Whether the controller shows `code` at `place`, or why that cannot be seen.
    pub(super) fn shows(&self, place: Place, code: u8) -> Result<bool, &'static str> {
        match self.frame_with(place) {
            Ok(frame) => {
                let cell = self.screen.cell(place).with_glyph_of(&self.screen.showing(code));
                Ok(self.is_in_a_phase(&cell, self.dots(frame, place), |_| false))
            }
            Err(NO_DOTS) => self.code_at(place).map(|shown| self.screen.look_alike(code, shown)),
            Err(reason) => Err(reason),
        }
    }

    /// Whether `dots` are `cell` in one phase of the blink, but for the rows that are `free`.
    fn is_in_a_phase(
        &self,
        cell: &Cell,
        dots: impl Iterator<Item = u8> + Clone,
        is_free: impl Fn(usize) -> bool,
    ) -> bool {
        let is =
            |lit| dots.clone().enumerate().all(|(row, dots)| dots == self.screen.dots(cell, row, lit) || is_free(row));
        is(false) || is(true)
    }

    /// Whether the dots differ, but perhaps only because the blink changed its phase during this frame.
    pub fn may_be_between_phases(&self) -> bool {
        self.screen.registers().display.value[2] && !self.cells(View::Dots).differing.is_empty()
    }

    /// The code that the cell port gives for `place`.
    pub(super) fn code_at(&self, place: Place) -> Result<u8, &'static str> {
        let registers = self.screen.registers();
        // A port has no way to say that a row is not driven.
        let is_driven = place.line == 0 || registers.layout.value.0;
        let code = self.state.cells[place.line][place.column].filter(|_| is_driven).ok_or(BEYOND_THE_PORT)?;
        match self.state.on {
            Some(on) => Ok(if on { code } else { BLANK }),
            None if registers.display.value[0] => Ok(code),
            None => Err(OFF),
        }
    }

    /// The byte that an array holds at `address`, and the reference's.
    pub(super) fn memory(&self, ram: Ram, address: u8) -> Option<Read> {
        let registers = self.screen.registers();
        let index = if ram == Ram::Cgram { Space::Cgram } else { registers.ddram_space() }.index(address)?;
        let (seen, bits) = match ram {
            Ram::Cgram => (self.state.cgram[index]? & LIT, LIT),
            Ram::Ddram => (self.state.ddram[if self.state.packed { index } else { address.into() }]?, 0xFF),
        };
        let byte = registers.byte(ram, index);
        let is_sure = byte.sure && (ram == Ram::Cgram || registers.layout.sure);
        Some(self.read(seen, byte.value & bits, if is_sure { bits } else { 0 }, bits))
    }

    /// The address register, and the reference's.
    pub(super) fn address(&self) -> Option<Read> {
        let registers = self.screen.registers();
        let bits = if registers.ram.is(Ram::Ddram) { 0x7F } else { 0x3F };
        let specified = if registers.address.sure { bits } else { 0 };
        Some(self.read(self.state.address? & 0x7F, registers.address.value, specified, 0x7F))
    }

    fn read(&self, seen: u8, expected: u8, specified: u8, conventional: u8) -> Read {
        let compared = if self.strict { conventional } else { specified };
        Read { seen, expected, compared, specified, conventional, pace: None }
    }

    /// Each DDRAM address, with its place on a screen that is not shifted.
    fn ddram_places(&self) -> impl Iterator<Item = (Place, u8)> + use<> {
        self.screen.places().map(|place| (place, (place.line * 0x40 + place.column) as u8))
    }

    pub(super) fn cells(&self, view: View) -> Compared {
        let (screen, mut compared) = (&self.screen, Compared::default());
        match (view, &self.scan) {
            (View::Dots, Some(Scan { frame, .. })) => {
                compared.is_unknown = !self.strict && screen.cursor_may_stray();
                for place in screen.places().filter(|place| place.column < frame.cells.into()) {
                    let (cell, dots) = (screen.cell(place), self.dots(frame, place));
                    let is_free = |row| !self.strict && !screen.fixes(&cell, row);
                    let is_allowed = |(row, dots)| match self.strict {
                        true => self.phases.iter().any(|&lit| dots == screen.dots(&cell, row, lit)),
                        false => screen.allows(&cell, row, dots),
                    };
                    let is_steady = !cell.blinks
                        || !self.strict && screen.cursor_may_stray()
                        || self.is_in_a_phase(&cell, dots.clone(), is_free);
                    compared.is_unknown |= (0..screen.height()).any(is_free);
                    let agrees = is_steady && dots.enumerate().all(is_allowed);
                    compared.add(place, !(0..screen.height()).all(is_free), agrees);
                }
            }
            (View::CellPort, _) => {
                for (place, code) in screen.places().filter_map(|place| Some((place, self.code_at(place).ok()?))) {
                    let own = screen.cell(place).code.value;
                    compared.add(place, self.is_sure(place), code == own || own < 0x10 && screen.look_alike(code, own));
                }
            }
            (View::Ddram, _) => {
                for (place, read) in
                    self.ddram_places().filter_map(|(place, at)| Some((place, self.memory(Ram::Ddram, at)?)))
                {
                    compared.add(place, read.compared != 0, read.wrong() == 0);
                }
            }
            _ => {}
        }
        compared
    }

    /// Why a view that it has shows nothing just now.
    pub(super) fn obstacle(&self) -> Option<&'static str> {
        self.views().next().filter(|&view| view == View::CellPort)?;
        (self.state.on.is_none() && !self.screen.registers().display.value[0]).then_some(OFF)
    }

    /// Compares one view with the reference.
    pub(super) fn compare(&self, view: View, at: u32, module: &Module) -> Result<Compared, Box<Mismatch>> {
        let (registers, mut compared) = (self.screen.registers(), self.cells(view));
        let fail = |symptom, cause: &str, [expected, observed]: [String; 2]| {
            let screens = self.screens_through(view, module, &compared.differing).or_else(|| self.screens(module));
            Err(Mismatch::new(at, symptom, cause).values(expected, observed).screens(screens))
        };
        match (view, &self.scan, self.state.on) {
            (View::Dots, Some(Scan { frame, .. }), _) => {
                let commons = self.screen.commons();
                if frame.commons != commons.value && (commons.sure || self.strict) {
                    let duties = [commons.value, frame.commons].map(|commons| format!("1/{commons} duty"));
                    return fail(Symptom::Screen, "the scan uses the wrong commons", duties);
                }
            }
            (View::CellPort, _, Some(on))
                if on != registers.display.value[0] && (registers.display.sure || self.strict) =>
            {
                let states = [!on, on].map(|on| format!("display {}", if on { "on" } else { "off" }));
                return fail(Symptom::Screen, "the cell port's `on` differs from the reference's", states);
            }
            (View::Cgram, ..) => {
                for (address, read) in (0..64).filter_map(|address| Some((address, self.memory(Ram::Cgram, address)?)))
                {
                    if read.wrong() != 0 {
                        let bytes =
                            [read.expected, read.seen].map(|byte| format!("cgram 0x{address:02X} 0x{byte:02X}"));
                        return fail(Symptom::Data, "the CGRAM array differs from the reference's", bytes);
                    }
                    compared.is_checked |= read.compared != 0;
                }
            }
            (View::AddressCounter, ..) => {
                let read = self.address().unwrap_or_default();
                if read.wrong() != 0 {
                    let addresses = [read.expected, read.seen].map(|address| show(Access::Status, address, !BUSY_FLAG));
                    return fail(Symptom::Address, "the address register differs from the reference's", addresses);
                }
                compared.is_checked = read.compared != 0;
            }
            _ => {}
        }
        let Some(&first) = compared.differing.first() else { return Ok(compared) };
        let cells = match compared.differing.len() {
            1 => "1 cell".to_owned(),
            count => format!("{count} cells"),
        };
        if view == View::Ddram {
            let address = (first.line * 0x40 + first.column) as u8;
            let read = self.memory(Ram::Ddram, address).unwrap_or_default();
            let bytes = [read.expected, read.seen]
                .map(|byte| format!("ddram 0x{address:02X} {}", show(Access::Read, byte, 0xFF)));
            return fail(Symptom::Data, &format!("the DDRAM array differs from the reference's in {cells}"), bytes);
        }
        let rows = self.screens_through(view, module, &compared.differing).and_then(|both| both.first_difference());
        fail(Symptom::Screen, &format!("the screen differs from the reference's in {cells}"), rows.unwrap_or_default())
    }

    /// Both screens through the most telling view, whatever they show.
    pub fn screens(&self, module: &Module) -> Option<Screens> {
        let view = self.views().next()?;
        self.screens_through(view, module, &self.cells(view).differing)
    }

    pub(super) fn screens_through(&self, view: View, module: &Module, marked: &[Place]) -> Option<Screens> {
        let screen = &self.screen;
        let cells: Vec<(Place, [u8; 2])> = match view {
            View::Dots => return Some(Screens::of_dots(screen, &self.scan.as_ref()?.frame, module, marked)),
            View::CellPort => {
                let codes = |place| Some((place, [screen.cell(place).code.value, self.code_at(place).ok()?]));
                screen.places().filter_map(codes).collect()
            }
            View::Ddram => {
                let bytes =
                    |(place, address)| self.memory(Ram::Ddram, address).map(|read| (place, [read.expected, read.seen]));
                self.ddram_places().filter_map(bytes).collect()
            }
            View::Cgram | View::AddressCounter => return None,
        };
        (!cells.is_empty()).then(|| Screens::of_codes(screen, view, &cells, marked))
    }
}
