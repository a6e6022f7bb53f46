//! Holds a backend's screen to the reference's, and to what the scenario expects of it.

use lcdrig_bus::Frame;
use lcdrig_model::profile::Time;
use lcdrig_model::{Cell, Place, Screen};
use lcdrig_text::units::Nanos;

use super::session::{Played, Session, Stop};
use crate::backend::Scan;
use crate::check::Screens;
use crate::check::judge::UNSPECIFIED;
use crate::check::outcome::Mismatch;
use crate::check::picture::quoted_row;

const NO_SCREEN: &str = "not observable: this backend cannot see the screen";
const BEYOND_THE_PINS: &str = "not observable: the backend's scan pins do not reach this cell";
const LIT: u8 = 0x1F;

/// A frame that the reference allows, with the reference's own screen.
pub(super) struct Sight {
    screen: Screen,
    scan: Scan,
    /// Whether any of it was held to the reference.
    checked: bool,
}

impl Sight {
    fn reaches(&self, place: Place) -> bool {
        place.column < self.scan.frame.cells.into() || !self.screen.places().any(|scanned| scanned == place)
    }

    fn dots(&self, place: Place, row: usize) -> u8 {
        self.screen.dots_in(&self.scan.frame, place, row)
    }

    /// Whether the backend shows `cell` at `place`, in either phase of the blink.
    fn shows(&self, place: Place, cell: &Cell) -> bool {
        (0..self.screen.height()).all(|row| in_either_phase(&self.screen, cell, row, self.dots(place, row)))
    }
}

fn in_either_phase(screen: &Screen, cell: &Cell, row: usize, dots: u8) -> bool {
    [false, true].into_iter().any(|lit| dots == screen.dots(cell, row, lit))
}

impl Session<'_> {
    fn scan(&mut self) -> Result<Option<Scan>, Stop> {
        self.wait_out(self.judge.oracle.times().address_settling())?;
        self.flush()?;
        let scan = self.backend.scan().map_err(|error| self.stop_for(error, self.at))?;
        Ok(scan.inspect(|scan| _ = self.judge.note_time(scan.to)))
    }

    /// Both screens as they are now, whatever they show.
    pub(super) fn screens_now(&mut self) -> Option<Screens> {
        let scan = self.scan().ok()??;
        let screen = self.judge.oracle.screen();
        Some(self.screens(&screen, &scan.frame, &self.differences(&screen, &scan)))
    }

    fn screens(&self, screen: &Screen, frame: &Frame, differing: &[Place]) -> Screens {
        Screens::new(screen, Some(frame), &self.case.scenario.module, differing)
    }

    fn differences(&self, screen: &Screen, scan: &Scan) -> Vec<Place> {
        /// A row is shifted out a little before it shows, and a design counts from its own reset.
        const BLINK_SLACK: u64 = 5_000_000;
        let oracle = &self.judge.oracle;
        let phases = [scan.from.saturating_sub(BLINK_SLACK), scan.to + BLINK_SLACK].map(|at| oracle.blink_is_lit(at));
        let differs = |&place: &Place| {
            let cell = screen.cell(place);
            (0..screen.height()).any(|row| match screen.dots_in(&scan.frame, place, row) {
                dots if self.judge.strict => phases.iter().all(|&lit| dots != screen.dots(&cell, row, lit)),
                dots => !screen.allows(&cell, row, dots),
            })
        };
        screen.places().filter(|place| place.column < scan.frame.cells.into()).filter(differs).collect()
    }

    /// Compares the screens, if the backend has one.
    pub(super) fn look(&mut self) -> Result<Option<Sight>, Stop> {
        let Some(scan) = self.scan()? else { return Ok(None) };
        let screen = self.judge.oracle.screen();
        let (commons, differing) = (screen.commons(), self.differences(&screen, &scan));
        let mut wrong = if scan.frame.commons != commons.value && (commons.sure || self.judge.strict) {
            let [expected, observed] = [commons.value, scan.frame.commons].map(|commons| format!("1/{commons} duty"));
            Mismatch::new(self.at, "the scan uses the wrong commons").values(expected, observed)
        } else if differing.is_empty() {
            let checked = self.judge.strict || screen.places().any(|place| screen.fixes(&screen.cell(place), 0));
            self.judge.findings.checks += u64::from(checked);
            return Ok(Some(Sight { screen, scan, checked }));
        } else {
            let cells = if differing.len() == 1 { "1 cell".to_owned() } else { format!("{} cells", differing.len()) };
            Mismatch::new(self.at, format!("the screen differs from the reference's in {cells}"))
        };
        let screens = self.screens(&screen, &scan.frame, &differing);
        if let Some((expected, observed)) = screens.first_difference().filter(|_| wrong.expected.is_none()) {
            wrong = wrong.values(expected, observed);
        }
        wrong.screens = Some(screens);
        Err(wrong.into())
    }

    /// A look that a statement asks for, which is reported if it cannot be made.
    fn sight(&mut self) -> Result<Option<Sight>, Stop> {
        let sight = self.look()?;
        if sight.is_none() {
            self.judge.unchecked.insert(self.at, NO_SCREEN);
        }
        Ok(sight)
    }

    fn settle(&mut self, unchecked: Option<&'static str>) -> Played {
        match unchecked {
            Some(reason) => _ = self.judge.unchecked.insert(self.at, reason),
            None => self.judge.findings.confirmed += 1,
        }
        Ok(())
    }

    fn refute(&self, sight: &Sight, places: &[Place], expected: String, observed: String) -> Stop {
        let mut wrong = Mismatch::new(self.at, "the scenario expects another screen").values(expected, observed);
        wrong.screens = Some(self.screens(&sight.screen, &sight.scan.frame, places));
        wrong.blameless().into()
    }

    pub(super) fn look_as_asked(&mut self) -> Played {
        let Some(sight) = self.sight()? else { return Ok(()) };
        let narrow = !self.case.scenario.module.rows.iter().flatten().all(|&place| sight.reaches(place));
        // A screen of which nothing is specified can still be seen to follow the conventions.
        let conventional = || sight.screen.places().all(|place| sight.shows(place, &sight.screen.cell(place)));
        self.settle(if narrow {
            Some(BEYOND_THE_PINS)
        } else {
            (!sight.checked && !conventional()).then_some(UNSPECIFIED)
        })
    }

    pub(super) fn expect_row(&mut self, row: usize, codes: &[u8]) -> Played {
        let Some(sight) = self.sight()? else { return Ok(()) };
        let (screen, places) = (&sight.screen, &self.case.scenario.module.rows[row]);
        let (mut refuted, mut unchecked) = (Vec::new(), None);
        for (&place, &code) in places.iter().zip(codes) {
            let cell = screen.cell(place);
            let as_reference = screen.look_alike(code, cell.code.value);
            let sure = cell.code.sure || self.judge.strict;
            let as_backend = || sight.shows(place, &cell.with_glyph_of(&screen.showing(code)));
            match (sight.reaches(place), as_reference) {
                (true, true) if sure => {}
                (true, _) if !sure && as_backend() => {}
                (reached, true) => unchecked = Some(if reached { UNSPECIFIED } else { BEYOND_THE_PINS }),
                (_, false) => refuted.push(place),
            }
        }
        if refuted.is_empty() {
            return self.settle(unchecked);
        }
        let expected: String = codes.iter().map(|&code| screen.rom().character(code)).collect();
        let observed: String = places.iter().map(|&place| screen.read_from(&sight.scan.frame, place)).collect();
        Err(self.refute(&sight, &refuted, quoted_row(&expected), quoted_row(&observed)))
    }

    pub(super) fn expect_dots(&mut self, place: Place, expected: &[u8]) -> Played {
        let Some(sight) = self.sight()? else { return Ok(()) };
        let cell = sight.screen.cell(place);
        let observed: Vec<u8> = (0..expected.len()).map(|row| sight.dots(place, row)).collect();
        let as_reference =
            expected.iter().enumerate().all(|(row, &dots)| in_either_phase(&sight.screen, &cell, row, dots));
        match (sight.reaches(place), as_reference) {
            (true, _) if observed == expected => self.settle(None),
            (true, true) => self.settle((!sight.shows(place, &cell)).then_some(UNSPECIFIED)),
            (false, true) => self.settle(Some(BEYOND_THE_PINS)),
            (_, false) => Err(self.refute(&sight, &[place], format!("{expected:02X?}"), format!("{observed:02X?}"))),
        }
    }

    /// Watches the cell until it has changed twice, or has stayed the same for too long.
    pub(super) fn expect_blink(&mut self, place: Place) -> Played {
        const BETWEEN_LOOKS: u64 = 30_000_000;
        let window = *self.judge.oracle.times().window(Time::Blink);
        let (mut phase, mut since, mut changes) = (None, None, 0);
        loop {
            let Some(sight) = self.sight()? else { return Ok(()) };
            let (screen, cell) = (&sight.screen, sight.screen.cell(place));
            if !sight.reaches(place) {
                return self.settle(Some(BEYOND_THE_PINS));
            }
            let is = |dots: &dyn Fn(usize) -> u8| (0..screen.height()).all(|row| sight.dots(place, row) == dots(row));
            let plain =
                |row| if screen.fixes(&cell, row) { screen.dots(&cell, row, false) } else { sight.dots(place, row) };
            // A frame in which the phase changes is neither.
            let lit = if is(&|_| LIT) { Some(true) } else { is(&plain).then_some(false) };
            if lit.is_some() && lit != phase {
                changes += u32::from(phase.is_some());
                (phase, since) = (lit, None);
            }
            let steady = sight.scan.from.saturating_sub(*since.get_or_insert(sight.scan.to));
            if changes == 2 {
                return self.settle(None);
            }
            if steady > window.limit {
                let registers = self.judge.oracle.registers();
                if cell.blinks && !self.judge.strict && !(cell.code.sure && registers.address.sure) {
                    return self.settle(Some(UNSPECIFIED));
                }
                let expected = format!("a change within {}", Nanos(window.limit));
                let mut wrong = Mismatch::new(self.at, "the cell does not blink")
                    .values(expected, format!("none in {}", Nanos(steady)));
                wrong.screens = Some(self.screens(screen, &sight.scan.frame, &[place]));
                return Err(wrong.into());
            }
            self.wait(BETWEEN_LOOKS)?;
        }
    }
}
