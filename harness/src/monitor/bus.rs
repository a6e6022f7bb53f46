//! Follows a bus edge by edge, and makes the report.

use lcdrig_bus::{Lines, Width};
use lcdrig_model::profile::Time;
use lcdrig_model::{Controller, Lcd, PinEvent, Ram, Supply};

use super::chips::{Chips, unchecked_limits};
use super::facts::TrafficFacts;
use super::hints::Evidence;
use super::history::{BusWindow, ScreenHistory};
use super::reads::Reads;
use super::scenario::ScenarioWriter;
use super::setup::{Setup, Start};
use super::strobe::{Answer, Strobe};
use super::transfers::TransferLog;
use super::violations::{self, ExtraRule, Violations};
use crate::check::Picture;
use crate::report::monitor::{MonitorReport, Pictures, State};

/// Instants are nanoseconds from `origin`, and never go back.
#[derive(Clone)]
pub(super) struct BusMonitor {
    pub setup: Setup,
    start: Start,
    /// What reports call instant 0.
    origin: i64,
    pub lcd: Lcd,
    pub lines: Lines,
    /// DB7-4 of the last strobe.
    high_nibble: u8,
    pub strobes: u64,
    pub assumptions: Vec<String>,
    violations: Violations,
    pub log: TransferLog,
    reads: Reads,
    pub facts: TrafficFacts,
    chips: Chips,
    screens: ScreenHistory,
    window: BusWindow,
    scenario: Option<ScenarioWriter>,
}

impl BusMonitor {
    /// `lines` are the levels that the bus has had until now.
    pub fn new(setup: Setup, start: Start, origin: i64, lines: Lines) -> Self {
        Self {
            lcd: Lcd::watching(start.controller(&setup.chip, setup.conditions), lines),
            start,
            origin,
            lines,
            high_nibble: 0,
            strobes: 0,
            assumptions: Vec::new(),
            violations: Violations::default(),
            log: TransferLog::default(),
            reads: Reads::new(start == Start::PowerOn),
            facts: TrafficFacts::new(start),
            chips: Chips::new(&setup, start),
            screens: ScreenHistory::default(),
            window: BusWindow::default(),
            scenario: setup.saves_scenario.then(|| ScenarioWriter::new(&setup, start)),
            setup,
        }
    }

    pub fn controller(&self) -> &Controller {
        self.lcd.controller()
    }

    /// The host changes its lines, and the reference answers its reads.
    pub fn set(&mut self, at: u64, lines: Lines) {
        self.set_having_seen(at, lines, None);
    }

    /// If this ends a read that another controller answered, `answer` is what that one showed.
    #[inline]
    pub fn set_having_seen(&mut self, at: u64, mut lines: Lines, answer: Option<Answer>) {
        let wired = lines.driven;
        if self.controller().width().value == Width::Four {
            // DB3-0 mean nothing now, and may be shared with something else.
            lines.driven &= Width::Four.lines();
            lines.data &= Width::Four.lines();
        }
        let before = std::mem::replace(&mut self.lines, Lines { driven: wired, ..lines });
        self.window.record(at, lines);
        if before.e && !lines.e {
            self.fall(at, before, lines, answer);
        } else {
            self.lcd.set(at, lines);
        }
        if self.controller().has_violations() {
            self.enter_violations(None);
        }
    }

    fn fall(&mut self, at: u64, before: Lines, lines: Lines, answer: Option<Answer>) {
        let controller = self.lcd.controller();
        let (registers, width, job) = (controller.registers(), controller.width().value, controller.work().0);
        let (ram, address, completes) =
            (registers.ram.value, registers.address.value, controller.would_complete(before.levels()));
        if !before.rw && !controller.is_mid_byte() || completes == Some(0x01) && !before.rs {
            self.screens.before_write(at, before.rs, completes, controller, &self.setup.module);
        }
        let Some(PinEvent { pulse, reading }) = self.lcd.set_having_seen(at, lines, answer.map(|seen| seen.levels))
        else {
            return;
        };
        let high = std::mem::replace(&mut self.high_nibble, pulse.data & 0xF0);
        let read = if width == Width::Four { high | pulse.data >> 4 } else { pulse.data };
        let byte = completes.map(|written| if pulse.rw { read } else { written });
        let narrow = width == Width::Eight && before.driven == Width::Four.lines();
        let mut strobe = Strobe { pulse, width, ram, address, narrow, byte, dropped: false };
        strobe.dropped = byte.is_some() && !strobe.is_status() && self.controller().work().1 != at;

        self.strobes += 1;
        self.screens.changed |= byte.is_some() && !pulse.rw;
        self.log.take(&strobe);
        self.facts.take(&strobe, self.lcd.controller());
        self.chips.take(&strobe, self.lcd.controller());
        if let Some(scenario) = &mut self.scenario {
            scenario.take(&strobe);
        }
        if pulse.rw {
            self.window.answer(pulse.data);
        }
        if let Some(mismatch) = self.reads.take(&strobe, &reading, answer, self.lcd.controller().width().sure) {
            self.flag(&violations::READ_MISMATCH, at, || mismatch);
        }
        if self.controller().has_violations() {
            self.enter_violations(Some(job));
        }
    }

    /// `job` is what the controller had last been given to do.
    fn enter_violations(&mut self, job: Option<Time>) {
        let found = self.lcd.controller_mut().take_violations();
        self.window.trigger(found.as_slice().first().map(|first| first.at));
        self.violations.add(found.as_slice(), job);
    }

    /// Records a violation of a rule that the reference cannot see for itself.
    pub fn flag(&mut self, rule: &ExtraRule, at: u64, detail: impl FnOnce() -> String) {
        self.window.trigger(Some(at));
        self.violations.add_extra(rule, at, detail);
    }

    /// Power comes on afresh, with the bus at `lines`.
    pub fn power_on(&mut self, at: u64, lines: Lines) {
        self.lcd.controller_mut().power_on(at);
        (self.lcd, self.lines) = (Lcd::watching(self.controller().clone(), lines), lines);
        self.chips.power_on(at);
        self.facts = TrafficFacts::new(Start::PowerOn);
        self.screens.changed = true;
        if let Some(scenario) = &mut self.scenario {
            scenario.power_cycle();
        }
    }

    /// Monitoring ends at `end`.
    pub fn finish(mut self, source: String, end: u64) -> MonitorReport {
        self.lcd.controller_mut().confirm_violations();
        self.enter_violations(None);
        let Self { ref setup, start, origin, ref facts, ref violations, ref reads, .. } = self;
        let (controller, Setup { module, chip, conditions, .. }) = (self.lcd.controller(), setup);
        let (screen, time) = (controller.screen(), |at| origin.saturating_add_unsigned(at));
        let is_recorded = |place| facts.recorded.includes(place, controller.registers());
        self.screens.keep(controller, module);
        MonitorReport {
            source,
            map: None,
            module: module.name.clone(),
            chip: chip.name.clone(),
            fosc_hz: conditions.fosc,
            supply_volts: if conditions.supply == Supply::Five { 5 } else { 3 },
            sample_period_ns: conditions.resolution,
            end_ns: time(end),
            strobes: self.strobes,
            transfer_count: self.log.count,
            rows: screen.rows(module),
            state: state_of(controller),
            violations: violations.in_order(origin),
            expectations: setup.expected_rows.iter().map(|row| row.check(&screen, module, is_recorded)).collect(),
            hints: Evidence { setup, start, origin, controller, facts, violations, reads }.hints(),
            assumptions: self.assumptions,
            not_checkable: unchecked_limits(controller, conditions.resolution),
            reads: reads.tally,
            chips: self.chips.finish(controller, violations),
            waves: Vec::new(),
            transfers: self.log.transfers(origin, chip.rom),
            pictures: Pictures {
                last: Picture::of(&screen, module),
                screens: self.screens.frames.into_iter().map(|(at, picture)| (time(at), picture)).collect(),
                are_thinned: self.screens.thinning > 0,
                bus: self.window.samples.into(),
                trigger: self.window.triggered,
            },
            scenario: self.scenario.map(ScenarioWriter::finish),
        }
    }
}

fn state_of(controller: &Controller) -> State {
    let registers = controller.registers();
    let ([display_on, cursor, blink], (two_lines, _)) = (registers.display.value, registers.layout.value);
    State {
        bus_bits: controller.width().value.bits(),
        lines: 1 + u8::from(two_lines),
        display_on,
        cursor,
        blink,
        ram: if registers.ram.value == Ram::Ddram { "ddram" } else { "cgram" },
        address: registers.address.value,
        shift: registers.offset.value % if two_lines { 40 } else { 80 },
        half_byte: controller.is_mid_byte(),
    }
}
