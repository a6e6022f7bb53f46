//! Measures a controller, and makes a profile of it.

mod addresses;
pub(super) mod behaviours;
mod facts;
mod margins;
mod memory;
mod times;

use facts::{blank, settle_time};
use lcdrig_bus::Width;
use lcdrig_model::profile::Time;

use super::bus::{Bus, Halt};
use super::wiring::{self, Wiring};
use crate::backend::BackendError;
use crate::report::characterize::Measured;
use crate::{Error, Target, progress};

/// What to measure beyond times, behaviours and fills.
#[derive(Clone, Copy, Debug)]
pub(super) struct Extent {
    pub addresses: bool,
    /// The blink and the bus timing, which take long or upset the controller.
    pub slow_things: bool,
}

/// Measures everything, for a command that has no result without it.
pub(crate) fn characterize(target: &mut Target, widest: Width) -> Result<Measured, Error> {
    measure(target, widest, Extent { addresses: true, slow_things: true }).map_err(|halt| match halt {
        Halt::Other(error) => error,
        Halt::Faulty(cause) => {
            let advice = format!("cannot measure {}: {cause}\nhelp: `lcdrig validate` inspects it", target.name);
            BackendError::Unavailable(advice.into()).into()
        }
    })
}

/// Measures the controller on `target`, on no more data lines than `widest`.
pub(super) fn measure(target: &mut Target, widest: Width, extent: Extent) -> Result<Measured, Halt> {
    let name = &target.name;
    let spinner = progress::spinner(format!("{name}: checking the wiring"));
    let progress = |next: &str| spinner.set_message(format!("{name}: measuring {next}"));
    let bus = &mut Bus::new(&mut *target.backend, widest)?;
    let mut measured = Measured::new(blank()?);
    match wiring::check(bus)? {
        Wiring::Sound => {}
        Wiring::Unexplained => measured.notes.push("it breaks the datasheets; `lcdrig validate` says where".into()),
        Wiring::Faulty(diagnosis, _) => return Err(Halt::Faulty(diagnosis)),
    }
    progress("times");
    times::measure(bus, &mut measured)?;
    progress("behaviours");
    behaviours::measure(bus, &mut measured.profile)?;
    memory::measure(bus, &mut measured)?;
    if extent.addresses {
        progress("the address counter");
        addresses::measure(bus, &mut measured)?;
    }
    if extent.slow_things {
        progress("blink and bus timing");
        settle_time(&mut measured.profile.times[Time::Blink], times::blink(bus)?);
        measured.margins = margins::measure(bus)?;
        for margin in &measured.margins {
            margin.edges.iter().for_each(|&edge| margins::enter(margin, &mut measured.profile.bus_5v[edge]));
        }
    }
    Ok(measured)
}
