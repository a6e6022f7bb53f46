//! Faults that break even the simplest scenario. Each is named only if an experiment bears it out.

use std::collections::BTreeSet;
use std::sync::Arc;

use lcdrig_bus::{Access, BUSY_FLAG, Feature, Features, Observation, Op, State, Timing, Width};
use lcdrig_model::Profile;
use lcdrig_text::units::exact_time;

use crate::Scenario;
use crate::backend::design::Design;
use crate::backend::{Backend, BackendError, Capabilities, Setup, Undefined};
use crate::check::Symptom;
use crate::run::case::Case;
use crate::run::session::Options;

const SIMPLEST: &str = "init\nwrite \"Plain text 1\"\nexpect ac 12\nddram 0x41\nwrite \"~\"\nexpect ac 0x42\n\
                        expect ddram 0 \"Plain text 1\"";
/// A function set that [`Spy`] sends with DL low, and that the judge sees as it stands.
const DISGUISED: u8 = 0x3B;

pub(super) struct Broad {
    /// The feature that does not work at all; `None` if nothing does.
    pub feature: Option<Feature>,
    pub title: String,
    pub help: Option<String>,
    /// Whether the controller takes no notice of the bus at all.
    pub is_dead: bool,
}

impl Broad {
    fn of(feature: Option<Feature>, title: &str, help: Option<String>) -> Self {
        Self { feature, title: title.to_owned(), help, is_dead: false }
    }
}

/// Stands between the host and a backend, and notes what is read.
struct Spy<'a> {
    backend: &'a mut dyn Backend,
    timing: Option<Timing>,
    statuses: BTreeSet<u8>,
    data: BTreeSet<u8>,
}

impl Backend for Spy<'_> {
    fn capabilities(&self) -> Capabilities {
        let own = self.backend.capabilities();
        Capabilities { timing: self.timing.unwrap_or(own.timing), screen: false, ..own }
    }

    fn execute(&mut self, ops: &[Op], seen: &mut Vec<Observation>) -> Result<(), BackendError> {
        let disguised = Op::Transfer(Access::Instruction(DISGUISED));
        let narrow = Op::Transfer(Access::Instruction(DISGUISED & !0x10));
        let (ops, from): (Vec<_>, _) =
            (ops.iter().map(|&op| if op == disguised { narrow } else { op }).collect(), seen.len());
        let executed = self.backend.execute(&ops, seen);
        for (op, observation) in ops.iter().filter(|op| op.is_observed()).zip(&seen[from..]) {
            match (op, observation) {
                (Op::Transfer(Access::Read), Observation::Transfer(read)) => _ = self.data.insert(read.data),
                (Op::Transfer(Access::Status), Observation::Transfer(last)) | (_, Observation::Polled { last, .. }) => {
                    self.statuses.insert(last.data);
                }
                _ => {}
            }
        }
        executed
    }

    fn begin(&mut self, setup: &Setup) -> Result<(), BackendError> {
        self.backend.begin(setup)
    }

    fn end(&mut self) -> Result<(), BackendError> {
        self.backend.end()
    }

    fn state(&mut self) -> Result<State, BackendError> {
        self.backend.state()
    }

    fn undefined(&self) -> Option<&Undefined> {
        self.backend.undefined()
    }
}

struct Trial {
    passed: bool,
    symptom: Option<Symptom>,
    statuses: BTreeSet<u8>,
    data: BTreeSet<u8>,
}

impl Trial {
    /// The one value that every read gave, if they all did.
    fn constant(&self) -> Option<u8> {
        let values: Vec<_> = self.statuses.union(&self.data).collect();
        if let [&only] = values[..] { Some(only) } else { None }
    }

    fn is_better_than(&self, other: &Self) -> bool {
        self.passed || other.constant().is_some() && self.statuses.len() > 2
    }
}

/// The ways in which `backend` fails at the simplest things. If `most_fail`, any such way explains them all.
pub(super) fn faults(
    chip: &Arc<Profile>,
    backend: &mut dyn Backend,
    design: Option<&Design>,
    most_fail: bool,
) -> Vec<Broad> {
    let can = backend.capabilities();
    let run = |backend: &mut dyn Backend, text: &str, width, timing, without| {
        let scenario = Scenario::parse("simplest.lcd", text).expect("it is a valid scenario");
        let case = Case { options: Options { without, ..Options::default() }, ..Case::new(&scenario, width, chip) };
        let mut spy = Spy { backend, timing, statuses: BTreeSet::new(), data: BTreeSet::new() };
        let symptom = case.run(&mut spy).fault().map(|fault| fault.symptom);
        Trial { passed: symptom.is_none(), symptom, statuses: spy.statuses, data: spy.data }
    };
    let simplest = |backend: &mut dyn Backend, timing, without| run(backend, SIMPLEST, can.widest, timing, without);
    let (mut faults, mut without) = (Vec::new(), Features::default());
    let mut plain = simplest(backend, None, without);
    if !plain.passed {
        let everything = |title: &str, help| vec![Broad { is_dead: true, ..Broad::of(None, title, help) }];
        if let Some(Design { reset: Some((port, is_low)), reset_inverted: Some(inverted), .. }) = design
            && simplest(&mut *inverted(), None, without).is_better_than(&plain)
        {
            let level = if *is_low { "high" } else { "low" };
            let help = format!("it answers with `{port}` turned round: declare `active = \"{level}\"` under `[reset]`");
            return everything("it never leaves reset", Some(help));
        }
        let never_busy = plain.statuses.iter().all(|status| status & BUSY_FLAG == 0);
        if can.reads && never_busy && run(backend, &format!("pace timed\n{SIMPLEST}"), can.widest, None, without).passed
        {
            let help = "it works with fixed waits, so it drops transfers while the flag is low".to_owned();
            return vec![Broad::of(None, "the busy flag does not show that it is busy", Some(help))];
        }
        if let Some(timing) = design.and_then(|design| slow_strobe(design.sampling_hz?, &can.timing))
            && simplest(backend, Some(timing), without).is_better_than(&plain)
        {
            let [setup, pulse, hold, cycle] =
                [timing.setup, timing.pulse, timing.hold, timing.cycle].map(|ns| exact_time(ns.into()));
            let help = format!(
                "it answers a slower strobe: declare `setup = \"{setup}\"`, `pulse = \"{pulse}\"`, `hold = \"{hold}\"` and \
                 `cycle = \"{cycle}\"` under `[timing]`, or correct `hz` under `[clock]`"
            );
            return everything("its clock is too slow for E", Some(help));
        }
        if let Some((title, help)) = no_answer(&plain, design) {
            return everything(&title, help);
        }

        let addresses: BTreeSet<_> = plain.statuses.iter().map(|status| status & !BUSY_FLAG).collect();
        if addresses.len() == 1 && !can.unsupported.has(Feature::AddressReads) {
            faults.push(Broad::of(Some(Feature::AddressReads), "a status read does not give the address", None));
            without = without.with(Feature::AddressReads);
            plain = simplest(backend, None, without);
        }
        if plain.data.len() == 1 {
            faults.push(Broad::of(Some(Feature::DataReads), "every data read gives the same byte", None));
            without = without.with(Feature::DataReads);
            plain = simplest(backend, None, without);
        }
    }
    if let Some(symptom) = plain.symptom.filter(|&symptom| most_fail && faults.is_empty() && symptom != Symptom::Died) {
        return vec![Broad::of(
            None,
            "even the simplest scenario fails",
            design.and_then(|_| keys_to_check(symptom, &can)),
        )];
    }
    if plain.passed && can.widest == Width::Eight && !run(backend, SIMPLEST, Width::Four, None, without).passed {
        let stays_wide = SIMPLEST.replacen('\n', &format!("\ncmd {DISGUISED}\n"), 1);
        faults.push(match run(backend, &stays_wide, Width::Eight, None, without).passed {
            true => Broad::of(Some(Feature::FourBit), "it has no 4-bit mode", None),
            false => {
                let help = "a byte is two strobes on DB7-4, high half first, in reads too".to_owned();
                Broad::of(Some(Feature::FourBit), "4-bit transfers go wrong", Some(help))
            }
        });
    }
    faults
}

/// The keys of a description whose wrong values would show as `symptom`.
fn keys_to_check(symptom: Symptom, can: &Capabilities) -> Option<String> {
    let (has_strobes, is_in_a_read) =
        (can.unsupported.has(Feature::EdgeTiming), can.reads && symptom != Symptom::Screen);
    let keys = [
        (symptom == Symptom::TooSlow, "`hz` under `[clock]`"),
        (has_strobes && is_in_a_read, "`read_latency` under `[pins]`, if read data is registered"),
        (has_strobes && symptom != Symptom::Screen, "that it takes only the strobes which `cs` selects, if it has one"),
        (can.cell_port && symptom == Symptom::Screen, "`latency` under `[screen]`"),
        (can.ddram && symptom == Symptom::Data, "`layout` under `[memory]`"),
    ];
    let keys: Vec<_> = keys.into_iter().filter_map(|(applies, key)| applies.then_some(key)).collect();
    (!keys.is_empty()).then(|| format!("check {}", keys.join("; ")))
}

/// A strobe that a design can sample at `hz`, if the usual one may be too quick for it.
fn slow_strobe(hz: u64, usual: &Timing) -> Option<Timing> {
    let clock = u32::try_from(1_000_000_000 / hz.max(10_000)).ok()?.next_multiple_of(50);
    let [setup, pulse, hold] =
        [(2, usual.setup), (5, usual.pulse), (4, usual.hold)].map(|(clocks, ns)| ns.max(clocks * clock));
    (pulse > usual.pulse).then_some(Timing { setup, pulse, hold, cycle: 13 * clock, data: setup + pulse })
}

/// The title and the help for a controller whose answers do not depend on what it is sent.
fn no_answer(plain: &Trial, design: Option<&Design>) -> Option<(String, Option<String>)> {
    let tied = design.map_or(&[][..], |design| &design.tied_inputs);
    let reset = tied.iter().find(|input| ["rst", "reset"].iter().any(|word| input.to_lowercase().contains(word)));
    let is_stuck = plain.constant().is_some() || plain.statuses.iter().all(|status| status & BUSY_FLAG != 0);
    if let Some(port) = reset.filter(|port| is_stuck && port.to_lowercase().replace("_i", "").contains(['n', 'b'])) {
        let help = format!(
            "nothing names `{port}`, so it is tied low: declare `port = \"{port}\"` and `active = \"low\"` under `[reset]`"
        );
        return Some(("it probably never leaves reset".to_owned(), Some(help)));
    }
    let tied = (!tied.is_empty())
        .then(|| format!("check `{}`, which nothing names and so is tied low; `[inputs]` sets it", tied.join("`, `")));
    match plain.constant()? {
        0xFF if design.is_some() => {
            let write_only = "if it is write-only, name its data lines `db_in` in place of `db`, and give it `[memory]` or `[screen]`";
            Some((
                "it never drives the bus".to_owned(),
                Some(tied.map_or(write_only.to_owned(), |tied| format!("{write_only}; otherwise {tied}"))),
            ))
        }
        0xFF => Some((
            "nothing drives the bus".to_owned(),
            Some("check the module's supply, R/W and E; `lcdrig validate` tests the wiring".to_owned()),
        )),
        value => Some((format!("every read in the simplest scenario gives 0x{value:02X}"), tied)),
    }
}
