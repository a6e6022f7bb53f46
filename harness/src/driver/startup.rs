//! Initialising by instruction (HD44780U, pages 45 and 46), with waits that suit every chip.

use lcdrig_bus::{Access, Width};
use lcdrig_model::profile::{Time, Wait};
use lcdrig_model::{Instruction, Times};

/// Added to the waits of which the sheets say "more than".
pub(crate) const MORE: u64 = 20_000;

/// The strobes that bring a controller to `width` from any state, each with the wait that follows it.
pub(crate) fn wake_up(width: Width, times: &Times) -> Vec<(Access, u64)> {
    let ordinary = times.safe_wait(Time::FunctionSet);
    let first = 4_100_000.max(times.wait(Wait::InitFirst)).max(times.safe_wait(Time::Home));
    let second = 100_000.max(times.wait(Wait::InitSecond)).max(ordinary);
    let wake = if width == Width::Eight { Access::Instruction(0x30) } else { Access::Nibble(0x3) };
    let narrow = (width == Width::Four).then_some((Access::Nibble(0x2), ordinary));
    [(wake, first + MORE), (wake, second + MORE), (wake, ordinary)].into_iter().chain(narrow).collect()
}

/// What follows the wake-up. The busy flag can be polled after the first.
pub(crate) fn settings(width: Width, two_lines: bool, tall: bool) -> [Instruction; 5] {
    let display = |on| Instruction::DisplayControl { on, cursor: false, blink: false };
    [
        Instruction::FunctionSet { eight_bit: width == Width::Eight, two_lines, tall },
        display(false),
        Instruction::Clear,
        Instruction::EntryMode { increment: true, shift: false },
        display(true),
    ]
}
