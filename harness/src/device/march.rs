//! March tests of the memories.

use lcdrig_bus::{Access, Feature, Width};
use lcdrig_model::profile::{Behaviour, Space};
use lcdrig_model::{Instruction, Profile, Ram};

use super::bus::{Bus, Halt};
use super::support::left_out;

/// One pass over the cells.
#[derive(Clone, Copy)]
pub(super) enum Element {
    /// Writes a byte to all, and reads all back. The counter does the addressing, which is quicker.
    Fill(fn(u8) -> u8),
    /// At each cell in turn, expects this byte and writes its complement.
    Up(u8),
    Down(u8),
    Verify(u8),
}

use Element::*;

/// March C-, then the three backgrounds that set any two bits of a byte against each other.
pub(super) const FULL: &[Element] =
    &[Fill(|_| 0), Up(0), Up(0xFF), Down(0), Down(0xFF), Verify(0), Fill(|_| 0x55), Fill(|_| 0x33), Fill(|_| 0x0F)];
/// Each cell gets its address, then the complement. That finds every stuck bit and shared cell.
pub(super) const SHORT: &[Element] = &[Fill(|address| address), Fill(|address| !address)];
const DOT_BITS: u8 = 0x1F;

/// What one cell gave.
#[derive(Clone, Copy, Default)]
struct Cell {
    address: u8,
    first_read: Option<u8>,
    wrong: u8,
    ever_high: u8,
    ever_low: u8,
}

fn march(bus: &mut Bus, space: Space, width: Width, elements: &[Element]) -> Result<Vec<Cell>, Halt> {
    bus.start(width, space != Space::OneLine);
    let ram = if space == Space::Cgram { Ram::Cgram } else { Ram::Ddram };
    let mut cells: Vec<_> = space.addresses().map(|address| Cell { address, ..Cell::default() }).collect();
    let mut reads = Vec::new();
    let addresses: Vec<u8> = space.addresses().collect();
    let point = |bus: &mut Bus, address| bus.instruct(Instruction::set_address(ram, address));
    let sweep = |bus: &mut Bus, access: &dyn Fn(u8) -> Access| -> Vec<_> {
        let transfer = |&address: &u8| {
            if address == 0 || space.index(address - 1).is_none() {
                point(bus, address);
            }
            bus.send(access(address))
        };
        addresses.iter().map(transfer).collect()
    };
    for &element in elements {
        match element {
            Fill(byte) => {
                sweep(bus, &|address| Access::Write(byte(address)));
                let slots = sweep(bus, &|_| Access::Read).into_iter().enumerate();
                reads.extend(slots.map(|(index, slot)| (index, byte(addresses[index]), slot)));
            }
            Verify(byte) => reads
                .extend(sweep(bus, &|_| Access::Read).into_iter().enumerate().map(|(index, slot)| (index, byte, slot))),
            Up(byte) | Down(byte) => {
                for step in 0..addresses.len() {
                    let index = if matches!(element, Up(_)) { step } else { addresses.len() - 1 - step };
                    point(bus, addresses[index]);
                    reads.push((index, byte, bus.send(Access::Read)));
                    point(bus, addresses[index]);
                    bus.send(Access::Write(!byte));
                }
            }
        }
    }
    let seen = bus.run()?;
    for (index, expected, slot) in reads {
        let (cell, byte) = (&mut cells[index], seen.byte(slot));
        cell.first_read.get_or_insert(byte);
        cell.wrong |= byte ^ expected;
        cell.ever_high |= byte;
        cell.ever_low |= !byte;
    }
    Ok(cells)
}

/// The bits of CGRAM to check. Not every chip has bits 7-5, but one that has must have them all.
fn cgram_bits(cells: &[Cell], chip: &Profile) -> u8 {
    let stated = &chip.behaviour[Behaviour::CgramKeepsHighBits];
    let mostly_work = |bit: &u8| 2 * cells.iter().filter(|cell| cell.wrong & bit == 0).count() > cells.len();
    let has_them = stated.grade.is_specified() && stated.value || [0x20, 0x40, 0x80].iter().any(mostly_work);
    if has_them { 0xFF } else { DOT_BITS }
}

/// Why `space` cannot be tested, if the design leaves it out.
pub(super) fn obstacle(bus: &Bus, space: Space) -> Option<String> {
    match space {
        Space::TwoLines => None,
        Space::OneLine => left_out(bus, &[Feature::OneLine]),
        Space::Cgram => left_out(bus, &[Feature::Cgram]),
    }
}

/// Whether there is a 4-bit mode to test besides the bus's full width.
pub(super) fn has_both_widths(bus: &Bus) -> bool {
    bus.capabilities.widest == Width::Eight && left_out(bus, &[Feature::FourBit]).is_none()
}

/// What a test of one memory showed.
pub(super) struct MemoryTest {
    space: Space,
    cells: Vec<Cell>,
    /// The bits of each cell that were checked.
    pub bits: u8,
}

impl MemoryTest {
    /// Tests `space` at the bus's full width.
    pub fn run(bus: &mut Bus, space: Space, elements: &[Element], chip: &Profile) -> Result<Self, Halt> {
        let cells = march(bus, space, bus.capabilities.widest, elements)?;
        let bits = if space == Space::Cgram { cgram_bits(&cells, chip) } else { 0xFF };
        Ok(Self { space, cells, bits })
    }

    /// Tests the same bits in 4-bit mode, and says what is wrong there.
    pub fn diagnose_at_four_bits(&self, bus: &mut Bus) -> Result<Option<String>, Halt> {
        let diagnosis = match march(bus, self.space, Width::Four, SHORT) {
            Ok(cells) => Self { cells, ..*self }.diagnosis(),
            Err(Halt::Faulty(cause)) => {
                bus.begin_afresh()?;
                bus.power_on();
                Some(cause)
            }
            Err(other) => return Err(other),
        };
        Ok(diagnosis.map(|diagnosis| format!("in 4-bit mode, {diagnosis}")))
    }

    fn bad_cells(&self) -> impl Iterator<Item = &Cell> {
        self.cells.iter().filter(|cell| cell.wrong & self.bits != 0)
    }

    /// Whether each bad cell of a [`SHORT`] test is missing or is another's, which an address table can state.
    pub fn is_only_misaddressed(&self) -> bool {
        self.bad_cells().all(|cell| {
            let varying = cell.ever_high & cell.ever_low & self.bits;
            let was_read = |address: u8| cell.first_read.is_some_and(|byte| (byte ^ address) & self.bits == 0);
            varying == 0 || varying == self.bits && self.space.addresses().any(was_read)
        })
    }

    /// Names the first bad cells and their bits.
    pub fn diagnosis(&self) -> Option<String> {
        const MOST_NAMED: usize = 4;
        let name = match self.space {
            Space::TwoLines => "DDRAM",
            Space::Cgram => "CGRAM",
            Space::OneLine => "one-line DDRAM",
        };
        let describe = |cell: &Cell| {
            let (wrong, address) = (cell.wrong & self.bits, cell.address);
            let (bit, is_stuck) = (wrong.trailing_zeros(), wrong & cell.ever_high & cell.ever_low == 0);
            match wrong.count_ones() {
                1 if is_stuck => {
                    format!("bit {bit} of {name} 0x{address:02X} is stuck at {}", cell.ever_high >> bit & 1)
                }
                _ if is_stuck => format!("bits 0x{wrong:02X} of {name} 0x{address:02X} are stuck"),
                _ => format!("{name} 0x{address:02X} does not keep what is written (bits 0x{wrong:02X})"),
            }
        };
        let bad = self.bad_cells().count();
        let mut named: Vec<_> = self.bad_cells().take(MOST_NAMED).map(describe).collect();
        named.extend((bad > MOST_NAMED).then(|| format!("{} more cells are bad", bad - MOST_NAMED)));
        (bad > 0).then(|| named.join("; "))
    }
}
