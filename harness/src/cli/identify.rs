//! `lcdrig identify`.

use std::path::PathBuf;

use super::characterize::Connection;
use super::options::open_target;
use super::output::deliver;
use crate::Error;
use crate::backend::target::Overrides;
use crate::device::identify::{identify, load_chips};
use crate::error::Status;
use crate::report::json_document;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The backend to identify
    #[arg(short, long)]
    backend: String,
    /// A profile file, or a folder of them, to rank with the built-in chips; give it again for more
    #[arg(long = "profile", value_name = "PATH")]
    profiles: Vec<PathBuf>,
    #[command(flatten)]
    connection: Connection,
    /// Write the ranking as JSON; - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

pub(super) fn run(arguments: Arguments) -> Result<Status, Error> {
    let Arguments { backend, profiles, connection, json } = arguments;
    let (chips, (_, widest)) = (load_chips(&profiles)?, connection.resolve()?);
    let ranking = identify(&mut open_target(&backend, &Overrides::default())?, widest, &chips)?;
    deliver(&ranking.to_terminal(), &[(&json, &|| json_document("identify", &ranking))])?;
    Ok(if ranking.candidates.is_empty() { Status::Found } else { Status::Success })
}
