//! How short each interval of a strobe can be before bytes go wrong.

use lcdrig_bus::{Access, Feature, Op, Timing, Width};
use lcdrig_model::Instruction;
use lcdrig_model::profile::{Edge, Fact};
use lcdrig_text::units::Nanos;

use super::facts::{settle, settle_time};
use crate::device::bus::{Bus, Halt};
use crate::device::support::left_out;
use crate::report::characterize::Margin;

/// One sample that works beyond a limit does not move the limit. One that fails within it does.
pub(super) fn enter(margin: &Margin, fact: &mut Fact<u64>) {
    let works = margin.works_at_ns;
    match margin.fails_at_ns.filter(|&fails| fails >= fact.value) {
        Some(fails) => settle_time(fact, Ok::<_, &str>((works, works.saturating_sub(fails)))),
        None => settle(fact, Err(format!("it works at {}, so the family's limit stands", Nanos(works)))),
    }
}

struct Interval {
    name: &'static str,
    edges: &'static [Edge],
    /// Whether it is the reads that are hurried, not the writes.
    reads: bool,
    get: fn(&Timing) -> u32,
    set: fn(Timing, u32) -> Timing,
}

const PULSE: fn(Timing, u32) -> Timing = |timing, pulse| Timing { pulse, data: timing.setup + pulse, ..timing };

const INTERVALS: [Interval; 6] = [
    Interval { name: "E high in a write", edges: &[Edge::Pulse], reads: false, get: |made| made.pulse, set: PULSE },
    Interval { name: "E high in a read", edges: &[Edge::ReadPulse], reads: true, get: |made| made.pulse, set: PULSE },
    Interval {
        name: "RS and R/W set-up",
        edges: &[Edge::AddressSetup],
        reads: false,
        get: |made| made.setup,
        set: |timing, setup| Timing { setup, data: setup + timing.pulse, ..timing },
    },
    Interval {
        name: "data set-up",
        edges: &[Edge::DataSetup],
        reads: false,
        get: |made| made.data,
        set: |timing, data| Timing { data, ..timing },
    },
    Interval {
        name: "hold",
        edges: &[Edge::AddressHold, Edge::DataHold],
        reads: false,
        get: |made| made.hold,
        set: |timing, hold| Timing { hold, ..timing },
    },
    Interval {
        name: "E cycle",
        edges: &[Edge::Cycle],
        reads: false,
        get: |made| made.cycle.max(made.setup + made.pulse + made.hold),
        set: |timing, cycle| {
            // The other intervals give way, but no further than the limits at 5 V.
            let scaled =
                |ns: u32, floor| (u64::from(ns) * u64::from(cycle) / u64::from(timing.cycle.max(1))).max(floor) as u32;
            let (setup, pulse, hold) = (scaled(timing.setup, 40), scaled(timing.pulse, 230), scaled(timing.hold, 10));
            Timing { setup, pulse, hold, cycle, data: setup + pulse }
        },
    },
];

impl Interval {
    /// Whether bytes survive `timing`.
    fn works(&self, bus: &mut Bus, timing: Timing) -> Result<bool, Halt> {
        // Only the two halves of a 4-bit transfer follow each other at the full rate.
        let width = if self.edges == [Edge::Cycle] { Width::Four } else { bus.capabilities.widest };
        let bytes: Vec<u8> = (0..32).map(|_| bus.random(0xFF) as u8).collect();
        let transfer = |bus: &mut Bus, access| {
            bus.op(Op::Poll);
            bus.dither();
            if self.reads == (access == Access::Read) {
                bus.op(Op::Timing(timing));
            }
            let slot = bus.now(access);
            bus.op(Op::Timing(bus.capabilities.timing));
            slot
        };
        bus.start(width, true);
        bytes.iter().for_each(|&byte| _ = transfer(bus, Access::Write(byte)));
        bus.instruct(Instruction::SetDdram(0));
        let slots: Vec<_> = bytes.iter().map(|_| transfer(bus, Access::Read)).collect();
        match bus.run() {
            Ok(seen) => Ok(slots.into_iter().map(|slot| seen.byte(slot)).eq(bytes)),
            Err(Halt::Faulty(_)) => {
                bus.begin_afresh()?;
                bus.power_on();
                Ok(false)
            }
            Err(other) => Err(other),
        }
    }

    fn margin(&self, bus: &mut Bus) -> Result<Margin, Halt> {
        /// Bisection stops at this many nanoseconds.
        const FINE: u32 = 8;
        let usual = bus.capabilities.timing;
        let (mut works, mut fails) = ((self.get)(&usual), None);
        let (mut wanted, mut least, mut most) = (1, 1, works);
        while most.saturating_sub(least) > FINE {
            let timing = bus.nearest_timing((self.set)(usual, wanted));
            let made = (self.get)(&timing);
            let failed_before = fails.is_some_and(|fails| made <= fails);
            if made >= works || !failed_before && self.works(bus, timing)? {
                (works, most) = (works.min(made), wanted);
            } else {
                (fails, least) = (fails.max(Some(made)), wanted);
            }
            wanted = least.midpoint(most);
        }
        Ok(Margin {
            interval: self.name,
            works_at_ns: works.into(),
            fails_at_ns: fails.map(u64::from),
            edges: self.edges,
        })
    }
}

pub(super) fn measure(bus: &mut Bus) -> Result<Vec<Margin>, Halt> {
    bus.power_on();
    let mut margins = Vec::new();
    for interval in &INTERVALS {
        let needs = [Feature::EdgeTiming, Feature::FourBit];
        if left_out(bus, if interval.edges == [Edge::Cycle] { &needs } else { &needs[..1] }).is_none() {
            margins.push(interval.margin(bus)?);
        }
    }
    Ok(margins)
}
