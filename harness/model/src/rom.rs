//! The character generator ROMs.

use std::sync::LazyLock;

use lcdrig_text::{InputError, suggest};

/// The codes below this come from CGRAM.
pub(crate) const FIRST_ROM_CODE: u8 = 0x10;

static A00: LazyLock<Rom> = LazyLock::new(|| Rom::parse("a00"));
static A02: LazyLock<Rom> = LazyLock::new(|| Rom::parse("a02"));

/// The dots of each character code, and the text that stands for it.
#[derive(Debug)]
pub struct Rom {
    name: &'static str,
    glyphs: [[u8; 10]; 256],
    /// A code's first entry is how it is shown.
    characters: Vec<(char, u8)>,
}

impl Rom {
    /// The ROMs that there are.
    pub const NAMES: [&'static str; 2] = ["a00", "a02"];

    /// The Japanese standard font, which nearly every module has.
    pub fn a00() -> &'static Self {
        &A00
    }

    /// `a00` or `a02`.
    pub fn named(name: &str) -> Result<&'static Self, InputError> {
        match name.to_lowercase().as_str() {
            "a00" => Ok(&A00),
            "a02" => Ok(&A02),
            _ => Err(InputError::new(format!("unknown character ROM `{name}`")).help(suggest("", Self::NAMES))),
        }
    }

    /// Its name.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The dot rows of a code from the top. Bit 4 is the left dot.
    pub fn glyph(&self, code: u8) -> [u8; 10] {
        self.glyphs[usize::from(code)]
    }

    /// How a code is shown as text. The CGRAM codes stand for themselves, as U+0000 to U+000F.
    pub fn character(&self, code: u8) -> char {
        match self.characters.iter().find(|entry| entry.1 == code) {
            Some(&(character, _)) => character,
            None if code < FIRST_ROM_CODE => code.into(),
            None if self.glyph(code) == [0; 10] => ' ',
            None => char::REPLACEMENT_CHARACTER,
        }
    }

    /// The code for a character. ASCII stands for its own code, whatever that shows.
    pub fn code(&self, character: char) -> Option<u8> {
        if character.is_ascii() {
            return Some(character as u8);
        }
        self.characters.iter().find(|entry| entry.0 == character).map(|entry| entry.1)
    }

    /// Each line is a code, its characters and ten rows of dots; tests check the files.
    fn parse(name: &'static str) -> Self {
        let mut rom = Self { name, glyphs: [[0; 10]; 256], characters: Vec::new() };
        let lines = lcdrig_fixtures::roms().filter(|file| file.name == name).flat_map(|file| file.text.lines());
        for mut fields in lines.map(str::split_whitespace) {
            let Some(Ok(code)) = fields.next().map(|code| u8::from_str_radix(code, 16)) else { continue };
            let characters = fields
                .next()
                .unwrap_or_default()
                .split(',')
                .filter_map(|point| char::from_u32(u32::from_str_radix(point.strip_prefix("U+")?, 16).ok()?));
            rom.characters.extend(characters.map(|character| (character, code)));
            for (row, dots) in rom.glyphs[usize::from(code)].iter_mut().zip(fields) {
                *row = dots.bytes().fold(0, |row, dot| row << 1 | u8::from(dot == b'#'));
            }
        }
        rom
    }
}
