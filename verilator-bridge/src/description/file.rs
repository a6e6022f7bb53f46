//! The keys of a description, as they are written.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};
use toml::{Spanned, Value};

use crate::Simulator;

pub(crate) type Name = Spanned<String>;
pub(crate) type Values = BTreeMap<Name, Spanned<Value>>;
/// A port, a bit or a slice, perhaps inverted; or a list of those, most significant first.
pub(crate) type Signal = Spanned<Names>;

/// A character ROM.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Rom {
    /// Japanese.
    #[default]
    #[serde(alias = "A00")]
    A00,
    /// European.
    #[serde(alias = "A02")]
    A02,
}

impl Rom {
    /// `a00` or `a02`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::A00 => "a00",
            Self::A02 => "a02",
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    pub format: Option<Spanned<u32>>,
    pub top: Name,
    pub sources: Spanned<Vec<Name>>,
    #[serde(default)]
    pub include_dirs: Vec<Name>,
    pub simulator: Option<Spanned<Simulator>>,
    pub chip: Option<Name>,
    #[serde(default)]
    pub rom: Rom,
    #[serde(default)]
    pub enforce: bool,
    #[serde(default)]
    pub defines: Values,
    #[serde(default)]
    pub parameters: Values,
    #[serde(default)]
    pub inputs: Values,
    pub clock: Option<Clock>,
    pub reset: Option<Reset>,
    pub pins: Spanned<Pins>,
    pub scan: Option<Spanned<Scan>>,
    pub screen: Option<Spanned<Screen>>,
    pub memory: Option<Spanned<Memory>>,
    pub timing: Option<Edges>,
    #[serde(default)]
    pub supports: Values,
    #[serde(default)]
    pub waive: BTreeMap<Name, Name>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Clock {
    pub port: Signal,
    pub hz: Spanned<Value>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reset {
    pub port: Signal,
    #[serde(default)]
    pub active: Level,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Level {
    #[serde(alias = "LOW", alias = "Low")]
    Low,
    #[default]
    #[serde(alias = "HIGH", alias = "High")]
    High,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Pins {
    pub rs: Signal,
    pub rw: Option<Signal>,
    pub e: Option<Signal>,
    pub wr: Option<Signal>,
    pub rd: Option<Signal>,
    pub cs: Option<Signal>,
    pub read_latency: Option<Spanned<u8>>,
    pub db: Option<Signal>,
    pub db_in: Option<Signal>,
    pub db_out: Option<Signal>,
    pub db_oe: Option<Signal>,
    #[serde(default)]
    pub db_oe_active: Level,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Scan {
    pub com: Signal,
    pub seg: Signal,
    pub cl1: Option<Signal>,
    pub cl2: Option<Signal>,
    pub m: Option<Signal>,
    pub d: Option<Signal>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Edges {
    pub setup: Option<Name>,
    pub pulse: Option<Name>,
    pub hold: Option<Name>,
    pub cycle: Option<Name>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Screen {
    pub module: Option<Name>,
    pub row: Option<Signal>,
    pub column: Option<Signal>,
    pub index: Option<Signal>,
    pub address: Option<Signal>,
    pub code: Signal,
    pub on: Option<Signal>,
    pub latency: Option<Spanned<u8>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Memory {
    pub ddram: Option<Spanned<Names>>,
    pub layout: Option<Name>,
    pub cgram: Option<Name>,
    pub ac: Option<Name>,
}

/// One name, or a list that is not empty.
#[derive(Clone, Debug)]
pub(crate) enum Names {
    One(String),
    List(Vec<Name>),
}

impl Names {
    /// Each name with its place in the file.
    pub fn each(names: &Spanned<Self>) -> Vec<Name> {
        match names.get_ref() {
            Self::One(name) => vec![Spanned::new(names.span(), name.clone())],
            Self::List(list) => list.clone(),
        }
    }
}

impl fmt::Display for Names {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::One(name) => f.write_str(name.trim()),
            Self::List(list) => {
                f.write_str(&list.iter().map(|name| name.get_ref().trim()).collect::<Vec<_>>().join(", "))
            }
        }
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NamesVisitor)
    }
}

struct NamesVisitor;

impl<'de> Visitor<'de> for NamesVisitor {
    type Value = Names;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a name in quotes, or a list of names")
    }

    fn visit_str<E>(self, name: &str) -> Result<Names, E> {
        Ok(Names::One(name.to_owned()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Names, A::Error> {
        let list: Vec<_> = std::iter::from_fn(|| items.next_element().transpose()).collect::<Result<_, _>>()?;
        if list.is_empty() { Err(de::Error::custom("the list is empty")) } else { Ok(Names::List(list)) }
    }
}
