//! Differences between address tables, among the values that the counter can be brought to.

use std::collections::BTreeMap;

use lcdrig_model::profile::{AddressMap, Space};

/// The entry that best shows how some tables differ.
pub(crate) struct AddressDifference {
    pub what: String,
    /// What each table has there.
    pub values: Vec<String>,
    pub scenario: String,
    /// How many entries differ in all.
    pub count: usize,
}

/// For each value that the counter can take, the statements that bring it there.
fn routes(space: Space, map: &AddressMap) -> BTreeMap<u8, String> {
    let (verb, settable) = if space == Space::Cgram { ("cgram", 0x40) } else { ("ddram", 0x80) };
    let mut routes = BTreeMap::new();
    let mut queue = std::collections::VecDeque::new();
    queue.extend((0..settable).map(|address| (map.landing[usize::from(address)], set(verb, space, address))));
    while let Some((value, route)) = queue.pop_front() {
        if routes.contains_key(&value) {
            continue;
        }
        queue.push_back((map.up[usize::from(value)], format!("{route}shift cursor right\n")));
        queue.push_back((map.down[usize::from(value)], format!("{route}shift cursor left\n")));
        routes.insert(value, route);
    }
    routes
}

fn set(verb: &str, space: Space, address: u8) -> String {
    let violation = if space.index(address).is_none() { "expect violation invalid-address\n" } else { "" };
    format!("{verb} 0x{address:02X}\n{violation}")
}

/// A cell outside the lines has no name of its own, so each takes that of the last value to reach it.
fn with_spares_renamed(space: Space, map: &AddressMap, routes: &BTreeMap<u8, String>) -> AddressMap {
    let rename = |cell: u8| {
        let is_spare = cell != AddressMap::NO_CELL && space.index(cell).is_none();
        routes.keys().copied().rfind(|&value| is_spare && map.cell[usize::from(value)] == cell).unwrap_or(cell)
    };
    AddressMap { cell: map.cell.map(rename), ..map.clone() }
}

/// Finds where `maps` differ. The scenario expects what the first one does.
pub(crate) fn first_address_difference(space: Space, maps: &[&AddressMap]) -> Option<AddressDifference> {
    let (place, verb, init) = match space {
        Space::OneLine => ("one line", "ddram", "init lines=1"),
        Space::TwoLines => ("two lines", "ddram", "init"),
        Space::Cgram => ("CGRAM", "cgram", "init"),
    };
    let all_routes: Vec<_> = maps.iter().map(|map| routes(space, map)).collect();
    let renamed: Vec<_> =
        maps.iter().zip(&all_routes).map(|(map, routes)| with_spares_renamed(space, map, routes)).collect();
    let maps = &renamed;
    let mut found = Vec::new();
    let mut check = |at: u8, what: String, table: fn(&AddressMap) -> &[u8; 128], lines: &dyn Fn(u8) -> String| {
        let values: Vec<u8> = maps.iter().map(|map| table(map)[usize::from(at)]).collect();
        if values.iter().any(|&value| value != values[0]) {
            found.push((space.index(at).is_none(), what, lines(values[0]), values));
        }
    };
    for at in 0..if space == Space::Cgram { 0x40 } else { 0x80 } {
        let lines = |value| format!("{}expect ac 0x{value:02X}", set(verb, space, at));
        check(at, format!("AC once set to 0x{at:02X}"), |map| &map.landing, &lines);
    }
    for (&at, route) in all_routes.first()? {
        if all_routes.iter().filter(|routes| routes.contains_key(&at)).count() < maps.len() {
            continue;
        }
        let step = |mode| move |value| format!("{route}entry {mode}\nwrite 0x15\nexpect ac 0x{value:02X}");
        check(at, format!("AC up from 0x{at:02X}"), |map| &map.up, &step("inc"));
        check(at, format!("AC down from 0x{at:02X}"), |map| &map.down, &step("dec"));
        let lines = |cell| match space.index(cell) {
            Some(_) => format!("{route}write 0x15\nexpect {verb} 0x{cell:02X} 0x15"),
            None if cell == AddressMap::NO_CELL => format!("{route}write 0x15\n{route}read 1  # not 0x15"),
            None => format!("{route}write 0x15\n{route}expect read 0x15"),
        };
        check(at, format!("the cell that 0x{at:02X} reaches"), |map| &map.cell, &lines);
    }
    let count = found.len();
    // A difference at a valid address matters most, for a correct host can meet it.
    let (_, what, lines, values) = found.into_iter().min_by_key(|entry| entry.0)?;
    let show = |value| if value == AddressMap::NO_CELL { "none".to_owned() } else { format!("0x{value:02X}") };
    let values = values.into_iter().map(show).collect();
    Some(AddressDifference { what: format!("{place}, {what}"), values, scenario: format!("{init}\n{lines}\n"), count })
}
