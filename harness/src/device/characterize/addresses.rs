//! Where the address counter goes from every value that it can be brought to, and which cell it reaches.

use std::collections::BTreeMap;

use lcdrig_bus::{Access, Feature};
use lcdrig_model::profile::{AddressMap, Behaviour, Fill, Space};
use lcdrig_model::{Instruction, Ram};

use super::facts::{settle, uniform};
use crate::device::address_difference::first_address_difference;
use crate::device::bus::{Bus, Halt};
use crate::device::march;
use crate::device::support::left_out;
use crate::report::characterize::Measured;

/// How to bring the counter to a value: set it, then step it by reads, which change no cell and
/// keep the data register loaded.
#[derive(Clone)]
struct Route {
    set: u8,
    steps_up: Vec<bool>,
}

struct Survey<'b, 'a> {
    bus: &'b mut Bus<'a>,
    space: Space,
    map: AddressMap,
    routes: BTreeMap<u8, Route>,
}

impl Survey<'_, '_> {
    fn set(&mut self, address: u8) {
        let ram = if self.space == Space::Cgram { Ram::Cgram } else { Ram::Ddram };
        self.bus.instruct(Instruction::set_address(ram, address));
    }

    /// Goes to `value`, from and to the entry mode `increment`.
    fn go(&mut self, value: u8, increment: bool) {
        let Route { set, steps_up } = self.routes[&value].clone();
        self.set(set);
        let mut counting = increment;
        for up in steps_up {
            if std::mem::replace(&mut counting, up) != up {
                self.bus.count(up);
            }
            self.bus.send(Access::Read);
        }
        if counting != increment {
            self.bus.count(increment);
        }
    }

    /// Where `step` takes the counter from each of `values`.
    fn follow(&mut self, values: &[u8], up: bool, step: Access) -> Result<Vec<(u8, u8)>, Halt> {
        self.bus.count(up);
        let mut slots = Vec::new();
        for &value in values {
            self.go(value, up);
            self.bus.send(step);
            slots.push((value, self.bus.address()));
        }
        let seen = self.bus.run()?;
        Ok(slots.into_iter().map(|(value, slot)| (value, seen.address(slot))).collect())
    }

    fn table(&mut self, up: bool) -> &mut [u8; 128] {
        if up { &mut self.map.up } else { &mut self.map.down }
    }

    fn find_landings(&mut self) -> Result<(), Halt> {
        let mut slots = Vec::new();
        for address in 0..if self.space == Space::Cgram { 0x40 } else { 0x80 } {
            self.set(address);
            slots.push((address, self.bus.address()));
        }
        let seen = self.bus.run()?;
        for (set, slot) in slots {
            self.map.landing[usize::from(set)] = seen.address(slot);
            self.routes.entry(seen.address(slot)).or_insert(Route { set, steps_up: Vec::new() });
        }
        Ok(())
    }

    /// Steps from every value, and from each new one that this leads to.
    fn find_steps(&mut self) -> Result<(), Halt> {
        let mut unexplored: Vec<u8> = self.routes.keys().copied().collect();
        while !unexplored.is_empty() {
            let values = std::mem::take(&mut unexplored);
            for up in [true, false] {
                for (from, to) in self.follow(&values, up, Access::Read)? {
                    self.table(up)[usize::from(from)] = to;
                    if !self.routes.contains_key(&to) {
                        let mut route = self.routes[&from].clone();
                        route.steps_up.push(up);
                        self.routes.insert(to, route);
                        unexplored.push(to);
                    }
                }
            }
        }
        Ok(())
    }

    /// A profile has one table for each direction. It takes the writes', and a note says where reads
    /// or cursor shifts go elsewhere.
    fn check_other_steps(&mut self, notes: &mut Vec<String>) -> Result<(), Halt> {
        let values: Vec<u8> = self.routes.keys().copied().collect();
        for up in [true, false] {
            let read: Vec<_> = values.iter().map(|&from| (from, self.table(up)[usize::from(from)])).collect();
            let shifted =
                self.follow(&values, up, Access::Instruction(Instruction::CursorShift { right: up }.encode()))?;
            let written = self.follow(&values, up, Access::Write(b' '))?;
            for (what, steps) in [("a read", read), ("a cursor shift", shifted)] {
                let odd: Vec<_> = steps.iter().zip(&written).filter(|(step, write)| step != write).collect();
                notes.extend(odd.first().map(|((from, to), (_, by_write))| {
                    let (space, count) = (self.space.name(), odd.len());
                    format!(
                        "{space}: {what} takes the counter from 0x{from:02X} to 0x{to:02X} and a write to \
                         0x{by_write:02X} ({count} such); a twin follows the write"
                    )
                }));
            }
            written.into_iter().for_each(|(from, to)| self.table(up)[usize::from(from)] = to);
        }
        Ok(())
    }

    /// Writes each value's name at it and reads back whose name is there. Gives what the values without a
    /// cell read as. CGRAM may keep only five bits, so a name goes in two halves with a mark that differs.
    fn find_cells(&mut self) -> Result<Vec<u8>, Halt> {
        const MARK: u8 = 0x10;
        let values: Vec<u8> = self.routes.keys().copied().collect();
        let mut halves = Vec::new();
        self.bus.count(true);
        for half in [|name: u8| name & 0x0F | MARK, |name: u8| name >> 4] {
            for &value in values.iter().filter(|&&value| self.space.index(value).is_none()).collect::<Vec<_>>() {
                self.go(value, true);
                self.bus.send(Access::Write(half(value)));
            }
            // Last, so that a cell goes by its proper address.
            for address in self.space.addresses() {
                self.set(address);
                self.bus.send(Access::Write(half(address)));
            }
            let mut slots = Vec::new();
            for &value in &values {
                self.go(value, true);
                slots.push(self.bus.send(Access::Read));
            }
            let seen = self.bus.run()?;
            halves.push(slots.into_iter().map(|slot| seen.byte(slot)).collect::<Vec<_>>());
        }
        let mut without_cell = Vec::new();
        for ((&value, &low), &high) in values.iter().zip(&halves[0]).zip(&halves[1]) {
            let named = low & MARK != 0 && high & MARK == 0;
            self.map.cell[usize::from(value)] =
                if named { (high << 4 | low & 0x0F) & 0x7F } else { AddressMap::NO_CELL };
            without_cell.extend([low, high].into_iter().filter(|_| !named));
        }
        Ok(without_cell)
    }
}

pub(super) fn measure(bus: &mut Bus, measured: &mut Measured) -> Result<(), Halt> {
    let mut without_cell = Vec::new();
    for space in Space::ALL {
        let steps = left_out(bus, &[Feature::Decrement, Feature::CursorShift]);
        if let Some(why) = steps.or_else(|| march::obstacle(bus, space)) {
            settle(&mut measured.profile.addresses[space as usize], Err(why));
            continue;
        }
        bus.start_cold(space != Space::OneLine);
        let mut survey = Survey { bus, space, map: AddressMap::convention(space), routes: BTreeMap::new() };
        survey.find_landings()?;
        survey.find_steps()?;
        let reads = survey.find_cells()?;
        survey.check_other_steps(&mut measured.notes)?;
        if space != Space::Cgram || measured.profile.behaviour[Behaviour::CgramKeepsHighBits].value {
            without_cell.extend(reads);
        }
        measured.unconventional[space as usize] =
            first_address_difference(space, &[&survey.map, &AddressMap::convention(space)]).map(|at| {
                format!("{} entries are unlike the conventions, such as {}: {}", at.count, at.what, at.values[0])
            });
        settle(&mut measured.profile.addresses[space as usize], Ok::<_, &str>(survey.map));
    }
    let fill =
        if without_cell.is_empty() { Err("no address was found without a cell") } else { uniform(&without_cell, 0xFF) };
    settle(&mut measured.profile.fills[Fill::NoCell], fill);
    Ok(())
}
