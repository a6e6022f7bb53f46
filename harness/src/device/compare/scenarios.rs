//! Short scenarios that show a difference. Given the known values in ascending order, each passes on
//! the quickest or most lenient chip and on no other.

use lcdrig_bus::{Access, Timing};
use lcdrig_model::profile::{Edge, Fill, Time, Wait};
use lcdrig_model::{Instruction, Rom};
use lcdrig_text::units::exact_time;

use crate::device::stopwatch::stimulus;

/// From one fall of E to the next, but for the wait between.
const STROBE: u64 = Timing::DEFAULT.cycle as u64;

/// A wait that ends just past the least value.
fn past_the_least(values: &[u64], less: u64) -> String {
    let moment = values.get(1).map_or(values[0] + values[0] / 100, |&next| values[0].midpoint(next));
    exact_time(moment.saturating_sub(less))
}

pub(super) fn time(time: Time, values: &[u64]) -> Option<String> {
    let wait = past_the_least(values, STROBE);
    let cause = match stimulus(time, Instruction::FunctionSet { eight_bit: true, two_lines: true, tall: false }) {
        _ if time == Time::FunctionSet => "function".to_owned(),
        Access::Instruction(byte) => Instruction::decode(byte).to_string(),
        Access::Read => "read 1".to_owned(),
        _ => "write \"A\"".to_owned(),
    };
    Some(match time {
        Time::Blink => "init\ndisplay on blink\nexpect blink 0 0  # watch its pace\n".to_owned(),
        Time::PowerOn => format!("bus 8\nwait {wait}\nexpect busy 0\n"),
        Time::AddressUpdate => format!("init\n{cause}\nrepeat 40 {{ status }}  # the address follows the flag\n"),
        Time::BusyDelay => format!("bus 8\ninit\n{cause}\nwait {wait}\nexpect busy 1\n"),
        _ => format!("bus 8\ninit\n{cause}\nwait {wait}\nexpect busy 0\n"),
    })
}

pub(super) fn wait(wait: Wait, values: &[u64]) -> Option<String> {
    let wake = |first, second| {
        format!(
            "bus 8\npace none\nwait 50ms\ncmd 0x30\nwait {first}\ncmd 0x30\nwait {second}\ncmd 0x30\npace busy\nexpect ac 0\n"
        )
    };
    // Where only one chip asks for a wait, the others are the lenient ones.
    let gap = if values.len() == 1 { exact_time(values[0] * 3 / 4) } else { past_the_least(values, STROBE) };
    let power_on = format!("bus 8\npace none\nwait {}\ncmd 0x38\npace busy\nexpect ac 0\n", past_the_least(values, 0));
    Some(match wait {
        Wait::PowerOn5V => power_on,
        Wait::PowerOn3V => at_three_volts(power_on),
        Wait::InitFirst => wake(gap, "200us".to_owned()),
        Wait::InitSecond => wake("5ms".to_owned(), gap),
        Wait::ReadyGap => format!(
            "bus 8\ninit\nwait 100us\npace none\nddram 0\nwait 37.6us\nstatus\nddram 1  # within {} of the flag falling\n",
            exact_time(values[values.len() - 1])
        ),
    })
}

pub(super) fn edge(edge: Edge, values: &[u64]) -> Option<String> {
    let least = exact_time(values[0].max(1));
    let (timing, transfer) = match edge {
        Edge::Cycle => (format!("cycle={least}"), "write \"A\""),
        Edge::Pulse => (format!("pulse={least}"), "write \"A\""),
        Edge::ReadPulse => (format!("pulse={least}"), "read 1"),
        Edge::Low => {
            let cycle = exact_time(1_200 + if values.len() == 1 { values[0] / 2 } else { values[0] });
            (format!("pulse=1200ns setup=60ns hold=20ns cycle={cycle}"), "write \"A\"")
        }
        Edge::AddressSetup => (format!("setup={least}"), "write \"A\""),
        Edge::AddressHold | Edge::DataHold => (format!("hold={least}"), "write \"A\""),
        Edge::DataSetup => (format!("data={least}"), "write \"A\""),
        // These bind the chip, and are shorter than any strobe.
        Edge::ReadDelay | Edge::ReadHold => return None,
    };
    Some(format!("bus 4\ninit\ntiming {timing}\n{transfer}\nexpect ac 1\n"))
}

pub(super) fn at_three_volts(scenario: String) -> String {
    format!("{}  # at 3 V\n", scenario.trim_end())
}

pub(super) fn fill(fill: Fill) -> String {
    match fill {
        Fill::DataRegister => "bus 8\nwait 50ms\nread 1\n",
        Fill::Cgram => "init\ncgram 0\nread 8\n",
        Fill::NoCell => "init lines=1\nddram 0x70\nexpect violation invalid-address\nread 1\n",
        Fill::CgramHighBits => "init\ncgram 0\nwrite 0\ncgram 0\nread 1\n",
    }
    .to_owned()
}

/// Passes with `rom` alone, by a code that is a yen sign in one ROM and a backslash in the other.
pub(super) fn rom(rom: &Rom) -> String {
    const CODE: u8 = 0x5C;
    let dots: String = rom.glyph(CODE)[..8].iter().map(|row| format!(" 0x{row:02X}")).collect();
    format!("init\nwrite 0x{CODE:02X}\nexpect dots 0 0{dots}\n")
}
