//! Turns the edge times that a scenario names into a whole timing.

use lcdrig_bus::Timing;
use lcdrig_text::units::Nanos;

use crate::scenario::NamedTiming;

const SETUP: usize = 0;
const PULSE: usize = 1;
const HOLD: usize = 2;
const CYCLE: usize = 3;
const DATA: usize = 4;
const SAMPLE: usize = 5;

fn fields(timing: &Timing) -> [u32; 5] {
    [timing.setup, timing.pulse, timing.hold, timing.cycle, timing.data]
}

impl NamedTiming {
    /// These times, but for those that `change` names.
    pub(crate) fn with(&self, change: &Self) -> Self {
        Self(std::array::from_fn(|i| change.0[i].or(self.0[i])))
    }

    /// How long after E rises a read is sampled, if not just before E falls.
    pub(crate) fn sample(&self) -> Option<u32> {
        self.0[SAMPLE]
    }

    /// Fills in what is not named from `default`.
    pub(crate) fn resolve(&self, default: &Timing) -> Timing {
        /// What gives way to a short cycle, in order: down to the 3 V limits, then the 5 V ones.
        const SQUEEZES: [(usize, u32); 7] =
            [(HOLD, 20), (SETUP, 60), (PULSE, 450), (HOLD, 10), (SETUP, 40), (PULSE, 230), (PULSE, 1)];
        let mut times: [u32; 5] = std::array::from_fn(|i| self.0[i].unwrap_or(fields(default)[i]));
        if let Some(cycle) = self.0[CYCLE] {
            for (field, floor) in SQUEEZES.into_iter().filter(|(field, _)| self.0[*field].is_none()) {
                let excess = (times[SETUP] + times[PULSE] + times[HOLD]).saturating_sub(cycle);
                times[field] -= excess.min(times[field].saturating_sub(floor));
            }
        } else {
            times[CYCLE] = default.cycle.max(times[PULSE] + default.cycle.saturating_sub(default.pulse));
        }
        let [setup, pulse, hold, cycle, _] = times;
        Timing { setup, pulse, hold, cycle, data: self.0[DATA].unwrap_or(u32::MAX).min(setup + pulse) }
    }

    /// What a backend that makes `made` for `wanted` falls short in, if anything: a sentence, and
    /// whether the scenario still means the same. `same_rules` is whether the two break the same rules.
    pub(crate) fn shortfall(&self, wanted: &Timing, made: &Timing, same_rules: bool) -> Option<(String, bool)> {
        /// One cycle of a 16 MHz probe.
        const NEAR: u32 = 63;
        let (wanted, made) = (fields(wanted), fields(made));
        let differing: Vec<_> =
            (0..5).filter(|&i| wanted[i] != made[i] && (self.0[i].is_some() || !same_rules)).collect();
        let describe =
            |&i: &usize| format!("{} {} for {}", Self::NAMES[i], Nanos(made[i].into()), Nanos(wanted[i].into()));
        let near = |&i: &usize| i == CYCLE || wanted[i].abs_diff(made[i]) <= NEAR.max(wanted[i] / 50);
        let list = differing.iter().map(describe).collect::<Vec<_>>().join(", ");
        let sentence = format!("the timing is beyond this backend's capability: it makes {list}");
        (!differing.is_empty()).then(|| (sentence, same_rules && differing.iter().all(near)))
    }
}
