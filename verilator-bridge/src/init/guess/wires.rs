//! Hands out a design's wires to the pins whose names they fit, each bit once.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use toml::Value;

use super::names::Name;
use crate::init::design::{Bit, Design, Direction, Wire};
use crate::init::text::{Section, listed};

/// A wire that was chosen for a pin.
#[derive(Clone)]
pub(super) struct Pick {
    pub wire: Wire,
    /// Whether the port is active low.
    pub low: bool,
    /// The words before the pin's spelling in its name.
    pub prefix: String,
    /// Why the choice should be checked.
    pub caveat: Option<String>,
}

impl Pick {
    /// `wire`, chosen for some other reason than its name.
    pub fn unnamed(wire: &Wire, caveat: Option<String>) -> Self {
        Self { wire: wire.clone(), low: wire.inverted, prefix: String::new(), caveat }
    }

    /// For a pin in whose name an `n` means something else than an inverter, as in `rw_n`.
    pub fn ignoring_name(self) -> Self {
        Self { low: self.wire.inverted, ..self }
    }
}

#[derive(Clone)]
pub(super) struct Wires<'a> {
    pub design: &'a Design,
    taken: BTreeSet<Bit>,
    /// What the names of the bus's pins start with, once RS is known.
    pub prefix: String,
}

impl<'a> Wires<'a> {
    pub fn new(design: &'a Design) -> Self {
        Self { design, taken: BTreeSet::new(), prefix: String::new() }
    }

    /// The wires in `direction` of which no bit is taken.
    pub fn free(&self, direction: Direction) -> impl Iterator<Item = &'a Wire> {
        let is_free = move |wire: &&Wire| wire.bits.iter().all(|bit| !self.taken.contains(bit));
        self.design.wires.iter().filter(move |wire| wire.direction == direction).filter(is_free)
    }

    /// The ports among those.
    pub fn free_ports(&self, direction: Direction) -> impl Iterator<Item = &'a Wire> {
        self.free(direction).filter(|wire| !wire.inner)
    }

    pub fn take(&mut self, pick: Option<Pick>) -> Option<Pick> {
        self.taken.extend(pick.iter().flat_map(|pick| &pick.wire.bits));
        pick
    }

    /// The free wire, of those that `suits` accepts, whose name best fits `spellings`.
    pub fn find(&self, direction: Direction, spellings: &[&str], suits: impl Fn(&Wire) -> bool) -> Option<Pick> {
        let fitting = self.free(direction).filter(|wire| suits(wire)).filter_map(|wire| {
            let name = Name::new(&wire.name);
            let fit = name.fit(spellings)?;
            let is_kept_with_rs = fit.prefix == self.prefix;
            let merit = (is_kept_with_rs || fit.prefix.is_empty(), !wire.inner, name.of_display, is_kept_with_rs);
            let pick = Pick { wire: wire.clone(), low: fit.low != wire.inverted, prefix: fit.prefix, caveat: None };
            Some(((Reverse(merit), fit.rank), pick))
        });
        let mut fitting: Vec<_> = fitting.collect();
        fitting.sort_by_key(|(merit, _)| *merit);
        let (best, pick) = fitting.first()?;
        let rivals = fitting.iter().filter(|(merit, other)| merit == best && other.wire.bits != pick.wire.bits);
        let rivals: BTreeSet<_> = rivals.map(|(_, other)| self.spelled(&other.wire)).collect();
        let caveat = (!rivals.is_empty()).then(|| format!("{} would fit as well", listed(rivals)));
        Some(Pick { caveat, ..pick.clone() })
    }

    /// Takes the one-bit wire that best fits `spellings`.
    pub fn take_bit(&mut self, direction: Direction, spellings: &[&str]) -> Option<Pick> {
        self.take(self.find(direction, spellings, |wire| wire.bits.len() == 1))
    }

    /// Writes `key` for `pick`, and marks it if it should be checked.
    pub fn write(&self, section: &mut Section, key: &str, pick: &Pick) {
        if let Some(caveat) = &pick.caveat {
            section.undecided(format!("check that `{key}` is `{}`: {caveat}.", self.spelled(&pick.wire)));
        }
        let pieces =
            self.pieces(&pick.wire).into_iter().map(|piece| if pick.low { format!("!{piece}") } else { piece });
        match <[_; 1]>::try_from(pieces.collect::<Vec<_>>()) {
            Ok([whole]) => section.set(key, whole),
            Err(list) => section.set(key, Value::from(list)),
        };
    }

    /// A wire as a sentence names it.
    pub fn spelled(&self, wire: &Wire) -> String {
        self.pieces(wire).join(", ")
    }

    /// The ports, slices and bits that a wire is made of.
    fn pieces(&self, wire: &Wire) -> Vec<String> {
        let runs = wire.bits.chunk_by(|high, low| high.port == low.port && high.offset == low.offset + 1);
        let piece = |run: &[Bit]| {
            let port = &self.design.ports[run[0].port];
            match run {
                _ if run.len() == port.width() as usize => port.name.clone(),
                [high, .., low] => format!("{}[{}:{}]", port.name, port.index(high.offset), port.index(low.offset)),
                _ => format!("{}[{}]", port.name, port.index(run[0].offset)),
            }
        };
        runs.map(piece).collect()
    }
}
