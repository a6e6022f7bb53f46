//! What a scenario expects of the screen and of the arrays in a design.

use lcdrig_bus::{Access, BUSY_FLAG};
use lcdrig_model::profile::Time;
use lcdrig_model::{Module, Pace, Place, Ram};
use lcdrig_text::units::Nanos;

use super::evidence::{Subject, View};
use super::look::{LIT, Look};
use super::mismatch::{Mismatch, Symptom};
use super::picture::quoted_row;
use super::read::Read;
use super::row::row;
use super::scenario::{Claim, Judged, ScenarioJudge};
use super::unknown::Cause;

/// Follows a blinking cell from look to look.
#[derive(Default)]
pub(crate) struct BlinkWatch {
    /// Whether it was all lit in the last look that could tell, and when that look began.
    last: Option<(bool, u64)>,
    /// The earliest and the latest that the present phase can have begun; the earliest is unknown for the first.
    began: Option<(Option<u64>, u64)>,
    changes: u32,
}

impl ScenarioJudge {
    /// Lets the bus come to rest before a look that ends at `instant`.
    pub fn before_look(&mut self, instant: Option<u64>) {
        self.rest(u64::MAX);
        instant.into_iter().for_each(|instant| _ = self.note_time(instant));
    }

    /// Compares every view with the reference. True if anything on the screen or in DDRAM was compared.
    pub fn compare_views(&mut self, look: &Look, module: &Module) -> Result<bool, Box<Mismatch>> {
        let (mut is_checked, mut unknown) = (false, None);
        for view in look.views() {
            self.evidence.views.insert(view);
            let compared = look.check(view, self.at, module)?;
            self.evidence.checks += u64::from(compared.is_checked);
            is_checked |= compared.is_checked && view <= View::Ddram;
            unknown = unknown.or(compared.is_unknown.then_some(view));
        }
        if let Some(view) = unknown {
            let cause = match view {
                View::Ddram => self.judge.why_memory_is_unknown(Ram::Ddram),
                _ => self.judge.why_screen_is_unknown(&look.screen),
            };
            self.evidence.unknown(self.at, Subject::Screen, cause, None);
        } else if let Some(reason) = look.obstacle() {
            self.evidence.out_of_view(self.at, Subject::Screen, reason);
        }
        Ok(is_checked)
    }

    /// Compares the arrays alone.
    pub fn compare_arrays(&mut self, look: &Look, module: &Module) -> Judged {
        for view in look.views().filter(|&view| view >= View::Ddram) {
            self.evidence.views.insert(view);
            look.check(view, self.at, module)?;
        }
        Ok(())
    }

    /// `look`, which asks for every dot of the module. `is_checked` is what [`Self::compare_views`] gave.
    pub fn expect_screen(&mut self, look: &Look, module: &Module, is_checked: bool) {
        self.evidence.confirmed +=
            u64::from(is_checked && (look.views().next() < Some(View::Ddram) || look.has_text_in_ddram()));
        if let Some(reason) = module.rows.iter().flatten().find_map(|&place| look.frame_with(place).err()) {
            self.evidence.out_of_view(self.at, Subject::Expectation, reason);
        } else if !is_checked {
            self.screen_is_unknown(look, None);
        }
    }

    fn screen_is_unknown(&mut self, look: &Look, difference: Option<(String, String)>) {
        self.evidence.unknown(
            self.at,
            Subject::Expectation,
            self.judge.why_screen_is_unknown(&look.screen),
            difference,
        );
    }

    fn refute_screen(&self, look: &Look, module: &Module, places: &[Place], values: (String, String)) -> Judged {
        let screens = look.views().next().filter(|&view| view < View::Ddram);
        let screens = screens.and_then(|view| look.screens_through(view, module, places));
        let mismatch = Mismatch::new(self.at, Symptom::Scenario, "the scenario expects another screen");
        self.refute(mismatch.values(values.0, values.1).screens(screens))
    }

    pub fn expect_row(
        &mut self,
        look: &Look,
        module: &Module,
        number: usize,
        codes: &[u8],
        is_checked: bool,
    ) -> Judged {
        let (screen, places) = (&look.screen, &module.rows[number]);
        let expected = places.iter().copied().zip(codes.iter().copied());
        let matched = row(screen, expected, |place| look.is_sure(place), |place, code| look.shows(place, code));
        let values = || {
            let shown = |&place: &Place| match look.frame_with(place) {
                Ok(frame) => screen.read_from(frame, place),
                Err(_) => screen.rom().character(look.code_at(place).unwrap_or(screen.cell(place).code.value)),
            };
            let expected: String = codes.iter().map(|&code| screen.rom().character(code)).collect();
            (quoted_row(&expected), quoted_row(&places.iter().map(shown).collect::<String>()))
        };
        if !matched.refuted.is_empty() && look.views().next().is_some() {
            return self.refute_screen(look, module, &matched.refuted, values());
        }
        if matched.unspecified > 0 {
            self.screen_is_unknown(look, Some(values()));
            return Ok(());
        }
        self.evidence.confirmed += u64::from(matched.met > 0 || is_checked && look.has_text_in_ddram());
        let hidden = matched.hidden.or_else(|| matched.refuted.first().and_then(|&place| look.frame_with(place).err()));
        hidden.into_iter().for_each(|reason| self.evidence.out_of_view(self.at, Subject::Expectation, reason));
        Ok(())
    }

    pub fn expect_dots(&mut self, look: &Look, module: &Module, place: Place, expected: &[u8]) -> Judged {
        let (screen, cell) = (&look.screen, look.screen.cell(place));
        let frame = match look.frame_with(place) {
            Ok(frame) => frame,
            Err(reason) => {
                self.evidence.out_of_view(self.at, Subject::Expectation, reason);
                return Ok(());
            }
        };
        let observed: Vec<u8> = (0..expected.len()).map(|row| screen.dots_in(frame, place, row)).collect();
        let values = (format!("{expected:02X?}"), format!("{observed:02X?}"));
        let is_phase = |lit| expected.iter().enumerate().all(|(row, &dots)| dots == screen.dots(&cell, row, lit));
        if observed == expected {
            self.evidence.confirmed += 1;
        } else if !is_phase(false) && !is_phase(true) {
            return self.refute_screen(look, module, &[place], values);
        } else if cell.blinks && look.shows(place, cell.code.value) == Ok(true) {
            self.evidence.differs(
                self.at,
                "the cell is in the other phase of the blink, which no datasheet fixes",
                values,
            );
        } else {
            self.screen_is_unknown(look, Some(values));
        }
        Ok(())
    }

    /// Takes one look at a cell that should blink. True once it has been seen through both phases, or never will be.
    pub fn expect_blink(
        &mut self,
        look: &Look,
        module: &Module,
        place: Place,
        watch: &mut BlinkWatch,
    ) -> Result<bool, Box<Mismatch>> {
        let (screen, cell) = (&look.screen, look.screen.cell(place));
        let (Ok(frame), Some(scan)) = (look.frame_with(place), &look.scan) else {
            look.frame_with(place)
                .err()
                .into_iter()
                .for_each(|reason| self.evidence.out_of_view(self.at, Subject::Expectation, reason));
            return Ok(true);
        };
        let window = *self.reference().times().window(Time::Blink);
        let is_plain = |(row, dots)| !screen.fixes(&cell, row) || dots == screen.dots(&cell, row, false);
        // A frame in which the phase changes is neither.
        let lit = match look.dots(frame, place).all(|dots| dots == LIT) {
            true => Some(true),
            false => look.dots(frame, place).enumerate().all(is_plain).then_some(false),
        };
        let (earliest, latest) = *watch.began.get_or_insert((None, scan.to));
        if let Some((_, looked)) = lit.and_then(|lit| watch.last.replace((lit, scan.from)).filter(|last| last.0 != lit))
        {
            if let Some(longest) =
                earliest.map(|earliest| scan.to - earliest).filter(|&longest| longest < window.quickest)
            {
                self.blinks_too_fast(longest, window.quickest)?;
            }
            (watch.began, watch.changes) = (Some((Some(looked), scan.to)), watch.changes + 1);
            self.evidence.confirmed += u64::from(watch.changes == 3);
            return Ok(watch.changes == 3);
        }
        let steady = scan.from.saturating_sub(latest);
        if steady <= window.limit {
            return Ok(false);
        }
        if cell.blinks && !self.judge.strict && (!cell.code.sure || screen.cursor_may_stray()) {
            self.screen_is_unknown(look, None);
            return Ok(true);
        }
        let mismatch = Mismatch::new(
            self.at,
            if cell.blinks { Symptom::Screen } else { Symptom::Scenario },
            "the cell does not blink",
        )
        .values(format!("a change within {}", Nanos(window.limit)), format!("none in {}", Nanos(steady)));
        self.refute(mismatch.screens(look.screens_through(View::Dots, module, &[place]))).map(|()| true)
    }

    fn blinks_too_fast(&mut self, longest: u64, quickest: u64) -> Judged {
        if self.judge.strict || self.reference().registers().profile().times[Time::Blink].grade.is_specified() {
            let values = (format!("at least {} in each phase", Nanos(quickest)), format!("at most {}", Nanos(longest)));
            return Err(
                Mismatch::new(self.at, Symptom::BlinkPeriod, "the blink is too quick").values(values.0, values.1)
            );
        }
        self.note_pace(Pace { time: Time::Blink, elapsed: longest, bound: quickest, slow: false });
        Ok(())
    }

    /// `expect ddram` or `expect cgram`, for one byte of a controller that cannot be read over the bus.
    pub fn expect_in_array(&mut self, look: &Look, ram: Ram, address: u8, value: u8) -> Judged {
        let Some(read) = look.memory(ram, address) else {
            self.evidence.out_of_view(
                self.at,
                Subject::Expectation,
                "not observable: no read and no array reaches this memory",
            );
            return Ok(());
        };
        if value & !read.conventional != 0 {
            self.evidence.out_of_view(
                self.at,
                Subject::Expectation,
                "not observable: only the dot bits of a CGRAM array count",
            );
        }
        self.expect_inside(Access::Read, &read, value & read.conventional, self.judge.why_memory_is_unknown(ram))
    }

    /// `expect ac`, for a controller whose address cannot be read over the bus.
    pub fn expect_in_register(&mut self, look: &Look, claim: Claim) -> Judged {
        match (look.address(), claim) {
            (Some(read), Claim::Reads { value, .. }) => {
                self.expect_inside(Access::Status, &read, value, self.judge.why_unchecked(true))
            }
            (Some(read), Claim::NotAddress(address)) => self.expect_other_address(&read, address),
            _ => {
                self.evidence.out_of_view(
                    self.at,
                    Subject::Expectation,
                    "not observable: this backend cannot read the address counter",
                );
                Ok(())
            }
        }
    }

    fn expect_inside(&mut self, access: Access, read: &Read, value: u8, cause: Cause) -> Judged {
        if read.seen != value {
            return self.unmet(access, read, value, if access == Access::Status { !BUSY_FLAG } else { 0xFF }, cause);
        }
        self.evidence.confirmed += 1;
        Ok(())
    }
}
