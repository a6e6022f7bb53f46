//! What becomes uncertain when a strobe may have been missed, or was never seen.

use lcdrig_bus::Width;

use super::{Controller, Job, Pulse};
use crate::profile::Time;

impl Controller {
    /// Power came on long ago. The controller is idle, and nothing is known of its state.
    pub fn join_late(&mut self) {
        self.lose_track(0);
        self.job = Job { ends: 0, surely_ends: 0, sure: false, time: Time::Null, ..self.job };
        self.powered_at = None;
        self.startup.long_over();
    }

    /// Power came on long ago, and the controller is taken to be idle and as the reset left it, but for
    /// its memories. The start-up's waits are checked only if all of it is `about_to_be_seen`.
    pub fn join_at_start_up(&mut self, about_to_be_seen: bool) {
        self.registers.forget_contents();
        self.job = Job { ends: 0, surely_ends: 0, sure: false, time: Time::Null, ..self.job };
        self.powered_at = None;
        if !about_to_be_seen {
            self.startup.interrupt();
        }
    }

    /// As [`Self::join_at_start_up`], but later: it has this width and layout (N and F), and is on.
    pub fn join_running(&mut self, width: Width, layout: (bool, bool)) {
        self.join_at_start_up(false);
        self.startup.long_over();
        self.width.value = width;
        self.registers.layout.value = layout;
        self.registers.display.value[0] = true;
    }

    /// Makes unknown whatever rests on a strobe that a correct controller may have missed or misread.
    #[cold]
    pub(super) fn may_have_missed(&mut self, pulse: &Pulse, woken: bool) {
        let (run, could_be_function_set) = (self.startup.run, !pulse.rs && pulse.data >> 5 == 0b001);
        if self.width.is(Width::Eight) && !could_be_function_set {
            self.registers.forget_contents();
            self.forget_job(pulse.fell, self.times.longest());
            return;
        }
        self.lose_track(pulse.fell);
        if run > 0 {
            // Out of step, the first 0x3 ends an instruction that is at worst Return Home.
            let worst = if run == 1 { Time::Home } else { Time::FunctionSet };
            self.job.surely_ends = pulse.fell + self.times.window(worst).limit;
            self.startup.run = run;
            self.width.sure = woken;
        }
    }

    fn forget_job(&mut self, at: u64, longest: u64) {
        self.job.sure = false;
        self.job.surely_ends = self.job.surely_ends.max(at + longest);
    }

    /// From here even the width and the nibble phase are unknown, until a wake-up.
    pub(super) fn lose_track(&mut self, at: u64) {
        self.registers.forget_contents();
        self.registers.layout.sure = false;
        self.width.sure = false;
        self.startup.run = 0;
        self.forget_job(at, self.times.longest());
    }
}
