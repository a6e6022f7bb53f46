//! Whether the memories work, what they contain at power-on, and how much of a byte CGRAM keeps.

use lcdrig_bus::Access;
use lcdrig_model::profile::{Behaviour, Fill, Grade, Space};
use lcdrig_model::{Instruction, Profile};

use super::facts::{settle, uniform};
use crate::device::bus::{Bus, Halt};
use crate::device::march::{self, MemoryTest};
use crate::device::stopwatch::NO_POWER;
use crate::driver::startup;
use crate::report::characterize::Measured;

const HIGH_BITS: u8 = 0xE0;
const CGRAM_BYTES: usize = 64;

/// What a short test of the memories, at both widths, showed.
pub(super) enum Memories {
    Good,
    /// Some addresses have no cell or share one, which a profile can state.
    Misaddressed,
    Faulty(String),
}

pub(super) fn test(bus: &mut Bus, chip: &Profile) -> Result<Memories, Halt> {
    let (mut verdict, mut passed) = (Memories::Good, Vec::new());
    bus.power_on();
    for space in [Space::TwoLines, Space::Cgram, Space::OneLine] {
        if march::obstacle(bus, space).is_some() {
            continue;
        }
        let test = MemoryTest::run(bus, space, march::SHORT, chip)?;
        match test.diagnosis() {
            None => passed.push(test),
            Some(_) if test.is_only_misaddressed() => verdict = Memories::Misaddressed,
            Some(diagnosis) => return Ok(Memories::Faulty(diagnosis)),
        }
    }
    passed.retain(|_| march::has_both_widths(bus));
    for test in passed {
        if let Some(diagnosis) = test.diagnose_at_four_bits(bus)? {
            return Ok(Memories::Faulty(diagnosis));
        }
    }
    Ok(verdict)
}

fn read_cgram(bus: &mut Bus) -> Result<Vec<u8>, Halt> {
    bus.instruct(Instruction::SetCgram(0));
    let slots: Vec<_> = (0..CGRAM_BYTES).map(|_| bus.send(Access::Read)).collect();
    let seen = bus.run()?;
    Ok(slots.into_iter().map(|slot| seen.byte(slot)).collect())
}

fn write_cgram(bus: &mut Bus, bytes: &[u8]) {
    bus.instruct(Instruction::SetCgram(0));
    bytes.iter().for_each(|&byte| _ = bus.send(Access::Write(byte)));
}

pub(super) fn measure(bus: &mut Bus, measured: &mut Measured) -> Result<(), Halt> {
    let width = bus.capabilities.widest;
    let written: Vec<u8> = (0..CGRAM_BYTES as u8).map(|index| index << 5 | index >> 1).collect();
    let (mut registers, mut cgram, mut kept) = (Vec::new(), Vec::new(), Vec::new());
    // More than once, with other contents between: what is random or left over is no fill.
    for _ in 0..3 {
        bus.power_on();
        bus.wake_up(width);
        bus.now(Access::Instruction(startup::settings(width, true, false)[0].encode()));
        let register = bus.send(Access::Read);
        registers.push(bus.run()?.byte(register));
        bus.start(width, true);
        if march::obstacle(bus, Space::Cgram).is_none() {
            cgram.extend(read_cgram(bus)?);
            write_cgram(bus, &written);
            kept = read_cgram(bus)?;
        }
    }
    let profile = &mut measured.profile;
    let keeps = kept.iter().zip(&written).all(|(read, written)| (read ^ written) & HIGH_BITS == 0);
    let high_bits = if keeps { Err("they are kept") } else { uniform(&kept, HIGH_BITS) };
    settle(&mut profile.behaviour[Behaviour::CgramKeepsHighBits], Ok::<_, &str>(keeps));
    settle(&mut profile.fills[Fill::CgramHighBits], high_bits);
    let at_power_on = |bytes, mask| if bus.capabilities.power { uniform(bytes, mask) } else { Err(NO_POWER) };
    settle(&mut profile.fills[Fill::DataRegister], at_power_on(&registers, 0xFF));
    settle(&mut profile.fills[Fill::Cgram], at_power_on(&cgram, if keeps { 0xFF } else { !HIGH_BITS }));
    if let Some(why) = march::obstacle(bus, Space::Cgram) {
        settle(&mut profile.behaviour[Behaviour::CgramKeepsHighBits], Err(&why));
        [Fill::Cgram, Fill::CgramHighBits].into_iter().for_each(|fill| settle(&mut profile.fills[fill], Err(&why)));
    }
    let late = &profile.behaviour[Behaviour::LateFunctionSetApplies];
    if late.value && late.grade == Grade::Measured {
        measured.notes.extend(second_line_after_a_late_change(bus)?);
    }
    Ok(())
}

/// Says where line 2 is after a late change to one line, unless that is where the reference has it.
fn second_line_after_a_late_change(bus: &mut Bus) -> Result<Option<String>, Halt> {
    const CONVENTION: u8 = 0x28;
    bus.instruct(Instruction::SetDdram(0x40));
    bus.send(Access::Write(b'A'));
    bus.instruct(startup::settings(bus.capabilities.widest, false, false)[0]);
    bus.instruct(Instruction::SetDdram(0));
    let slots: Vec<_> = Space::OneLine.addresses().map(|address| (address, bus.send(Access::Read))).collect();
    let seen = bus.run()?;
    let place = match slots.into_iter().find(|&(_, slot)| seen.byte(slot) == b'A') {
        Some((CONVENTION, _)) => return Ok(None),
        Some((address, _)) => format!("at 0x{address:02X}"),
        None => "lost".to_owned(),
    };
    Ok(Some(format!(
        "after a late change to one line, the byte of 0x40 is {place}; a twin has it at 0x{CONVENTION:02X}"
    )))
}
