//! Finds the wires of the bus among a file's channels.

use std::collections::BTreeMap;
use std::fmt;

use lcdrig_text::{InputError, suggest};

use super::levels::Wire;
use super::names::{self, Match, Name};

/// A signal in a file.
#[derive(Clone, Debug)]
pub(super) struct Channel {
    pub scope: String,
    pub name: String,
    /// 0 for one that is not logic.
    pub width: usize,
    /// The reader's own number for it. Two names for one signal share it.
    pub id: usize,
}

impl Channel {
    pub fn wire(name: String, id: usize) -> Self {
        Self { scope: String::new(), name, width: 1, id }
    }

    fn path(&self) -> String {
        if self.scope.is_empty() { self.name.clone() } else { format!("{}.{}", self.scope, self.name) }
    }

    /// Its lowest eight bits at most.
    fn taps(&self) -> Vec<Tap> {
        (0..self.width.min(8)).map(|bit| self.tap(bit)).collect()
    }

    fn tap(&self, bit: usize) -> Tap {
        let label = if self.width == 1 { self.name.clone() } else { format!("{}[{bit}]", self.name) };
        Tap { id: self.id, bit, label }
    }
}

/// One bit of a channel, counted from the right.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tap {
    pub id: usize,
    pub bit: usize,
    label: String,
}

/// Where each wire is in a file. It shows as `--map` would give it.
#[derive(Debug)]
pub(crate) struct Wiring(BTreeMap<Wire, Tap>);

const CONTROLS: [(Wire, &[&str]); 4] =
    [(Wire::RS, names::RS), (Wire::E, names::E), (Wire::RW, names::RW), (Wire::POWER, names::POWER)];

impl Wiring {
    pub(super) fn find(file: &str, channels: &[Channel], map: &[String]) -> Result<Self, InputError> {
        // A name such as `MYRS` shows what the others start with.
        let lower = || channels.iter().filter(|channel| channel.width == 1).map(|channel| channel.name.to_lowercase());
        let is_named =
            |prefix: &String| lower().any(|name| name.strip_prefix(prefix).is_some_and(|e| names::E.contains(&e)));
        let prefix = lower().filter_map(|name| Some(name.strip_suffix("rs")?.to_owned())).take(8).find(is_named);
        let named = channels.iter().map(|channel| (channel, Name::new(&channel.name, prefix.as_deref().unwrap_or(""))));
        let mut search =
            Search { file, channels: named.collect(), found: BTreeMap::new(), absent: Vec::new(), lead: None };
        for pair in map.iter().map(|pair| pair.trim()).filter(|pair| !pair.is_empty()) {
            search.obey(pair)?;
        }
        for (wire, spellings) in CONTROLS {
            search.control(wire, spellings)?;
        }
        search.data()?;
        Ok(Self(search.found))
    }

    pub(super) fn taps(&self) -> impl Iterator<Item = (Wire, &Tap)> {
        self.0.iter().map(|(wire, tap)| (*wire, tap))
    }

    /// The wires that the file has.
    pub fn mask(&self) -> u32 {
        self.0.keys().fold(0, |mask, wire| mask | wire.mask())
    }
}

impl fmt::Display for Wiring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (data, controls): (Vec<_>, Vec<_>) = self.taps().partition(|(wire, _)| *wire < Wire::RS);
        let pairs = controls.into_iter().chain(data).map(|(wire, tap)| format!("{}={}", wire.name(), tap.label));
        f.write_str(&pairs.collect::<Vec<_>>().join(","))
    }
}

struct Search<'a> {
    file: &'a str,
    channels: Vec<(&'a Channel, Name)>,
    found: BTreeMap<Wire, Tap>,
    /// The wires that the user said are not there.
    absent: Vec<Wire>,
    /// The scope and prefix of the first wire found by name.
    lead: Option<(&'a str, String)>,
}

impl<'a> Search<'a> {
    fn obey(&mut self, pair: &str) -> Result<(), InputError> {
        let (role, wanted) = pair.split_once('=').ok_or_else(|| {
            InputError::new(format!("`{pair}` in --map is not ROLE=CHANNEL")).help("write it as rs=CH0,e=CH1,d4=CH2")
        })?;
        let (plain, wanted) = (Name::new(role, "").plain(), wanted.trim());
        let (plain, first) =
            plain.strip_suffix("in").map_or((plain.clone(), 0), |data| (data.to_owned(), Wire::INPUTS));
        let stem = plain.trim_end_matches(|c: char| c.is_ascii_digit());
        let control = CONTROLS.into_iter().find(|(_, spellings)| spellings.contains(&plain.as_str()));
        let wire = match (control, names::DATA.contains(&stem), plain[stem.len()..].parse()) {
            (Some((wire, _)), ..) => wire,
            (_, true, Ok(line @ 0..8)) => Wire(first + line),
            (_, true, _) if stem == plain => {
                let channel = self.named(wanted)?;
                self.connect(first, channel.taps());
                return [4, 8].contains(&channel.width).then_some(()).ok_or_else(|| {
                    InputError::new(format!("`{wanted}` is not 4 or 8 bits wide"))
                        .help(format!("map each line: d4={wanted}[0],d5={wanted}[1],..."))
                });
            }
            _ => {
                let help = suggest(role, Wire::NAMES.into_iter().chain(["db", "db_in"]));
                return Err(InputError::new(format!("unknown role `{role}` in --map")).help(help));
            }
        };
        if wanted.eq_ignore_ascii_case("none") {
            self.absent.push(wire);
            return Ok(());
        }
        let tap = self.bit(wanted)?;
        if let Some((other, _)) = self.found.iter().find(|(other, taken)| **other != wire && **taken == tap) {
            let cause = format!("--map gives `{wanted}` to both {} and {}", other.name(), wire.name());
            return Err(InputError::new(cause).help("give each role its own channel"));
        }
        self.found.insert(wire, tap);
        Ok(())
    }

    /// A channel of one bit, or `VECTOR[BIT]`.
    fn bit(&self, wanted: &str) -> Result<Tap, InputError> {
        let indexed = wanted.strip_suffix(']').and_then(|rest| rest.rsplit_once('['));
        let (channel, bit) = match (self.named(wanted), indexed) {
            (Err(_), Some((vector, bit))) => (self.named(vector)?, bit.parse().ok()),
            (channel, _) => channel.map(|channel| (channel, (channel.width == 1).then_some(0)))?,
        };
        bit.filter(|&bit| bit < channel.width).map(|bit| channel.tap(bit)).ok_or_else(|| {
            InputError::new(format!("`{wanted}` is not one wire: `{}` has {} bits", channel.name, channel.width))
                .help(format!("name a bit, counting from 0 at the right: {}[0]", channel.name))
        })
    }

    /// By path, by name, or by its place as `CH3` or `3`.
    fn named(&self, wanted: &str) -> Result<&'a Channel, InputError> {
        let (plain, tail) = (Name::new(wanted, "").plain(), format!(".{}", wanted.to_lowercase()));
        let shallowest = |fits: &dyn Fn(&Channel, &Name) -> bool| {
            let fitting = self.channels.iter().filter(|(channel, name)| fits(channel, name));
            fitting.map(|(channel, _)| *channel).min_by_key(|channel| channel.scope.len())
        };
        let place = plain.trim_start_matches("ch").parse::<usize>().ok();
        // Where channels go by numbers, a number is never a place.
        let numbered =
            self.channels.iter().any(|(_, name)| name.plain().trim_start_matches("ch").parse::<u8>().is_ok());
        shallowest(&|channel, _| channel.name == wanted || channel.path() == wanted)
            .or_else(|| shallowest(&|channel, _| format!(".{}", channel.path().to_lowercase()).ends_with(&tail)))
            .or_else(|| shallowest(&|_, name| name.plain().trim_start_matches("ch") == plain.trim_start_matches("ch")))
            .or_else(|| self.channels.get(place.filter(|_| !numbered)?).map(|(channel, _)| *channel))
            .ok_or_else(|| self.lost(format!("has no channel `{wanted}`")))
    }

    /// The channels not yet taken that spell a role, each with its score among its neighbours.
    fn candidates(&self, spellings: &[&str]) -> Vec<(&'a Channel, Match)> {
        let is_free = |channel: &Channel| self.found.values().all(|tap| tap.id != channel.id);
        let scored = |(channel, name): &(&'a Channel, Name)| {
            let mut found = name.find(spellings).filter(|_| is_free(channel))?;
            if let Some((scope, prefix)) = &self.lead {
                found.score += 16 * i32::from(*scope == channel.scope) + 8 * i32::from(*prefix == found.prefix);
            }
            found.score = found.score * 4 - channel.scope.matches('.').count().min(3) as i32;
            Some((*channel, found))
        };
        self.channels.iter().filter_map(scored).collect()
    }

    fn control(&mut self, wire: Wire, spellings: &[&str]) -> Result<(), InputError> {
        let needed = matches!(wire, Wire::RS | Wire::E);
        if self.found.contains_key(&wire) || self.absent.contains(&wire) && !needed {
            return Ok(());
        }
        let mut candidates = self.candidates(spellings);
        // R/W and the supply may well be missing, so one from another part of a design is not taken for them.
        let is_near = |channel: &Channel| self.lead.as_ref().is_none_or(|lead| lead.0 == channel.scope);
        candidates.retain(|(channel, _)| channel.width == 1 && (needed || is_near(channel)));
        candidates.sort_by_key(|(_, found)| -found.score);
        match &candidates[..] {
            [] if needed => return Err(self.lost(format!("has no channel named like {}", wire.name().to_uppercase()))),
            [] => {}
            [(first, a), (second, b), ..]
                if a.score == b.score && first.id != second.id && first.name != second.name =>
            {
                let (role, first, second) = (wire.name().to_uppercase(), first.path(), second.path());
                return Err(self.lost(format!("has both `{first}` and `{second}`, and either could be {role}")));
            }
            [(channel, found), ..] => {
                self.lead.get_or_insert((&channel.scope, found.prefix.clone()));
                self.found.insert(wire, channel.tap(0));
            }
        }
        Ok(())
    }

    fn data(&mut self) -> Result<(), InputError> {
        let mapped: BTreeMap<_, _> =
            (0..8).filter_map(|n| Some((u32::from(n), self.found.remove(&Wire(n))?))).collect();
        if !mapped.is_empty() {
            let lines = Some(mapped).filter(|mapped| mapped.len() % 4 == 0).and_then(bus_of);
            self.connect(0, lines.ok_or_else(|| self.lost("needs four or eight data lines in --map"))?);
            return Ok(());
        }
        let mut groups: BTreeMap<_, (i32, BTreeMap<u32, Tap>)> = BTreeMap::new();
        for (channel, Match { score, prefix, spelling, number }) in self.candidates(names::DATA) {
            let vector = (channel.width > 1).then_some(channel.id);
            let group = groups.entry((&channel.scope, prefix, spelling, vector)).or_insert((score, BTreeMap::new()));
            match (channel.width, number) {
                (1, Some(number)) => _ = group.1.entry(number).or_insert(channel.tap(0)),
                (4 | 8, _) => group.1.extend((0..).zip(channel.taps())),
                _ => {}
            }
        }
        let best = groups.into_values().filter_map(|(score, lines)| Some((score, bus_of(lines)?))).max();
        let (_, lines) = best.ok_or_else(|| self.lost("has no four or eight channels named like data lines"))?;
        let chosen = self.channels.iter().find(|(channel, _)| channel.tap(0) == lines[0]);
        let inputs = chosen.filter(|_| !self.found.contains_key(&Wire::DB7_IN)).and_then(|(outputs, own)| {
            let is_twin = |(channel, name): &&(&Channel, Name)| {
                (&channel.scope, channel.width) == (&outputs.scope, lines.len()) && name.is_input_for(own)
            };
            Some(self.channels.iter().find(is_twin)?.0.taps())
        });
        self.connect(Wire::INPUTS, inputs.unwrap_or_default());
        self.connect(0, lines);
        Ok(())
    }

    /// The last of `lines` is DB7, and `first` is the wire that DB0 would be.
    fn connect(&mut self, first: u8, lines: Vec<Tap>) {
        self.found.extend((first..first + 8).rev().map(Wire).zip(lines.into_iter().rev()));
    }

    fn lost(&self, cause: impl fmt::Display) -> InputError {
        const MOST_LISTED: usize = 60;
        let describe = |(channel, _): &(&Channel, Name)| match channel.width {
            0 | 1 => channel.path(),
            width => format!("{} ({width} bits)", channel.path()),
        };
        let mut listed: Vec<_> = self.channels.iter().take(MOST_LISTED).map(describe).collect();
        match self.channels.len() {
            0 => listed.push("none".to_owned()),
            count if count > MOST_LISTED => listed.push(format!("and {} more", count - MOST_LISTED)),
            _ => {}
        }
        InputError::new(format!("{} {cause}\nits channels: {}", self.file, listed.join(", ")))
            .help("say which is which: --map rs=CH0,rw=CH1,e=CH2,d4=CH3,d5=CH4,d6=CH5,d7=CH6, or db=NAME for a vector")
    }
}

/// The lines of a bus from its lowest: eight or four in order of their numbers, or else those numbered 4 to 7.
fn bus_of(mut lines: BTreeMap<u32, Tap>) -> Option<Vec<Tap>> {
    if lines.len() == 4 || lines.len() == 8 {
        return Some(lines.into_values().collect());
    }
    let first = if (0..4).all(|number| lines.contains_key(&number)) { 0 } else { 4 };
    (first..8).map(|number| lines.remove(&number)).collect()
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// Each name is `[SCOPE.]NAME[:WIDTH]`.
    fn find(names: &str, map: &str) -> Result<String, String> {
        let channel = |(id, text): (usize, &str)| {
            let (path, width) = text.split_once(':').unwrap_or((text, "1"));
            let (scope, name) = path.rsplit_once('.').unwrap_or(("", path));
            Channel { scope: scope.to_owned(), name: name.to_owned(), width: width.parse().unwrap(), id }
        };
        let channels: Vec<_> = names.split(',').enumerate().map(channel).collect();
        let map: Vec<_> = map.split(',').map(str::to_owned).collect();
        Wiring::find("f", &channels, &map).map(|wiring| wiring.to_string()).map_err(|error| error.to_string())
    }

    #[rstest]
    #[case(
        "LCDRS,LCDEN,R/W,Data0,Data1,Data2,Data3",
        "",
        "rs=LCDRS,rw=R/W,e=LCDEN,d4=Data0,d5=Data1,d6=Data2,d7=Data3"
    )]
    #[case("MYRS,MYE,MYD7,MYD6,MYD5,MYD4", "", "rs=MYRS,e=MYE,d4=MYD4,d5=MYD5,d6=MYD6,d7=MYD7")]
    #[case("RS (pin 4),E (pin 6),D3,D4,D5,D6,D7", "", "rs=RS (pin 4),e=E (pin 6),d4=D4,d5=D5,d6=D6,d7=D7")]
    #[case(
        "t.en,t.data:8,t.clk_en,t.lcd_rs_o,t.lcd_e_o,t.lcd_db_i:4,t.lcd_db_o:4,t.lcd_db_oe,t.cpu.rw",
        "",
        "rs=lcd_rs_o,e=lcd_e_o,d4_in=lcd_db_i[0],d5_in=lcd_db_i[1],d6_in=lcd_db_i[2],d7_in=lcd_db_i[3],\
         d4=lcd_db_o[0],d5=lcd_db_o[1],d6=lcd_db_o[2],d7=lcd_db_o[3]"
    )]
    #[case("D0,D1,D2,D3,D4,D5", "rs=CH0,E=d1", "rs=D0,e=D1,d4=D2,d5=D3,d6=D4,d7=D5")]
    #[case(
        "Channel 2,Channel 5,port:6",
        "rs=CH5,en=2,db4=port[2],d5=port[3],d6=port[4],d7=port[5]",
        "rs=Channel 5,e=Channel 2,d4=port[2],d5=port[3],d6=port[4],d7=port[5]"
    )]
    fn the_bus_is_found(#[case] names: &str, #[case] map: &str, #[case] wiring: &str) {
        assert_eq!(find(names, map).as_deref(), Ok(wiring));
    }

    #[rstest]
    #[case("SDA,SCL", "", "no channel named like RS\nits channels: SDA, SCL")]
    #[case("RS,E1,E2,db:8", "", "both `E1` and `E2`")]
    #[case("RS,E,D5,D6,D7", "", "no four or eight channels")]
    #[case("RS,E,db:8", "rs=E,e=E", "to both rs and e")]
    #[case("RS,E,db:8", "e=db", "not one wire")]
    #[case("RS,E,db:8", "d4=db[4]", "four or eight data lines")]
    #[case("Channel 1,Channel 2", "rs=CH0", "no channel `CH0`")]
    fn what_is_unclear_is_refused(#[case] names: &str, #[case] map: &str, #[case] cause: &str) {
        let error = find(names, map).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
