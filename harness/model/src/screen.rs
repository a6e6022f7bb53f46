//! What the controller shows, as text and as dots.

use lcdrig_bus::Frame;

use crate::rom::FIRST_ROM_CODE;
use crate::{Module, Place, Ram, Registers, Rom, Sure};

const LIT: u8 = 0x1F;
const BLANK: u8 = 0x20;
const TALL_ROWS: usize = 11;

/// One character position.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cell {
    /// The character code that it shows; a blank while the display is off.
    pub code: Sure<u8>,
    /// The dot rows of that character from the top. Bit 4 is the left dot.
    pub glyph: [u8; TALL_ROWS],
    /// Whether the cursor is drawn here.
    pub cursor: bool,
    /// Whether it blinks.
    pub blinks: bool,
    /// A bit for each dot row that the datasheets do not fix.
    unsure_rows: u16,
}

impl Cell {
    /// This cell, cursor and all, if it held the character of `other`.
    pub fn with_glyph_of(&self, other: &Self) -> Self {
        Self { cursor: self.cursor, blinks: self.blinks, ..*other }
    }

    const DARK: Self = Self {
        code: Sure { value: BLANK, sure: true },
        glyph: [0; TALL_ROWS],
        cursor: false,
        blinks: false,
        unsure_rows: 0,
    };
}

/// Every cell that the controller scans.
#[derive(Clone, Debug)]
pub struct Screen {
    registers: Registers,
    cells: Vec<Cell>,
    lines: usize,
    height: usize,
}

impl Screen {
    pub(crate) fn new(registers: &Registers) -> Self {
        let (two_lines, tall) = registers.layout.value;
        let (lines, height) = (if two_lines { 2 } else { 1 }, if tall { TALL_ROWS } else { 8 });
        let mut screen = Self { registers: registers.clone(), cells: Vec::new(), lines, height };
        let [on, cursor, blink] = registers.display.value;
        let placed = registers.layout.sure && registers.offset.sure;
        let pointed = registers.space().index(registers.address.value).filter(|_| registers.ram.value == Ram::Ddram);
        let cell = |place: Place| {
            let index = place.line * 40 + (place.column + usize::from(registers.offset.value)) % screen.columns();
            let code = registers.byte(Ram::Ddram, index);
            let mut cell = if on { screen.showing(code.value) } else { Cell::DARK };
            (cell.cursor, cell.blinks) =
                (on && cursor && pointed == Some(index), on && blink && pointed == Some(index));
            cell.code.sure = registers.display.sure && (!on || placed && code.sure);
            if !cell.code.sure {
                cell.unsure_rows = u16::MAX;
            }
            cell
        };
        screen.cells = screen.places().map(cell).collect();
        screen
    }

    /// The state that it shows.
    pub fn registers(&self) -> &Registers {
        &self.registers
    }

    /// The character ROM.
    pub fn rom(&self) -> &'static Rom {
        self.registers.profile().rom
    }

    /// How many dot rows a cell has: 8 or 11.
    pub fn height(&self) -> usize {
        self.height
    }

    /// How many commons are scanned, and whether that is sure.
    pub fn commons(&self) -> Sure<u8> {
        Sure { value: (self.lines * self.height) as u8, sure: self.registers.layout.sure }
    }

    /// Every place that is scanned.
    pub fn places(&self) -> impl Iterator<Item = Place> + use<> {
        let columns = self.columns();
        (0..self.lines).flat_map(move |line| (0..columns).map(move |column| Place { line, column }))
    }

    /// The cell at a place; a dark one where nothing is scanned.
    pub fn cell(&self, place: Place) -> Cell {
        if place.line < self.lines && place.column < self.columns() {
            return self.cells[place.line * self.columns() + place.column];
        }
        let sure = self.registers.layout.sure;
        Cell { code: Sure { value: BLANK, sure }, unsure_rows: if sure { 0 } else { u16::MAX }, ..Cell::DARK }
    }

    /// How `code` would look, with no cursor.
    pub fn showing(&self, code: u8) -> Cell {
        let mut cell = Cell { code: Sure { value: code, sure: true }, ..Cell::DARK };
        if code >= FIRST_ROM_CODE {
            let rows = self.height.min(10);
            cell.glyph[..rows].copy_from_slice(&self.rom().glyph(code)[..rows]);
            return cell;
        }
        let start = usize::from(code & if self.height == TALL_ROWS { 0b110 } else { 0b111 }) * 8;
        for row in 0..self.height {
            let byte = self.registers.byte(Ram::Cgram, start + row);
            cell.glyph[row] = byte.value & LIT;
            cell.unsure_rows |= u16::from(!byte.sure) << row;
        }
        cell
    }

    /// One dot row of `cell`, with its cursor, in one phase of the blink.
    pub fn dots(&self, cell: &Cell, row: usize, blink_lit: bool) -> u8 {
        let filled = cell.cursor && row + 1 == self.height || cell.blinks && blink_lit && row < self.height;
        if filled { LIT } else { cell.glyph[row] }
    }

    /// One dot row of a place in some controller's `frame`, taking it to be laid out as this screen.
    pub fn dots_in(&self, frame: &Frame, place: Place, row: usize) -> u8 {
        if place.line < self.lines && row < self.height { frame.dots[place.line * 8 + row][place.column] } else { 0 }
    }

    /// The character whose glyph a place in `frame` shows, under a cursor or not.
    pub fn read_from(&self, frame: &Frame, place: Place) -> char {
        let own = self.cell(place);
        let is =
            |cell: &Cell, lit| (0..self.height).all(|row| self.dots_in(frame, place, row) == self.dots(cell, row, lit));
        if is(&own, false) || is(&own, true) {
            return self.rom().character(own.code.value);
        }
        let codes = || (BLANK..=u8::MAX).chain(0..BLANK);
        let found = [false, true]
            .into_iter()
            .find_map(|cursor| codes().find(|&code| is(&Cell { cursor, ..self.showing(code) }, false)));
        found.map_or(char::REPLACEMENT_CHARACTER, |code| self.rom().character(code))
    }

    /// Whether the datasheets fix a dot row of `cell`, but for the cursor's place and the blink's phase.
    pub fn fixes(&self, cell: &Cell, row: usize) -> bool {
        cell.unsure_rows >> row & 1 == 0
    }

    /// Whether a correct controller might show `dots` in a row of `cell`.
    pub fn allows(&self, cell: &Cell, row: usize, dots: u8) -> bool {
        let [on, cursor, blink] = self.registers.display.value;
        let may_fill = on && (blink || cursor && row + 1 == self.height);
        !self.fixes(cell, row)
            || [false, true].into_iter().any(|lit| dots == self.dots(cell, row, lit))
            || self.cursor_may_stray() && (dots == cell.glyph[row] || dots == LIT && may_fill)
    }

    /// Whether there is a cursor or a blinking cell whose place the datasheets do not fix.
    pub fn cursor_may_stray(&self) -> bool {
        let (registers, [on, cursor, blink]) = (&self.registers, self.registers.display.value);
        on && (cursor || blink) && !(registers.address.sure && registers.ram.is(Ram::Ddram))
    }

    /// The dots as the reference scans them in one phase of the blink.
    pub fn frame(&self, blink_lit: bool) -> Frame {
        let mut frame = Frame::dark(self.commons().value, self.columns() as u8);
        for (place, cell) in self.places().zip(&self.cells) {
            for row in 0..self.height {
                frame.dots[place.line * 8 + row][place.column] = self.dots(cell, row, blink_lit);
            }
        }
        frame
    }

    /// The text of each row of `module`, a character for each cell.
    pub fn rows(&self, module: &Module) -> Vec<String> {
        let text =
            |row: &Vec<Place>| row.iter().map(|&place| self.rom().character(self.cell(place).code.value)).collect();
        module.rows.iter().map(text).collect()
    }

    /// A module that shows every cell that is scanned.
    pub fn whole_lines(&self) -> Module {
        Module::geometry(self.columns(), self.lines)
    }

    /// Whether two codes are sure to look alike.
    pub fn look_alike(&self, a: u8, b: u8) -> bool {
        match (a < FIRST_ROM_CODE, b < FIRST_ROM_CODE) {
            (true, true) => (a ^ b) & if self.height == TALL_ROWS { 0b110 } else { 0b111 } == 0,
            (false, false) => self.showing(a).glyph == self.showing(b).glyph,
            _ => false,
        }
    }

    fn columns(&self) -> usize {
        Frame::CELLS / self.lines
    }
}
