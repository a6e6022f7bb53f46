//! Finds where controllers and profiles differ, and what is safe on all of them.

mod conformance;
mod profiles;
mod safe;
mod scenarios;

use conformance::Conformance;
use lcdrig_bus::Width;

use super::characterize::characterize;
use crate::backend::target::stated_profile;
use crate::report::compare::Comparison;
use crate::{Error, Target};

/// Compares chips, profile files and backends. `open` opens each of `names` that has to be measured.
pub(crate) fn compare(
    names: Vec<String>,
    widest: Width,
    open: impl Fn(&str) -> Result<Target, Error>,
) -> Result<Comparison, Error> {
    // Every file is read before anything is measured, so that a mistake in one costs no time.
    let stated = names.iter().map(|name| stated_profile(name)).collect::<Result<Vec<_>, _>>()?;
    let runs_scenarios = stated.iter().any(Option::is_none) && widest == Width::Eight;
    let (mut profiles, mut conformance) = (Vec::new(), Vec::new());
    for (name, stated) in names.iter().zip(stated) {
        let (profile, target) = match stated {
            Some(profile) => (profile.clone(), Target::of_reference(name, profile, None)),
            None => {
                let mut target = open(name)?;
                (characterize(&mut target, widest)?.profile, target)
            }
        };
        if runs_scenarios {
            conformance.push(Conformance::of(target)?);
        }
        profiles.push(profile);
    }
    let mut comparison = Comparison::of_profiles(names, profiles);
    comparison.differences.splice(..0, conformance::differences(&conformance));
    Ok(comparison)
}
