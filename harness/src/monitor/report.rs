//! What watching found, as the terminal, JSON and HTML each render it.

use lcdrig_model::profile::Edge;
use lcdrig_model::{Ram, Supply};
use lcdrig_text::InputError;
use lcdrig_text::units::Nanos;
use serde::Serialize;

use super::breaches::Breach;
use super::hints::Hint;
use super::log::Transfer;
use super::reads::Tally;
use super::safety::{EDGES, Fitness};
use super::script::Script;
use super::{Setup, Watcher, counted};
use crate::check::{Picture, Sample};
use crate::error::Status;

/// A limit that the recording is too coarse to hold the host to.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Unchecked {
    pub rule: &'static str,
    pub limit_ns: u64,
    /// The shortest in the recording, which may be out by a sample period.
    pub measured_ns: u64,
}

/// What the user expects a row to show.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct RowCheck {
    pub row: usize,
    pub expected: String,
    pub met: bool,
    #[serde(skip)]
    codes: Vec<u8>,
}

impl RowCheck {
    /// `text` may hold `\xNN` and `\\`, as in a scenario.
    pub fn new(row: &str, text: &str, setup: &Setup) -> Result<Self, InputError> {
        let (module, rom) = (&setup.module, setup.chip.rom);
        let row = row.parse().ok().filter(|&row| row < module.rows.len()).ok_or_else(|| {
            InputError::new(format!("a {} module has no row `{row}`", module.name))
                .help("rows count from 0; --module chooses the geometry")
        })?;
        let (mut codes, mut rest) = (Vec::new(), text.trim_end_matches(' '));
        while let Some(character) = rest.chars().next() {
            let escape = rest.strip_prefix("\\x").and_then(|digits| u8::from_str_radix(digits.get(..2)?, 16).ok());
            let missing = || {
                InputError::new(format!("`{character}` is not in the character ROM {}", rom.name()))
                    .help("write its code as \\xNN")
            };
            codes.push(escape.or(rom.code(character)).ok_or_else(missing)?);
            let length = if rest.starts_with("\\\\") { 2 } else { character.len_utf8() };
            rest = &rest[if escape.is_some() { 4 } else { length }..];
        }
        // Text that is too long for the row is simply not what it shows.
        codes.resize(codes.len().max(module.columns()), b' ');
        Ok(Self { row, expected: text.to_owned(), met: false, codes })
    }
}

#[derive(Serialize)]
pub(crate) struct State {
    pub bus_bits: u8,
    pub lines: u8,
    pub display_on: bool,
    pub cursor: bool,
    pub blink: bool,
    pub ram: &'static str,
    pub address: u8,
    /// How many places the display has moved left.
    pub shift: u8,
    pub half_byte: bool,
}

impl State {
    pub fn describe(&self) -> String {
        let flags = [
            (true, if self.display_on { "display on" } else { "display off" }),
            (self.cursor, "cursor"),
            (self.blink, "blink"),
        ];
        let flags: Vec<_> = flags.into_iter().filter_map(|(set, name)| set.then_some(name)).collect();
        let shift = if self.shift == 0 { String::new() } else { format!(", shifted {} left", self.shift) };
        let (lines, ram) = (counted(self.lines.into(), "line"), self.ram.to_uppercase());
        format!("{}-bit, {lines}, {}, {ram} address 0x{:02X}{shift}", self.bus_bits, flags.join(", "), self.address)
    }
}

#[derive(Serialize)]
pub(crate) struct Findings {
    /// What was watched, and how its wires were found.
    pub source: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub map: Option<String>,
    pub(super) module: String,
    pub(super) chip: String,
    pub(super) fosc_hz: Option<u64>,
    pub(super) supply_volts: u8,
    pub(super) sample_period_ns: u64,
    pub(super) end_ns: i64,
    pub(super) strobes: u64,
    pub(super) transfer_count: u64,
    pub(crate) rows: Vec<String>,
    pub(super) state: State,
    pub(crate) violations: Vec<Breach>,
    pub(super) expectations: Vec<RowCheck>,
    pub(super) hints: Vec<Hint>,
    pub(super) assumptions: Vec<String>,
    pub(super) not_checkable: Vec<Unchecked>,
    pub(super) reads: Tally,
    pub(super) chips: Vec<Fitness>,
    pub waves: Vec<String>,
    pub(super) transfers: Vec<Transfer>,
    #[serde(skip)]
    pub(super) pictures: Pictures,
    #[serde(skip)]
    script: Option<Script>,
}

pub(super) struct Pictures {
    pub codes: Vec<Vec<u8>>,
    pub last: Picture,
    pub frames: Vec<(i64, Picture)>,
    pub are_thinned: bool,
    pub bus: Vec<Sample>,
    /// The instant in `bus` of the first violation.
    pub trigger: Option<u64>,
}

impl Watcher {
    /// Watching ends at `end`.
    pub fn finish(mut self, end: u64) -> Findings {
        self.lcd.controller_mut().confirm_violations();
        self.enter_violations(None);
        let (controller, Setup { module, chip, conditions, .. }) = (self.lcd.controller(), &self.setup);
        self.film.keep(controller, module);
        let (screen, registers) = (controller.screen(), controller.registers());
        let [display_on, cursor, blink] = registers.display.value;
        let two_lines = registers.layout.value.0;
        let always: Vec<_> = self.breaches.on_every_chip().collect();
        Findings {
            source: String::new(),
            map: None,
            module: module.name.clone(),
            chip: chip.name.clone(),
            fosc_hz: conditions.fosc,
            supply_volts: if conditions.supply == Supply::Five { 5 } else { 3 },
            sample_period_ns: conditions.resolution,
            end_ns: self.time(end),
            strobes: self.strobes,
            transfer_count: self.log.transfers,
            rows: screen.rows(module),
            state: State {
                bus_bits: controller.width().value.bits(),
                lines: 1 + u8::from(two_lines),
                display_on,
                cursor,
                blink,
                ram: if registers.ram.value == Ram::Ddram { "ddram" } else { "cgram" },
                address: registers.address.value,
                shift: registers.offset.value % if two_lines { 40 } else { 80 },
                half_byte: controller.is_mid_byte(),
            },
            expectations: Vec::new(),
            hints: self.hints(),
            not_checkable: self.not_checkable(),
            reads: self.reads.tally,
            waves: Vec::new(),
            transfers: self.log.transfers(self.origin, chip.rom),
            pictures: Pictures {
                codes: module
                    .rows
                    .iter()
                    .map(|row| row.iter().map(|&place| screen.cell(place).code.value).collect())
                    .collect(),
                last: Picture::of(&screen, module),
                frames: self.film.frames.iter().map(|(at, glass)| (self.time(*at), glass.clone())).collect(),
                are_thinned: self.film.thinning > 0,
                bus: self.scope.samples.into(),
                trigger: self.scope.triggered,
            },
            chips: self.safety.finish(controller, &always),
            violations: self.breaches.finish(self.origin),
            assumptions: self.assumptions,
            script: self.script,
        }
    }

    /// The limits that are finer than the sample period, or that the host came within one of.
    fn not_checkable(&self) -> Vec<Unchecked> {
        let (controller, period) = (self.controller(), self.setup.conditions.resolution);
        let unchecked = |(edge, rule): (Edge, lcdrig_model::Rule)| {
            let (limit_ns, measured_ns) = (controller.times().edge(edge), controller.shortest(edge)?);
            let is_close = measured_ns + period >= limit_ns && measured_ns < limit_ns + period;
            (limit_ns > 0 && (limit_ns <= period || is_close)).then_some(Unchecked {
                rule: rule.name(),
                limit_ns,
                measured_ns,
            })
        };
        let mut limits: Vec<_> = EDGES.into_iter().filter_map(unchecked).collect();
        limits.dedup_by_key(|limit| limit.rule);
        limits
    }
}

impl Findings {
    /// Holds the last screen to what the user expects.
    pub fn check_rows(&mut self, mut checks: Vec<RowCheck>) {
        for check in &mut checks {
            // A code counts as itself, and a character as any code that shows it.
            let shown = (&self.pictures.codes[check.row], &self.rows[check.row]);
            check.met =
                *shown.0 == check.codes || shown.1.trim_end_matches(' ') == check.expected.trim_end_matches(' ');
        }
        self.expectations = checks;
    }

    /// The traffic as a scenario, if the setup asked for one.
    pub fn take_scenario(&mut self) -> Option<Result<String, InputError>> {
        self.script.take().map(Script::finish)
    }

    pub fn status(&self) -> Status {
        let is_well = self.violations.is_empty() && self.expectations.iter().all(|check| check.met);
        if is_well { Status::Success } else { Status::Found }
    }

    /// The display that was put on the bus, in words.
    pub(super) fn display(&self) -> String {
        let fosc = self.fosc_hz.map_or(String::new(), |hz| format!(", {} kHz", hz as f64 / 1e3));
        format!("{} module, {}, {} V{fosc}", self.module, self.chip, self.supply_volts)
    }

    pub(super) fn traffic(&self) -> String {
        let mut parts = vec![counted(self.strobes, "strobe"), counted(self.transfer_count, "transfer")];
        parts.extend((self.sample_period_ns > 0).then(|| format!("a sample every {}", Nanos(self.sample_period_ns))));
        parts.extend((self.reads.checked > 0).then(|| format!("{} checked", counted(self.reads.checked, "read"))));
        parts.join(", ")
    }

    /// What was not checked, a sentence each.
    pub(super) fn gaps(&self) -> Vec<String> {
        let limit = |limit: &Unchecked| format!("{} ({})", limit.rule, Nanos(limit.limit_ns));
        let (limits, period) = (self.not_checkable.iter().map(limit).collect::<Vec<_>>(), Nanos(self.sample_period_ns));
        let limits = (!limits.is_empty()).then(|| format!("With a sample every {period}: {}.", limits.join(", ")));
        let reads = (self.reads.unchecked > 0).then(|| {
            let reads = counted(self.reads.unchecked, "read");
            format!(
                "{reads}: the value is unspecified, rests on what came before the recording, or was sampled too early."
            )
        });
        limits.into_iter().chain(reads).collect()
    }

    /// The verdict in a line.
    pub(super) fn verdict(&self) -> String {
        let unmet = self.expectations.iter().filter(|check| !check.met).count() as u64;
        let mut parts = vec![match self.violations.iter().map(|breach| breach.count).sum() {
            0 => "no violation found".to_owned(),
            count => counted(count, "violation"),
        }];
        parts.extend((unmet > 0).then(|| format!("{} not as expected", counted(unmet, "row"))));
        parts.extend((!self.hints.is_empty()).then(|| counted(self.hints.len() as u64, "hint")));
        let unchecked = self.not_checkable.len() as u64;
        parts.extend((unchecked > 0).then(|| format!("{} not checkable", counted(unchecked, "limit"))));
        parts.join(", ")
    }
}
