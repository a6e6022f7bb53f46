//! A processor bus in place of E: each strobe lasts from one falling edge of the clock to the next.
//!
//! RS and the data are right only in that clock, and other traffic comes just before it, so a design that
//! ignores a control line, or samples early or late, gets something wrong.

use lcdrig_bus::{Lines, Pins, Strobe, Timing};

use super::pins::DesignPins;
use crate::description::StrobeBus;
use crate::sim::Bus;

pub(super) struct StrobePins {
    pins: DesignPins,
    bus: StrobeBus,
    /// The control lines of each clock of traffic that a correct design ignores.
    decoys: Vec<u8>,
    /// Strobes since power-on.
    count: usize,
}

impl StrobePins {
    pub fn new(pins: DesignPins, bus: StrobeBus) -> Self {
        let decoys = [
            // A write and a read of some other device.
            (bus.has_write, Bus::WR | Bus::RS),
            (bus.has_read, Bus::RD | Bus::RW | Bus::RS),
            // Selected, with no strobe. Without `rd` that may be a read, and only one of the status does no harm.
            (bus.has_read, Bus::CS | Bus::RW | Bus::RS),
            (bus.has_write && !bus.has_read && !bus.can_drive, Bus::CS | Bus::RW),
        ];
        let decoys = decoys.into_iter().filter(|&(applies, _)| applies && bus.has_select).map(|(_, lines)| lines);
        Self { pins, bus, decoys: decoys.collect(), count: 0 }
    }

    /// Makes all the decoys if they fit in `lead_ns`, and otherwise the next in turn.
    fn other_traffic(&mut self, lead_ns: u32) {
        /// Clear Display, or a code that no text has.
        const DATA: u8 = 0x01;
        let (instance, total) = (&mut self.pins.instance, self.decoys.len());
        if total == 0 {
            return;
        }
        instance.finish_clock();
        let began = instance.now();
        for made in 0..total {
            let lines = self.decoys[(self.count + made) % total];
            instance.set(Bus { lines, data: DATA, driven: 0xFF });
            instance.finish_clock();
            if made == 0 && (instance.now() - began) * (total as u64 + 2) > lead_ns.into() {
                break;
            }
        }
        self.count += 1;
    }
}

impl AsMut<DesignPins> for StrobePins {
    fn as_mut(&mut self) -> &mut DesignPins {
        &mut self.pins
    }
}

impl Pins for StrobePins {
    type Instant = u64;

    fn now(&mut self) -> u64 {
        self.pins.now()
    }

    fn since(&mut self, earlier: u64) -> u32 {
        self.pins.since(earlier)
    }

    fn delay(&mut self, ns: u32) {
        self.pins.delay(ns);
    }

    fn set(&mut self, lines: Lines) {
        self.pins.set(lines);
    }

    fn sample(&mut self) -> u8 {
        self.pins.sample()
    }

    fn power_cycle(&mut self) -> u64 {
        self.count = 0;
        self.pins.power_cycle()
    }

    /// Its instant is the rising edge of the clock within it, no sooner than E would have fallen.
    fn strobe(&mut self, Strobe { rs, rw, data, driven }: Strobe, timing: &Timing) -> (u64, u8) {
        let (began, lead) = (self.now(), timing.setup + timing.pulse);
        let rs = if rs { Bus::RS } else { 0 };
        let idle = Bus { lines: Bus::RW | (rs ^ Bus::RS), data: !data, driven: 0xFF };
        self.other_traffic(lead);
        self.pins.instance.set(idle);
        self.wait_until(began, lead);

        let instance = &mut self.pins.instance;
        instance.finish_clock();
        let direction = if rw { Bus::RD | Bus::RW } else { Bus::WR };
        instance.set(Bus { lines: Bus::E | Bus::CS | direction | rs, data, driven });
        let mut seen = if rw { instance.get().levels() } else { 0 };
        let rose = instance.finish_clock();
        if rw && self.bus.read_latency > 0 {
            // The address stays until the data is taken, unless CS is the strobe.
            let select = if self.bus.has_read { Bus::CS } else { 0 };
            instance.set(Bus { lines: Bus::RW | select | rs, data, driven });
            for _ in 0..self.bus.read_latency {
                seen = instance.get().levels();
                instance.finish_clock();
            }
        }
        instance.set(idle);
        if rw {
            self.pins.note_read();
        }
        self.wait_until(rose, timing.cycle.saturating_sub(lead));
        (rose, seen)
    }
}
