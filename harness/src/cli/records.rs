//! `lcdrig records`.

use std::path::PathBuf;

use super::output::deliver;
use crate::Error;
use crate::device::records::summarize;
use crate::error::Status;
use crate::report::json_document;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A folder that `validate --record` has written to
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Write a row for each record as CSV; - for standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the sum as JSON; - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub(super) fn run(Arguments { folder, csv, json }: Arguments) -> Result<Status, Error> {
    let summary = summarize(&folder)?;
    deliver(&summary.to_terminal(), &[(&csv, &|| summary.to_csv()), (&json, &|| json_document("records", &summary))])?;
    Ok(Status::Success)
}
