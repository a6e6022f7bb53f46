//! Violations, with repeats grouped.

use lcdrig_model::profile::{Key, Time};
use lcdrig_model::{Rule, Violation};
use lcdrig_text::units::Nanos;
use serde::Serialize;

/// A rule that only shows from outside the reference.
pub(super) struct Kind {
    name: &'static str,
    what: &'static str,
    cure: &'static str,
}

pub(super) static READ_MISMATCH: Kind = Kind {
    name: "read-mismatch",
    what: "a recorded read differs from the reference",
    cure: "check that the host lets go of the data lines before it reads, that R/W reaches the module, and that \
           --chip and --fosc are right",
};
pub(super) static UNDEFINED_LEVEL: Kind = Kind {
    name: "undefined-level",
    what: "a line was neither high nor low as E fell",
    cure: "reset every register that drives the bus, and give each line one driver",
};
pub(super) static READ_DELAY: Kind = Kind {
    name: "read-delay",
    what: "the host took read data before the controller drove it",
    cure: "sample the data lines at the end of the E pulse, just before lowering E",
};
pub(super) static NO_STROBES: Kind = Kind {
    name: "no-strobes",
    what: "E never fell, so nothing was checked",
    cure: "run for longer, and check the description's reset level, clock and [inputs]",
};

/// A rule that was broken in the same way once or more.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Breach {
    pub rule: &'static str,
    /// The first time.
    pub time_ns: i64,
    pub last_time_ns: i64,
    pub count: u64,
    pub what: &'static str,
    pub detail: Option<String>,
    /// The worst of them.
    pub measured_ns: Option<u64>,
    pub limit_ns: Option<u64>,
    pub cure: &'static str,
    #[serde(skip)]
    key: (Option<Time>, Option<u8>),
}

impl Breach {
    /// What happened, with its figures.
    pub fn describe(&self) -> String {
        let times = self.measured_ns.zip(self.limit_ns).map(|(measured, limit)| {
            let worst = if self.count > 1 { "at worst " } else { "" };
            format!("{worst}{} against a limit of {}", Nanos(measured), Nanos(limit))
        });
        let facts: Vec<_> = self.detail.iter().cloned().chain(times).collect();
        if facts.is_empty() { self.what.to_owned() } else { format!("{} ({})", self.what, facts.join(", ")) }
    }
}

/// Times are the watcher's instants until [`Self::finish`].
#[derive(Clone, Default)]
pub(super) struct Breaches(Vec<Breach>);

impl Breaches {
    /// Enters the violations of one edge, less those that another of them explains.
    pub fn enter(&mut self, violations: &[Violation], job: Option<Time>) {
        for &Violation { rule, at, times, byte } in violations {
            if violations.iter().any(|other| other.rule.covers(rule) && !rule.covers(other.rule)) {
                continue;
            }
            let job = job.filter(|_| matches!(rule, Rule::WriteWhileBusy | Rule::ReadWhileBusy));
            let detail = || match (rule, job, byte) {
                (_, Some(job), _) => Some(format!("after {}", job.meaning())),
                (Rule::InvalidAddress, _, Some(address)) => Some(format!("address 0x{address:02X}")),
                (_, _, Some(byte)) => Some(format!("instruction 0x{byte:02X}")),
                (Rule::AddressSetup, ..) if times.is_none() => Some("it changed while E was high".to_owned()),
                _ => None,
            };
            let kind = Kind { name: rule.name(), what: rule.what(), cure: rule.cure() };
            self.count(&kind, at, times, (job, byte), detail);
        }
    }

    pub fn enter_kind(&mut self, kind: &Kind, at: u64, detail: impl FnOnce() -> String) {
        self.count(kind, at, None, (None, None), || Some(detail()));
    }

    fn count(
        &mut self,
        kind: &Kind,
        at: u64,
        times: Option<(u64, u64)>,
        key: (Option<Time>, Option<u8>),
        detail: impl FnOnce() -> Option<String>,
    ) {
        let (at, (measured_ns, limit_ns)) = (at.cast_signed(), times.unzip());
        match self.0.iter_mut().find(|breach| (breach.key, breach.limit_ns, breach.rule) == (key, limit_ns, kind.name))
        {
            Some(breach) => {
                (breach.count, breach.last_time_ns) = (breach.count + 1, at);
                breach.measured_ns = breach.measured_ns.min(measured_ns);
            }
            None => self.0.push(Breach {
                rule: kind.name,
                time_ns: at,
                last_time_ns: at,
                count: 1,
                what: kind.what,
                detail: detail(),
                measured_ns,
                limit_ns,
                cure: kind.cure,
                key,
            }),
        }
    }

    pub fn has(&self, rule: Rule) -> bool {
        self.0.iter().any(|breach| breach.rule == rule.name())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The rules that were broken whatever the chip, and that strobes alone do not show.
    pub fn on_every_chip(&self) -> impl Iterator<Item = &'static str> {
        let names = [Rule::AddressSetup.name(), Rule::BusContention.name(), UNDEFINED_LEVEL.name, READ_DELAY.name];
        self.0
            .iter()
            .filter(move |breach| breach.limit_ns.is_none() && names.contains(&breach.rule))
            .map(|breach| breach.rule)
    }

    /// In the order in which they first came, with `origin` added to their times.
    pub fn finish(mut self, origin: i64) -> Vec<Breach> {
        for breach in &mut self.0 {
            breach.time_ns = breach.time_ns.wrapping_add(origin);
            breach.last_time_ns = breach.last_time_ns.wrapping_add(origin);
        }
        self.0.sort_by_key(|breach| breach.time_ns);
        self.0
    }
}
