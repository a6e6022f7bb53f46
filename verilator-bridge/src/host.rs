//! A design that drives the bus, in closed loop with a display.

use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_bus::{Lines, Width};
use lcdrig_text::InputError;

use crate::build::{self, Role, Variant};
use crate::sim::{Instance, Library, List, Settings, Simulation, WaveFile};
use crate::{Description, Error, Simulator};

const CLOCKS_A_TURN: u64 = 1 << 18;

/// What is on the other end of a host's bus. Times are nanoseconds from the release of reset.
pub trait Display {
    /// The host's lines are now these. The first call is for time zero; each later one is a change.
    fn lines_changed(&mut self, time_ns: u64, lines: Lines);

    /// Comes just before [`Self::lines_changed`] if the simulator has more than two states. Each level that is high in
    /// `undefined` is X, U or the like, and is low in `lines`.
    fn undefined(&mut self, _time_ns: u64, _lines: Lines, _undefined: Lines) {}

    /// What the display drives from now on. It is asked only while E and R/W are both high: after each
    /// change of the lines, and when its last answer runs out. At all other times it drives nothing.
    fn answer(&mut self, time_ns: u64) -> Answer;

    /// Asked every so often, even while the bus is idle. True ends the run early, with no waves.
    fn wants_to_stop(&self) -> bool {
        false
    }
}

/// What a display puts on the data lines in a read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Answer {
    /// DB7-0, with 1 on each line that it leaves alone.
    pub levels: u8,
    /// When to ask again if the read lasts that long, as when the busy flag is due to fall.
    pub until_ns: Option<u64>,
}

impl Answer {
    const NONE: Self = Self { levels: 0xFF, until_ns: None };
}

/// How to run a host.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct HostOptions {
    /// Starts registers random, repeatably. Without one they start at zero, as in an FPGA.
    pub seed: Option<u64>,
    /// Where to record the design's signals; `.fst` or `.vcd` is added.
    pub waves: Option<PathBuf>,
}

/// A built design that drives the bus.
pub struct Host {
    library: Arc<Library>,
    settings: Settings,
    seed: Option<u64>,
    /// The longest that the child runs without turning to the parent.
    turn_ns: u64,
    /// The path without its extension, and that extension.
    waves: Option<(PathBuf, &'static str)>,
}

struct Mailbox {
    answer: Answer,
    changes: List<(u64, Lines, Option<Lines>), 4096>,
    /// Set when the child needs an answer for this time.
    reading_at: Option<u64>,
    done: bool,
}

impl Default for Mailbox {
    fn default() -> Self {
        Self { answer: Answer::NONE, changes: List::default(), reading_at: None, done: false }
    }
}

impl Host {
    /// Builds the design, or finds it in the cache.
    pub fn open(description: &Description, options: &HostOptions) -> Result<Self, Error> {
        if description.hz == 0 {
            let error = description.error(0..0, "missing key `clock`: nothing else would make a host move");
            return Err(error.help("add [clock] with its `port` and `hz`").into());
        }
        if options.seed.is_some() && description.simulator != Simulator::Verilator {
            let error = InputError::new(format!("{} cannot start registers at random", description.simulator));
            return Err(error.help("leave out the seed: a register without a start value is undefined there").into());
        }
        let (library, waves) = match &options.waves {
            Some(stem) => {
                let (library, extension) = build::traced_library(description, Role::Host)?;
                (library, Some((stem.clone(), extension)))
            }
            None => (build::library(description, Role::Host, Variant::Plain)?, None),
        };
        Ok(Self {
            library: Arc::new(library),
            settings: Settings::new(description, Role::Host),
            seed: options.seed,
            turn_ns: (CLOCKS_A_TURN * 1_000_000_000).div_ceil(description.hz),
            waves,
        })
    }

    /// How many data lines it has. Four are DB7-4.
    pub fn width(&self) -> Width {
        self.library.width
    }

    /// The file that [`Self::run`] writes the waves to, if they were asked for.
    pub fn waves(&self) -> Option<PathBuf> {
        self.waves.as_ref().map(|(stem, extension)| stem.with_added_extension(extension))
    }

    /// Runs a fresh instance for `duration_ns`. If the design dies, `display` has been told of every change
    /// until then, and the waves are still written.
    pub fn run(&self, duration_ns: u64, display: &mut dyn Display) -> Result<(), Error> {
        let waves = self.waves.as_ref().map(|(stem, extension)| WaveFile::new(stem, extension)).transpose()?;
        let mut settings = self.settings.clone();
        settings.waves = waves.as_ref().map(WaveFile::draft);
        let (turn_ns, seed) = (self.turn_ns, self.seed);
        let mut simulation = Simulation::spawn(
            &self.library,
            settings,
            move |_| seed,
            move |instance| {
                let mut follower = Follower { instance, end: duration_ns, turn_ns, reported: None };
                move |mailbox: &mut Mailbox| follower.serve(mailbox)
            },
        )?;
        let outcome = loop {
            let outcome = simulation.call();
            let mailbox = simulation.mailbox();
            for &(time, lines, undefined) in mailbox.changes.as_slice() {
                undefined.into_iter().for_each(|undefined| display.undefined(time, lines, undefined));
                display.lines_changed(time, lines);
            }
            mailbox.changes.clear();
            if outcome.is_err() || mailbox.done {
                break outcome;
            }
            if display.wants_to_stop() {
                return Ok(());
            }
            mailbox.answer = mailbox.reading_at.take().map_or(Answer::NONE, |time| display.answer(time));
        };
        if let Some(waves) = waves.filter(|_| outcome.is_ok() || simulation.was_salvaged()) {
            waves.keep()?;
        }
        Ok(outcome?)
    }
}

/// The child's side. It gathers changes, and turns to the parent when it needs an answer, has no room, or has
/// had its turn.
struct Follower {
    instance: Instance,
    end: u64,
    turn_ns: u64,
    reported: Option<(Lines, Option<Lines>)>,
}

impl Follower {
    fn serve(&mut self, mailbox: &mut Mailbox) {
        let mut until = mailbox.answer.until_ns.map_or(u64::MAX, |until| until.max(self.instance.now() + 1));
        self.drive(mailbox.answer.levels);
        let pause = self.instance.now().saturating_add(self.turn_ns);
        // Time passes between one report and the next, so lines that follow the answer cannot loop for ever.
        while !mailbox.changes.is_full() {
            if self.reported.is_some() {
                if self.instance.now() >= self.end {
                    self.instance.finish();
                    mailbox.done = true;
                    return;
                }
                self.instance.follow(self.end.min(until).min(pause));
            }
            let is_reading = matches!(self.instance.get(), Lines { e: true, rw: true, .. });
            if !is_reading {
                until = u64::MAX;
                self.drive(Answer::NONE.levels);
            }
            let (now, lines) = (self.instance.now(), self.instance.get());
            let undefined = self.instance.undefined().map(Lines::from);
            let has_changed = self.reported.replace((lines, undefined)) != Some((lines, undefined));
            if has_changed {
                mailbox.changes.push((now, lines, undefined));
            }
            if now >= pause || is_reading && (has_changed || now >= until) {
                mailbox.reading_at = is_reading.then_some(now);
                return;
            }
        }
    }

    fn drive(&mut self, levels: u8) {
        self.instance.set(Lines { data: levels, driven: 0xFF, ..Lines::IDLE });
    }
}
