//! `[supports]`: what a design leaves out on purpose.

use std::ops::Range;

use lcdrig_bus::{Feature, Features};
use lcdrig_text::{InputError, Source, suggest};
use toml::{Spanned, Value};

use super::file::File;

#[derive(Clone, Debug)]
pub(crate) struct Supports {
    pub reads: bool,
    pub eight_bit: bool,
    pub missing: Features,
    /// Where `widths` is in the file.
    pub widths_span: Range<usize>,
}

impl Supports {
    pub(super) fn of(source: &Source, file: &File) -> Result<Self, InputError> {
        let mut supports = Self { reads: true, eight_bit: true, missing: Features::default(), widths_span: 0..0 };
        for (key, value) in &file.supports {
            let flag = || {
                let error = || source.error(value.span(), format!("`{key}` must be true or false"));
                value.get_ref().as_bool().ok_or_else(|| error().help("write it without quotes"))
            };
            let (feature, is_there) = match key.get_ref().as_str() {
                "reads" => {
                    supports.reads = flag()?;
                    continue;
                }
                "widths" => {
                    let widths = widths(source, value)?;
                    (supports.eight_bit, supports.widths_span) = (widths.contains(&8), value.span());
                    (Feature::FourBit, widths.contains(&4))
                }
                name => match Feature::ALL.iter().find(|feature| feature.key() == Some(name)) {
                    Some(&feature) => (feature, flag()?),
                    None => {
                        let keys = ["widths", "reads"].into_iter().chain(Feature::ALL.iter().filter_map(|f| f.key()));
                        return Err(source
                            .error(key.span(), format!("unknown key `{name}`"))
                            .help(suggest(name, keys)));
                    }
                },
            };
            if !is_there {
                supports.missing = supports.missing.with(feature);
            }
        }
        Ok(supports)
    }
}

fn widths(source: &Source, value: &Spanned<Value>) -> Result<Vec<i64>, InputError> {
    let items = value.get_ref().as_array().map_or(std::slice::from_ref(value.get_ref()), Vec::as_slice);
    let widths: Option<Vec<_>> =
        items.iter().map(|item| item.as_integer().filter(|bits| [4, 8].contains(bits))).collect();
    widths.filter(|widths| !widths.is_empty()).ok_or_else(|| {
        source.error(value.span(), "a bus is 4 or 8 bits wide").help("write `widths` as [8], [4] or [4, 8]")
    })
}
