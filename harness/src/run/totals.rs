//! What the cases have shown of one backend as a whole.

use std::collections::BTreeSet;

use lcdrig_bus::Feature;
use lcdrig_model::profile::Key;
use lcdrig_model::{Conditions, Times};

use super::features;
use crate::Target;
use crate::check::{Coverage, Evidence, Measured, View};
use crate::report::{Column, MeasuredTime, Outcomes};

#[derive(Default)]
pub(super) struct Totals {
    measured: Measured,
    coverage: Option<Coverage>,
    views: BTreeSet<View>,
}

impl Totals {
    pub fn add(&mut self, evidence: &Evidence) {
        self.measured.merge(&evidence.measured);
        self.views.extend(&evidence.views);
        if let Some(coverage) = &evidence.coverage {
            self.coverage.get_or_insert_default().merge(coverage);
        }
    }

    pub fn into_column(self, target: &Target, outcomes: Outcomes) -> Column {
        let times = Times::new(&target.chip, Conditions::default());
        let row = |(time, (busy_after_ns, done_by_ns))| {
            let window = times.window(time);
            let (quickest_ns, nominal_ns, limit_ns) = (window.quickest, window.nominal, window.limit);
            MeasuredTime { name: Key::name(time), busy_after_ns, done_by_ns, quickest_ns, nominal_ns, limit_ns }
        };
        let can = target.backend.capabilities();
        Column {
            name: target.name.clone(),
            chip: target.chip.name.clone(),
            outcomes,
            reads: can.reads,
            is_observable: can.reads || can.has_view(),
            views: self.views.into_iter().collect(),
            unsupported: can
                .unsupported
                .iter()
                .filter(|&feature| features::declaration(feature).is_some())
                .map(Feature::name)
                .collect(),
            stale_waivers: Vec::new(),
            times: self.measured.iter().map(row).collect(),
            coverage: self.coverage.as_ref().map(Coverage::summary),
            design_coverage: None,
        }
    }
}
