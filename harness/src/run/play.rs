//! Plays a scenario's statements as bus operations.

use lcdrig_bus::{Access, Op, Polling, Width};
use lcdrig_model::profile::{Time, Wait};
use lcdrig_model::{Instruction, Times};

use super::session::{Played, Session, Stop};
use crate::check::judge::{Claim, StepKind};
use crate::driver::startup;
use crate::scenario::{Line, NamedTiming, Pacing, Statement};

/// What the host remembers. It knows only what it has sent.
pub(super) struct Host {
    width: Width,
    pub pacing: Pacing,
    named: NamedTiming,
    /// N and F as last sent by `init` or `function`.
    layout: (bool, bool),
    /// The worst-case time of the last transfer; `None` if there has been none since power-on.
    owed: Option<u64>,
    /// DB7-4 of the last strobe, which the next may be the second half of.
    last_nibble: u8,
    /// Whether an `init` has waited the power-on time out.
    warm: bool,
    /// The worst case for all but Clear and Return Home, and for those.
    ordinary: u64,
    longest: u64,
    /// Added to every wait, to be sure of it on a coarse clock.
    margin: u64,
}

impl Host {
    pub fn new(width: Width, times: &Times, resolution: u64) -> Self {
        Self {
            width,
            pacing: Pacing::Busy,
            named: NamedTiming::default(),
            layout: (true, false),
            owed: None,
            last_nibble: 0xF,
            warm: false,
            ordinary: startup::ordinary(times),
            longest: times.longest(),
            margin: 2 * resolution,
        }
    }

    #[inline]
    fn sent(&mut self, access: Access, times: &Times) {
        let (opening, closing) = access.strobes(self.width);
        let as_second_half = self.last_nibble << 4 | opening.data >> 4;
        self.last_nibble = closing.unwrap_or(opening).data >> 4;
        self.owed = match access {
            Access::Status => self.owed,
            Access::Instruction(2 | 3) => Some(times.window(Time::Home).limit),
            Access::Instruction(0 | 1) => Some(self.longest),
            Access::Nibble(_) if as_second_half <= 3 => Some(self.longest),
            _ => Some(self.ordinary),
        };
    }
}

impl Session<'_> {
    /// Plays the whole scenario.
    pub fn play(&mut self) -> Played {
        let body = &self.case.scenario.body;
        self.at = body.first().map_or(0, |line| line.at);
        self.set_width(self.case.width)?;
        self.set_timing(None)?;
        let opening = body.iter().find(|line| line.statement.uses_the_bus());
        if self.capabilities.power || !opening.is_some_and(|line| matches!(line.statement, Statement::Init { .. })) {
            self.power_cycle()?;
        }
        self.play_lines(body)?;
        self.flush()?;
        self.judge.close_ledger()?;
        if self.capabilities.screen && self.judge.findings.transfers > 0 {
            self.look()?;
        }
        Ok(())
    }

    fn play_lines(&mut self, lines: &[Line]) -> Played {
        for line in lines {
            self.at = line.at;
            self.play_statement(&line.statement)?;
        }
        Ok(())
    }

    #[inline]
    fn play_statement(&mut self, statement: &Statement) -> Played {
        match statement {
            Statement::Write(text) => text
                .codes(self.case.chip.rom)
                .iter()
                .try_for_each(|&code| self.paced(Access::Write(code), Claim::Nothing)),
            Statement::Instruction(byte) => self.paced(Access::Instruction(*byte), Claim::Nothing),
            Statement::Read(count) => (0..*count).try_for_each(|_| self.paced(Access::Read, Claim::Nothing)),
            Statement::Repeat(count, body) => (0..*count).try_for_each(|_| self.play_lines(body)),
            Statement::Status => self.paced_as(Pacing::None, Access::Status, Claim::Nothing),
            Statement::Nibble(value) => {
                let pacing = if self.host.pacing == Pacing::None { Pacing::None } else { Pacing::Timed };
                self.paced_as(pacing, Access::Nibble(*value), Claim::Nothing)
            }
            Statement::Function { two_lines, tall } => {
                self.host.layout = (two_lines.unwrap_or(self.host.layout.0), tall.unwrap_or(self.host.layout.1));
                self.paced(self.function_set(), Claim::Nothing)
            }
            Statement::Init { two_lines, tall } => {
                self.host.layout = (*two_lines, *tall);
                self.init()
            }
            Statement::Bus(width) => self.set_width(*width),
            Statement::Pace(pacing) => {
                self.host.pacing = *pacing;
                Ok(())
            }
            Statement::Timing(named) => self.set_timing(named.as_deref()),
            Statement::Wait(ns) => self.wait(*ns),
            Statement::PowerCycle => self.power_cycle(),
            Statement::Look => self.look_as_asked(),
            Statement::Expect(expectation) => self.expect(expectation),
        }
    }

    /// A transfer at the scenario's pace.
    #[inline]
    pub fn paced(&mut self, access: Access, claim: Claim) -> Played {
        self.paced_as(self.host.pacing, access, claim)
    }

    #[inline]
    pub fn paced_as(&mut self, pacing: Pacing, access: Access, claim: Claim) -> Played {
        if !self.capabilities.reads && matches!(access, Access::Read | Access::Status) {
            return Err(Stop::Skipped("this backend cannot read the bus".into()));
        }
        self.pace(pacing)?;
        self.op(Op::Transfer(access));
        self.host.sent(access, self.judge.oracle.times());
        self.step(StepKind::Transfer(access, claim))
    }

    /// The pace of what must not come too soon, whatever the scenario's own is.
    pub fn safe_pacing(&self) -> Pacing {
        if self.host.pacing == Pacing::Timed { Pacing::Timed } else { Pacing::Busy }
    }

    #[inline]
    pub fn pace(&mut self, pacing: Pacing) -> Played {
        self.flush_if_full()?;
        match (pacing, self.host.owed) {
            (Pacing::Busy, _) if self.capabilities.reads => {
                self.op(Op::Poll);
                self.step(StepKind::Poll)
            }
            (Pacing::Busy | Pacing::Timed, Some(owed)) => self.after(owed),
            _ => Ok(()),
        }
    }

    /// Waits, without touching the bus, until every correct controller has been idle for `extra`.
    pub fn wait_out(&mut self, extra: u64) -> Played {
        let power_on = self.judge.oracle.times().window(Time::PowerOn).limit;
        self.after(self.host.owed.unwrap_or(power_on) + extra)
    }

    /// Waits until `ns` after the last write or data read.
    #[inline]
    fn after(&mut self, ns: u64) -> Played {
        let ns = ns + self.host.margin;
        self.op(Op::After(ns.min(Op::LONGEST_WAIT.into()) as u32));
        self.wait(ns.saturating_sub(Op::LONGEST_WAIT.into()))
    }

    #[inline]
    pub fn wait(&mut self, mut ns: u64) -> Played {
        while ns > 0 {
            let part = ns.min(Op::LONGEST_WAIT.into());
            self.op(Op::Wait(part as u32));
            ns -= part;
            // Long waits go one at a time, so that Ctrl-C is heard between them.
            if part == u64::from(Op::LONGEST_WAIT) { self.flush()? } else { self.flush_if_full()? }
        }
        Ok(())
    }

    fn function_set(&self) -> Access {
        let (two_lines, tall) = self.host.layout;
        Access::Instruction(
            Instruction::FunctionSet { eight_bit: self.host.width == Width::Eight, two_lines, tall }.encode(),
        )
    }

    fn init(&mut self) -> Played {
        let times = self.judge.oracle.times();
        let settled = if self.host.warm { self.host.longest } else { times.window(Time::PowerOn).limit };
        let wake_up = startup::wake_up(self.host.width, times);
        self.wait(settled + self.host.margin + startup::MORE)?;
        self.host.warm = true;
        for (strobe, gap) in wake_up {
            self.paced_as(Pacing::None, strobe, Claim::Nothing)?;
            self.after(gap)?;
        }
        let (two_lines, tall) = self.host.layout;
        for (index, instruction) in startup::settings(self.host.width, two_lines, tall).into_iter().enumerate() {
            let pacing = if index == 0 { Pacing::None } else { self.safe_pacing() };
            self.paced_as(pacing, Access::Instruction(instruction.encode()), Claim::Nothing)?;
        }
        self.pace(self.safe_pacing())
    }

    fn power_cycle(&mut self) -> Played {
        if !self.capabilities.power {
            return Err(Stop::Skipped("it needs a true power-on, and this backend has no control of power".into()));
        }
        (self.host.owed, self.host.last_nibble, self.host.warm) = (None, 0xF, false);
        self.flush_if_full()?;
        self.op(Op::PowerCycle);
        self.step(StepKind::PowerCycle)
    }

    fn set_width(&mut self, width: Width) -> Played {
        if width > self.capabilities.widest {
            return Err(Stop::Skipped("this backend has only four data lines".into()));
        }
        self.host.width = width;
        self.flush_if_full()?;
        self.op(Op::Width(width));
        self.step(StepKind::Width(width))
    }

    fn set_timing(&mut self, change: Option<&NamedTiming>) -> Played {
        let before = self.host.named;
        let named = change
            .map_or_else(NamedTiming::default, |new| NamedTiming(std::array::from_fn(|i| new.0[i].or(before.0[i]))));
        self.host.named = named;
        let times = self.judge.oracle.times();
        let mut timing = self.capabilities.timing;
        if change.is_some() {
            let wanted = named.resolve(&timing);
            timing = self.backend.nearest_timing(wanted);
            match named.shortfall(&wanted, &timing, times) {
                Some((shortfall, false)) => return Err(Stop::Skipped(shortfall)),
                near => self.judge.findings.notes.extend(near.map(|near| near.0)),
            }
        }
        let short = |ns: u64| ns.min(Op::LONGEST_WAIT.into()) as u32;
        let polling = Polling {
            first: Polling::DEFAULT.first.max(short(times.window(Time::BusyDelay).slowest + self.host.margin)),
            settle: Polling::DEFAULT.settle.max(short(times.wait(Wait::ReadyGap))),
            timeout: short(times.window(Time::PowerOn).limit + self.host.longest),
            ..Polling::DEFAULT
        };
        self.flush_if_full()?;
        self.op(Op::Timing(timing));
        self.op(Op::Polling(polling));
        self.judge.coming_timings.push_back(timing);
        self.step(StepKind::Timing)
    }
}
