//! `[screen]` and `[memory]`: how a design's cells are numbered.

use lcdrig_model::{Module, Place};
use lcdrig_text::{InputError, Source, closest};

use super::file::File;

/// A port that gives the character code of one cell.
#[derive(Clone, Debug)]
pub(crate) struct CellPort {
    pub module: String,
    pub cells: Vec<Cell>,
    /// Clocks from a cell's number to its code.
    pub latency: u8,
    pub has_on: bool,
}

/// A cell, and the numbers that ask for it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub place: Place,
    pub row: u32,
    /// What goes to `column`, `index` or `address`.
    pub column: u32,
}

impl CellPort {
    pub(super) fn of(source: &Source, file: &File) -> Result<Option<Self>, InputError> {
        let Some(spanned) = &file.screen else { return Ok(None) };
        let screen = spanned.get_ref();
        let module = match &screen.module {
            Some(name) => Module::named(name.get_ref().trim()).map_err(|error| source.place(name.span(), error))?,
            None => Module::default(),
        };
        let columns = module.columns();
        let numbers: &dyn Fn(usize, usize, Place) -> (usize, usize) =
            match (&screen.row, &screen.column, &screen.index, &screen.address) {
                (None, Some(_), None, None) if module.rows.len() > 1 => {
                    let cause = format!("missing key `row`: a {} has {} rows", module.name, module.rows.len());
                    let help = "name `row`, or name the port as `index` if it counts through all the rows";
                    return Err(source.error(spanned.span(), cause).help(help));
                }
                (_, Some(_), None, None) => &|row, column, _| (row, column),
                (None, None, Some(_), None) => &|row, column, _| (0, row * columns + column),
                (None, None, None, Some(_)) => &|_, _, place| (0, ddram_address(place)),
                _ => {
                    let error = source.error(spanned.span(), "[screen] needs one way to ask for a cell");
                    return Err(error.help("name `row` and `column`, or else `index`, or else `address`"));
                }
            };
        let mut cells = Vec::new();
        for (row, places) in module.rows.iter().enumerate() {
            for (column, &place) in places.iter().enumerate() {
                let (row, column) = numbers(row, column, place);
                cells.push(Cell { place, row: row as u32, column: column as u32 });
            }
        }
        if let Some(latency) = screen.latency.as_ref().filter(|latency| *latency.get_ref() > 0 && file.clock.is_none())
        {
            let error = source.error(latency.span(), "`latency` counts clocks, and the design has none");
            return Err(error.help("add [clock], or leave out `latency`"));
        }
        let latency = screen.latency.as_ref().map_or(0, |latency| *latency.get_ref());
        Ok(Some(Self { module: module.name.clone(), cells, latency, has_on: screen.on.is_some() }))
    }
}

/// How a design's array is laid over DDRAM.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Indexed by DDRAM address.
    Address,
    /// 80 bytes, with line 2 from index 40.
    Packed,
    /// The rows of a module, one after another: the DDRAM address of each entry.
    Rows(Vec<usize>),
}

impl Layout {
    pub(super) fn of(source: &Source, file: &File) -> Result<Self, InputError> {
        let Some(spanned) = &file.memory else { return Ok(Self::Address) };
        let memory = spanned.get_ref();
        if memory.ddram.is_none() && (memory.layout.is_some() || memory.cgram.is_none() && memory.ac.is_none()) {
            let error = source.error(spanned.span(), "missing key `ddram`");
            return Err(error.help("give the path of the array, as in \"core.ddram\""));
        }
        let Some(layout) = &memory.layout else { return Ok(Self::Address) };
        match layout.get_ref().trim().to_lowercase().as_str() {
            "address" => Ok(Self::Address),
            "packed" => Ok(Self::Packed),
            name => Module::named(name).map(|module| Self::rows(&module)).map_err(|_| {
                let help = match closest(name, ["address", "packed"]) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "use address, packed, or a size such as 16x2 for an array of only those cells".to_owned(),
                };
                source.error(layout.span(), format!("unknown layout `{layout}`")).help(help)
            }),
        }
    }

    pub fn rows(module: &Module) -> Self {
        Self::Rows(module.rows.iter().flatten().copied().map(ddram_address).collect())
    }

    /// Where each entry of the array goes in [`lcdrig_bus::State::ddram`].
    pub fn slots(&self) -> Vec<usize> {
        match self {
            Self::Address => (0..128).collect(),
            Self::Packed => (0..80).collect(),
            Self::Rows(addresses) => addresses.clone(),
        }
    }
}

fn ddram_address(place: Place) -> usize {
    0x40 * place.line + place.column
}
