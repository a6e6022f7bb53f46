//! `lcdrig compare`.

use std::path::PathBuf;

use lcdrig_bus::Width;

use super::characterize::Fitting;
use super::options::open_target;
use super::output::deliver;
use crate::backend::target;
use crate::backend::target::Overrides;
use crate::device::compare::{Comparison, Conformance, Subject};
use crate::error::Status;
use crate::report::json_document;
use crate::{Error, Target};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Backends, chips or profile files. A `ref:` backend gives its profile; any other is measured first
    #[arg(value_name = "BACKEND", num_args = 2.., required = true)]
    subjects: Vec<String>,
    #[command(flatten)]
    fitting: Fitting,
    /// Write the comparison as JSON; - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write it as one self-contained page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Write it as Markdown
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

pub(super) fn run(arguments: Arguments) -> Result<Status, Error> {
    let Arguments { subjects: names, fitting, json, html, markdown } = arguments;
    let (_, widest) = fitting.resolve()?;
    // Every file is read before anything is measured, so that a mistake in one costs no time.
    let stated = names.iter().map(|name| target::stated_profile(name)).collect::<Result<Vec<_>, _>>()?;
    // The scenarios change width, so they need all eight lines unless the backend knows that it has four.
    let runs_scenarios = stated.iter().any(Option::is_none) && widest == Width::Eight;
    let (mut subjects, mut conformance) = (Vec::new(), Vec::new());
    for (name, stated) in names.into_iter().zip(stated) {
        let (profile, target) = match stated {
            Some(profile) => (profile.clone(), Target::of_reference(&name, profile, None)),
            None => {
                let mut target = open_target(&name, &Overrides::default())?;
                (fitting.measure_all(&mut target)?.profile, target)
            }
        };
        if runs_scenarios {
            conformance.push(Conformance::of(target)?);
        }
        subjects.push(Subject { name, profile });
    }
    let comparison = Comparison::new(subjects, &conformance);
    deliver(
        &comparison.to_terminal(),
        &[
            (&json, &|| json_document("compare", &comparison)),
            (&html, &|| comparison.to_html()),
            (&markdown, &|| comparison.to_markdown()),
        ],
    )?;
    Ok(if comparison.differences.is_empty() { Status::Success } else { Status::Found })
}
