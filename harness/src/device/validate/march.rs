//! March tests of the memories.

use lcdrig_bus::Access;
use lcdrig_model::profile::{Behaviour, Space};
use lcdrig_model::{Instruction, Profile, Ram};

use crate::device::bus::{Bus, Halt};
use crate::report::Verdict;
use crate::report::validate::Check;

/// One pass over the cells.
#[derive(Clone, Copy)]
enum Element {
    /// Writes a byte to all, and reads all back. The counter does the addressing, which is quicker.
    Fill(fn(u8) -> u8),
    /// At each cell in turn, expects this byte and writes its complement.
    Up(u8),
    Down(u8),
    Verify(u8),
}

use Element::*;

/// March C-, then the three backgrounds that set any two bits of a byte against each other.
const FULL: &[Element] =
    &[Fill(|_| 0), Up(0), Up(0xFF), Down(0), Down(0xFF), Verify(0), Fill(|_| 0x55), Fill(|_| 0x33), Fill(|_| 0x0F)];
/// For cells that have had the full test under other addresses: each holds its address, then the complement.
const SHORT: &[Element] = &[Fill(|address| address), Fill(|address| !address)];
const DOT_BITS: u8 = 0x1F;

/// What one cell gave.
#[derive(Clone, Copy, Default)]
struct Cell {
    address: u8,
    wrong: u8,
    ever_high: u8,
    ever_low: u8,
}

fn march(bus: &mut Bus, space: Space, elements: &[Element]) -> Result<Vec<Cell>, Halt> {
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
        cell.wrong |= byte ^ expected;
        cell.ever_high |= byte;
        cell.ever_low |= !byte;
    }
    Ok(cells)
}

/// The bits of CGRAM to hold to account. Not every chip has bits 7-5, but one that has must have them all.
fn cgram_bits(cells: &[Cell], chip: &Profile) -> u8 {
    let stated = &chip.behaviour[Behaviour::CgramKeepsHighBits];
    let mostly_work = |bit: &u8| 2 * cells.iter().filter(|cell| cell.wrong & bit == 0).count() > cells.len();
    let has_them = stated.grade.is_specified() && stated.value || [0x20, 0x40, 0x80].iter().any(mostly_work);
    if has_them { 0xFF } else { DOT_BITS }
}

pub(super) fn check(bus: &mut Bus, space: Space, chip: &Profile, notes: &mut Vec<String>) -> Result<Check, Halt> {
    const MOST_NAMED: usize = 4;
    let (name, test, elements) = match space {
        Space::TwoLines => ("DDRAM", "March C-", FULL),
        Space::Cgram => ("CGRAM", "March C-", FULL),
        Space::OneLine => ("one-line DDRAM", "an address test", SHORT),
    };
    bus.start(bus.capabilities.widest, space != Space::OneLine);
    let cells = march(bus, space, elements)?;
    let bits = if space == Space::Cgram { cgram_bits(&cells, chip) } else { 0xFF };
    notes.extend((bits != 0xFF).then(|| "CGRAM keeps only the five bits that show, as some chips may".to_owned()));
    let describe = |cell: &Cell| {
        let (wrong, address) = (cell.wrong & bits, cell.address);
        let (bit, is_stuck) = (wrong.trailing_zeros(), wrong & cell.ever_high & cell.ever_low == 0);
        match wrong.count_ones() {
            1 if is_stuck => format!("bit {bit} of {name} 0x{address:02X} is stuck at {}", cell.ever_high >> bit & 1),
            _ if is_stuck => format!("bits 0x{wrong:02X} of {name} 0x{address:02X} are stuck"),
            _ => format!("{name} 0x{address:02X} does not keep what is written (bits 0x{wrong:02X})"),
        }
    };
    let bad: Vec<_> = cells.iter().filter(|cell| cell.wrong & bits != 0).collect();
    let mut named: Vec<_> = bad.iter().take(MOST_NAMED).map(|cell| describe(cell)).collect();
    named.extend((bad.len() > MOST_NAMED).then(|| format!("{} more cells are bad", bad.len() - MOST_NAMED)));
    Ok(match bad.len() {
        0 => Check::new(Verdict::Passed, format!("{test} over {} cells of {} bits", cells.len(), bits.count_ones())),
        _ => Check::new(Verdict::Failed, named.join("; ")),
    })
}
