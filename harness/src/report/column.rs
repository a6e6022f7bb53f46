//! What a run found of one backend as a whole.

use std::sync::Arc;

use lcdrig_model::profile::Key;
use lcdrig_model::{Conditions, Profile, Times};
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::DesignCoverage;
use crate::check::{Findings, Measured};
use crate::run::coverage::Coverage;

#[derive(Debug)]
pub(crate) struct Column {
    pub name: String,
    pub chip: Arc<Profile>,
    pub coverage: Option<Coverage>,
    pub design_coverage: Option<DesignCoverage>,
    measured: Measured,
}

/// The slowest that polling saw one kind of work go, beside its window. All are nanoseconds.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct MeasuredTime {
    pub name: &'static str,
    pub busy_after_ns: u64,
    pub done_by_ns: u64,
    pub quickest_ns: u64,
    pub nominal_ns: u64,
    pub limit_ns: u64,
}

impl Column {
    pub fn new(name: &str, chip: &Arc<Profile>) -> Self {
        Self {
            name: name.to_owned(),
            chip: chip.clone(),
            coverage: None,
            design_coverage: None,
            measured: Measured::default(),
        }
    }

    pub fn absorb(&mut self, findings: &Findings) {
        self.measured.merge(&findings.measured);
        if let Some(coverage) = &findings.coverage {
            self.coverage.get_or_insert_default().merge(coverage);
        }
    }

    pub fn times(&self) -> Vec<MeasuredTime> {
        let times = Times::new(&self.chip, Conditions::default());
        let row = |(time, (busy_after_ns, done_by_ns))| {
            let window = times.window(time);
            let (quickest_ns, nominal_ns, limit_ns) = (window.quickest, window.nominal, window.limit);
            MeasuredTime { name: Key::name(time), busy_after_ns, done_by_ns, quickest_ns, nominal_ns, limit_ns }
        };
        self.measured.iter().map(row).collect()
    }
}

impl Serialize for Column {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut column = serializer.serialize_struct("Column", 5)?;
        column.serialize_field("name", &self.name)?;
        column.serialize_field("chip", &self.chip.name)?;
        column.serialize_field("times", &self.times())?;
        if let Some(coverage) = &self.coverage {
            column.serialize_field("coverage", &coverage.summary())?;
        }
        if let Some(coverage) = &self.design_coverage {
            column.serialize_field("design_coverage", coverage)?;
        }
        column.end()
    }
}
