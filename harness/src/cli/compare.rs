//! `lcdrig compare`.

use std::path::PathBuf;

use super::characterize::Connection;
use super::options::open_target;
use super::output::deliver;
use crate::Error;
use crate::backend::target::Overrides;
use crate::device::compare::compare;
use crate::error::Status;
use crate::report::json_document;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Backends, chips or profile files. A `ref:` backend gives its profile; any other is measured first
    #[arg(value_name = "BACKEND", num_args = 2.., required = true)]
    subjects: Vec<String>,
    #[command(flatten)]
    connection: Connection,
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
    let Arguments { subjects, connection, json, html, markdown } = arguments;
    let (_, widest) = connection.resolve()?;
    let comparison = compare(subjects, widest, |name| open_target(name, &Overrides::default()))?;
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
