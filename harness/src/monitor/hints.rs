//! Why a screen may not be what its author meant, beyond the rules. Hints never change the exit status.

use lcdrig_model::profile::Edge;
use lcdrig_model::{Module, Place, Ram, Registers, Rule};
use lcdrig_text::units::Nanos;
use serde::Serialize;

use super::log::quoted;
use super::{Moment, Start, Watcher, counted, reads};

/// A host that finds the controller ready this often in a row is not listening.
pub(super) const STALLED_POLLS: u64 = 8;
const LINE: usize = 40;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Hint {
    pub hint: &'static str,
    pub text: String,
}

type Diagnosis = fn(&Watcher) -> Option<String>;

/// The likeliest root causes come first.
const DIAGNOSES: [(&str, Diagnosis); 18] = [
    ("coarse-sampling", coarse_sampling),
    ("data-lines-reversed", reversed),
    ("eight-bit-mode", too_narrow),
    ("out-of-step", out_of_step),
    ("half-byte", half_byte),
    ("instruction-zero", instruction_zero),
    ("stalled-poll", stalled),
    ("display-off", display_off),
    ("one-line-mode", one_line),
    ("text-in-cgram", text_in_cgram),
    ("no-text", no_text),
    ("hidden-text", hidden_text),
    ("row-offsets", row_offsets),
    ("split-row", split_row),
    ("undefined-glyph", undefined_glyph),
    ("entry-mode", entry_mode),
    ("unspecified-screen", unspecified_screen),
    ("busy-time", busy_time),
];

impl Watcher {
    pub(super) fn hints(&self) -> Vec<Hint> {
        DIAGNOSES.iter().filter_map(|&(hint, diagnose)| Some(Hint { hint, text: diagnose(self)? })).collect()
    }

    fn registers(&self) -> &Registers {
        self.controller().registers()
    }

    fn moment(&self, at: u64) -> Moment {
        Moment(self.time(at))
    }
}

fn coarse_sampling(watcher: &Watcher) -> Option<String> {
    let period = watcher.setup.conditions.resolution;
    let is_one_sample = |edge| watcher.controller().shortest(edge).is_some_and(|ns| ns <= period);
    let is_amiss = !watcher.breaches.is_empty() || watcher.controller().is_mid_byte();
    (is_amiss && period > 230 && [Edge::Pulse, Edge::ReadPulse, Edge::Low].into_iter().any(is_one_sample)).then(|| {
        "E is high or low for only one sample in places, so the analyser may have missed strobes and the fault may be \
         the recording's. Record again at 10 MHz or more."
            .to_owned()
    })
}

fn reversed(watcher: &Watcher) -> Option<String> {
    (watcher.traits.opening == [0xC, 0xC, 0xC, 0x4]).then(|| {
        "The first strobes carry C, C, C, 4, which is the start-up 3, 3, 3, 2 backwards. D4-D7 are in reverse order, on \
         the board or in --map."
            .to_owned()
    })
}

fn too_narrow(watcher: &Watcher) -> Option<String> {
    Some(format!(
        "At {} data came on four lines while the controller was in 8-bit mode, so it took each half as a character. \
         Send a lone 0x2 nibble before the function set, and clear DL in it (0x28, not 0x38). If the bus has eight \
         lines, record them all.",
        watcher.moment(watcher.traits.too_narrow?)
    ))
}

fn out_of_step(watcher: &Watcher) -> Option<String> {
    let (at, pause) = watcher.traits.slip?;
    Some(format!(
        "From {} the controller is one nibble out of step: it pairs strobes that lie {} apart, and parts those that \
         come together. A strobe was lost or added, as by a lone 0x2 sent in 4-bit mode, a status read with one strobe \
         or a restart of the host. Three 0x3 nibbles and a 0x2 regain step from any state.",
        watcher.moment(at),
        Nanos(pause)
    ))
}

fn half_byte(watcher: &Watcher) -> Option<String> {
    watcher.controller().is_mid_byte().then(|| {
        format!(
            "The controller is left holding half a byte: the nibble 0x{:X} from {}. Unless the traffic was cut off \
             there, it is one nibble out of step with the host. Three 0x3 nibbles and a 0x2 regain step from any state.",
            watcher.high_nibble >> 4,
            watcher.moment(watcher.traits.last_strobe)
        )
    })
}

fn instruction_zero(watcher: &Watcher) -> Option<String> {
    Some(format!(
        "At {} the controller got instruction 0x00, which no datasheet defines. Five zero nibbles bring a WS0010 OLED \
         controller back in step, but not an HD44780. Data lines that are stuck low look the same.",
        watcher.moment(watcher.traits.null_instruction?)
    ))
}

fn stalled(watcher: &Watcher) -> Option<String> {
    let polls = watcher.traits.ready_polls.0;
    (polls >= STALLED_POLLS).then(|| {
        format!(
            "The host ends by reading the status {polls} times, and the flag is low each time. If it is stuck, it is \
             not seeing that: sample DB7 late in the first strobe, while E is still high."
        )
    })
}

fn display_off(watcher: &Watcher) -> Option<String> {
    let cause = if watcher.traits.was_on { "was left off" } else { "was never turned on" };
    (!watcher.registers().display.value[0] && watcher.strobes > 0)
        .then(|| format!("The display {cause}, so it shows nothing. Send display control 0x0C."))
}

fn one_line(watcher: &Watcher) -> Option<String> {
    let module = &watcher.setup.module;
    let part = if module.rows.len() == 1 { "the right half of the row" } else { "every second row" };
    (!watcher.registers().layout.value.0 && watcher.setup.needs_two_lines() && watcher.strobes > 0).then(|| {
        format!(
            "The controller is in one-line mode, but a {} module needs two lines: {part} stays dark. Set N in the \
             function set (0x28 or 0x38), before any other instruction.",
            module.name
        )
    })
}

fn text_in_cgram(watcher: &Watcher) -> Option<String> {
    let (traits, registers) = (&watcher.traits, watcher.registers());
    let spare = traits.cgram_run % 8;
    let what = match &traits.cgram_text {
        Some((at, text)) => format!("{} at {}", quoted(text, watcher.setup.chip.rom), watcher.moment(*at)),
        None if spare > 0 && traits.cgram_run > 8 && !registers.layout.value.1 => {
            format!("{} after the last whole glyph", counted(spare, "byte"))
        }
        None => return None,
    };
    Some(format!(
        "Data went to CGRAM, not to the screen: {what}. After defining a glyph, set a DDRAM address (0x80 or above) \
         before writing text."
    ))
}

fn no_text(watcher: &Watcher) -> Option<String> {
    (!watcher.traits.text_written && watcher.strobes > 0)
        .then(|| "No character was written to DDRAM. RS must be high for text.".to_owned())
}

/// The addresses that each row shows while the display is not shifted.
fn address_map(module: &Module) -> String {
    let address = |place: &Place| place.line * 0x40 + place.column;
    let row = |places: &Vec<Place>| {
        let runs = places.chunk_by(|a, b| address(a) + 1 == address(b));
        let run = |run: &[Place]| format!("0x{:02X}-0x{:02X}", address(&run[0]), address(&run[run.len() - 1]));
        runs.map(run).collect::<Vec<_>>().join(" then ")
    };
    module.rows.iter().map(row).collect::<Vec<_>>().join(", ")
}

fn hidden_text(watcher: &Watcher) -> Option<String> {
    let (registers, module) = (watcher.registers(), &watcher.setup.module);
    let columns = match registers.layout.value.0 {
        true => LINE,
        // The line mode is the cause, and has its own hint.
        false if watcher.setup.needs_two_lines() => return None,
        false => 2 * LINE,
    };
    let offset = usize::from(registers.offset.value) % columns;
    let code = |index: usize| registers.byte(Ram::Ddram, index).value;
    let is_hidden = |&index: &usize| {
        module.position(Place { line: index / columns, column: (index + columns - offset) % columns }).is_none()
    };
    let first = (0..2 * LINE).filter(is_hidden).find(|&index| code(index) != b' ' && !watcher.traits.wrote_blind)?;
    let run: Vec<_> = (first..(first / columns + 1) * columns).take_while(is_hidden).map(code).collect();
    let cause = match offset {
        0 => format!("A {} module shows {}. Set the address for each row.", module.name, address_map(module)),
        _ => {
            format!("The display is shifted {} left. Return Home (0x02) undoes that.", counted(offset as u64, "place"))
        }
    };
    let (text, address) =
        (quoted(run.trim_ascii_end(), watcher.setup.chip.rom), first / columns * 0x40 + first % columns);
    Some(format!("DDRAM holds text that the module does not show: {text} at 0x{address:02X}. {cause}"))
}

fn row_offsets(watcher: &Watcher) -> Option<String> {
    let module = &watcher.setup.module;
    let is_set =
        |column: usize| [column, 0x40 + column].iter().any(|address| watcher.traits.addresses_set >> address & 1 == 1);
    let own = module.columns();
    let other =
        [16, 20].into_iter().find(|&other| module.rows.len() == 4 && other != own && is_set(other) && !is_set(own))?;
    Some(format!(
        "The host sets address 0x{other:02X} or 0x{:02X}, where the last two rows of a {other}x4 start. On a {own}x4 \
         they start at 0x{own:02X} and 0x{:02X}, so the text is {} columns out.",
        0x40 + other,
        0x40 + own,
        other.abs_diff(own)
    ))
}

fn split_row(watcher: &Watcher) -> Option<String> {
    let has_text =
        || (8..16).chain(LINE..LINE + 8).any(|index| watcher.registers().byte(Ram::Ddram, index).value != b' ');
    (watcher.setup.module.name == "16x1" && has_text()).then(|| {
        "Many 16x1 modules are wired as 8+8: they need two-line mode, and their right half is at 0x40-0x47. If only the \
         left half of yours works, try --module JM161A."
            .to_owned()
    })
}

fn undefined_glyph(watcher: &Watcher) -> Option<String> {
    let screen = watcher.controller().screen();
    let is_undefined = |&code: &u8| code < 0x10 && watcher.traits.cgram_written >> (code % 8 * 8) & 0xFF == 0;
    let mut codes = watcher.setup.module.rows.iter().flatten().map(|&place| screen.cell(place).code.value);
    let code = codes.find(is_undefined).filter(|_| !matches!(watcher.start, Start::Running { .. }))?;
    Some(format!(
        "The screen shows code 0x{code:02X}, a CGRAM glyph that was never defined, so a real module shows random dots. \
         The controller does not know NUL, CR or LF."
    ))
}

fn entry_mode(watcher: &Watcher) -> Option<String> {
    let registers = watcher.registers();
    let effect = match (registers.increment.value, registers.shift_mode.value) {
        (true, false) => return None,
        (_, true) => "shifts the display with each character",
        (false, false) => "writes from right to left",
    };
    Some(format!("The entry mode {effect}. For ordinary text, send 0x06."))
}

fn unspecified_screen(watcher: &Watcher) -> Option<String> {
    let screen = watcher.controller().screen();
    let is_unsure = watcher.setup.module.rows.iter().flatten().any(|&place| !screen.cell(place).code.sure);
    (is_unsure && Rule::ALL.iter().any(|&rule| watcher.breaches.has(rule))).then(|| {
        "No datasheet says what follows a violation. The screen is the reference's convention; a real module may show \
         something else, and differently at each start."
            .to_owned()
    })
}

fn busy_time(watcher: &Watcher) -> Option<String> {
    let (at, pace) = watcher.reads.odd_pace?;
    Some(format!("At {} the recorded controller was {}.", watcher.moment(at), reads::describe(&pace)))
}
