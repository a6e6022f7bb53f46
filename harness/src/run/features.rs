//! Which features an instruction needs, and what stands in for it where they are left out.

use lcdrig_bus::{Feature, Features};
use lcdrig_model::Instruction;

/// The features that sending `instruction` needs. What only shows on the screen is needed when that is looked at.
pub(super) fn of_instruction(instruction: Instruction, has_started: bool) -> Features {
    let needs = match instruction {
        Instruction::Clear => [(Feature::Clear, has_started); 2],
        Instruction::Home => [(Feature::Home, true); 2],
        Instruction::EntryMode { increment, shift } => {
            [(Feature::Decrement, !increment), (Feature::DisplayShift, shift)]
        }
        Instruction::CursorShift { .. } => [(Feature::CursorShift, true); 2],
        Instruction::DisplayShift { .. } => [(Feature::DisplayShift, true); 2],
        Instruction::FunctionSet { eight_bit, .. } => {
            [(Feature::FunctionSet, has_started), (Feature::FourBit, !eight_bit)]
        }
        Instruction::SetCgram(_) => [(Feature::Cgram, true); 2],
        Instruction::Null | Instruction::DisplayControl { .. } | Instruction::SetDdram(_) => {
            return Features::default();
        }
    };
    present(needs)
}

/// The features that a screen with these D, C and B needs.
pub(super) fn of_display([on, cursor, blink]: [bool; 3]) -> Features {
    present([(Feature::DisplayOff, !on), (Feature::Cursor, on && cursor), (Feature::Blink, on && blink)])
}

/// The features that text in this layout needs.
pub(super) fn of_layout((two_lines, tall): (bool, bool)) -> Features {
    present([(Feature::OneLine, !two_lines), (Feature::TallFont, !two_lines && tall)])
}

fn present<const N: usize>(needs: [(Feature, bool); N]) -> Features {
    needs.into_iter().filter_map(|(feature, is_needed)| is_needed.then_some(feature)).collect()
}

/// The nearest instruction that needs none of `left_out`; `None` if that is to send nothing.
pub(super) fn without(left_out: Features, byte: u8, has_started: bool, is_eight_bit: bool) -> Option<u8> {
    let lacks = |feature| left_out.has(feature);
    let instruction = Instruction::decode(byte);
    let changed = match instruction {
        Instruction::Clear if has_started && lacks(Feature::Clear) => return None,
        Instruction::Home if lacks(Feature::Home) => return None,
        Instruction::CursorShift { .. } if lacks(Feature::CursorShift) => return None,
        Instruction::DisplayShift { .. } if lacks(Feature::DisplayShift) => return None,
        Instruction::SetCgram(address) if lacks(Feature::Cgram) => Instruction::SetDdram(address % 0x20),
        Instruction::EntryMode { increment, shift } => Instruction::EntryMode {
            increment: increment || lacks(Feature::Decrement),
            shift: shift && !lacks(Feature::DisplayShift),
        },
        Instruction::DisplayControl { on, cursor, blink } => Instruction::DisplayControl {
            on: on || lacks(Feature::DisplayOff),
            cursor: cursor && !lacks(Feature::Cursor),
            blink: blink && !lacks(Feature::Blink),
        },
        Instruction::FunctionSet { eight_bit, two_lines, tall } => {
            let eight_bit = eight_bit || lacks(Feature::FourBit);
            if has_started && lacks(Feature::FunctionSet) && eight_bit == is_eight_bit {
                return None;
            }
            let (two_lines, tall) = layout_without(left_out, (two_lines, tall));
            Instruction::FunctionSet { eight_bit, two_lines, tall }
        }
        _ => instruction,
    };
    Some(if changed == instruction { byte } else { changed.encode() })
}

pub(super) fn layout_without(left_out: Features, (two_lines, tall): (bool, bool)) -> (bool, bool) {
    (two_lines || left_out.has(Feature::OneLine), tall && !left_out.has(Feature::TallFont))
}

/// How a description declares that `feature` is left out.
pub(super) fn declaration(feature: Feature) -> Option<String> {
    match feature {
        Feature::FourBit => Some("`widths = [8]` under `[supports]`".to_owned()),
        _ => feature.key().map(|key| format!("`{key} = false` under `[supports]`")),
    }
}
