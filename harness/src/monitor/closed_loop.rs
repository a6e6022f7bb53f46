//! The reference as the display of a host design.

use lcdrig_bus::Lines;
use lcdrig_model::profile::{Edge, Time};
use lcdrig_text::units::Nanos;
use lcdrig_verilator::{Answer, Display};

use super::breaches::{NO_STROBES, READ_DELAY};
use super::hints::STALLED_POLLS;
use super::{Findings, Setup, Start, Watcher};

/// What nobody drives reads high.
const RELEASED: (u8, u8) = (0xFF, 0);

/// Is told of the bus at each change: the time, the host's lines, and the levels and lines of any answer.
pub(crate) type Tap<'a> = &'a mut dyn FnMut(u64, Lines, Option<(u8, u8)>);

pub(crate) struct ClosedLoop<'a> {
    setup: Setup,
    /// `None` until the host's first levels are known.
    watcher: Option<Watcher>,
    /// tDDR: the data lines float for this long after E rises.
    read_delay: u64,
    rose: u64,
    now: u64,
    tap: Option<Tap<'a>>,
}

impl<'a> ClosedLoop<'a> {
    pub fn new(setup: Setup, tap: Option<Tap<'a>>) -> Self {
        let read_delay = setup.chip.bus(setup.conditions.supply)[Edge::ReadDelay].value;
        Self { setup, watcher: None, read_delay, rose: 0, now: 0, tap }
    }

    /// When the host last did anything.
    pub fn now(&self) -> u64 {
        self.now
    }

    /// If the host may be sampling too early, a display that answers at once, on which to run it again.
    pub fn prompt_twin(&self) -> Option<ClosedLoop<'static>> {
        let traits = &self.watcher.as_ref()?.traits;
        let setup = Setup { scripted: false, ..self.setup.clone() };
        (traits.ready_polls.1 >= STALLED_POLLS || traits.data_reads > 0)
            .then(|| ClosedLoop { read_delay: 0, ..ClosedLoop::new(setup, None) })
    }

    /// A host that does otherwise when answered at once has taken data before it was due.
    pub fn compare_with(&mut self, twin: &ClosedLoop) {
        let (Some(own), Some(prompt)) = (&mut self.watcher, &twin.watcher) else { return };
        let unstuck = own.traits.ready_polls.1 >= STALLED_POLLS && prompt.traits.ready_polls.1 < STALLED_POLLS / 2;
        let first_read = own.traits.first_read.filter(|_| unstuck);
        if let Some(at) = first_read.or_else(|| own.log.first_difference(&prompt.log)) {
            let delay = Nanos(self.read_delay);
            own.breach(&READ_DELAY, at, || {
                format!("it acts otherwise when the data comes at once, not {delay} after E rises")
            });
        }
    }

    pub fn finish(self, end: u64) -> Findings {
        let mut watcher = self.watcher.unwrap_or_else(|| Watcher::new(self.setup, Start::PowerOn, 0, Lines::IDLE));
        watcher.assumptions.push("Power came on at time 0, as the design left reset.".to_owned());
        if watcher.strobes == 0 {
            watcher.breach(&NO_STROBES, end, || format!("in {}", Nanos(end)));
        }
        watcher.finish(end)
    }
}

impl Display for ClosedLoop<'_> {
    fn wants_to_stop(&self) -> bool {
        crate::interrupt::requested()
    }

    fn lines_changed(&mut self, at: u64, lines: Lines) {
        let watcher = self.watcher.get_or_insert_with(|| Watcher::new(self.setup.clone(), Start::PowerOn, 0, lines));
        if lines.e && !watcher.lines.e {
            self.rose = at;
        }
        self.now = at;
        watcher.set(at, lines);
        if let Some(tap) = self.tap.as_mut().filter(|_| !(lines.e && lines.rw)) {
            tap(at, lines, None);
        }
    }

    fn answer(&mut self, at: u64) -> Answer {
        let Some(watcher) = &self.watcher else { return Answer { levels: RELEASED.0, until_ns: None } };
        let (valid, controller) = (self.rose + self.read_delay, watcher.controller());
        let output = if at < valid { RELEASED } else { watcher.lcd.output(at) };
        if let Some(tap) = &mut self.tap {
            tap(at, watcher.lines, Some(output));
        }
        let ((_, started, ends), time) = (controller.work(), |time| controller.times().window(time).nominal);
        let changes = [valid, started + time(Time::BusyDelay), ends, ends + time(Time::AddressUpdate)];
        Answer { levels: output.0, until_ns: changes.into_iter().filter(|&change| change > at).min() }
    }
}
