//! `lcdrig identify`.

use std::path::PathBuf;

use lcdrig_model::Profile;
use lcdrig_model::profile::Grade;
use lcdrig_text::{InputError, Source};

use super::characterize::Fitting;
use super::options::open_target;
use super::output::deliver;
use crate::Error;
use crate::backend::target::Overrides;
use crate::device::Halt;
use crate::device::characterize::Extent;
use crate::device::identify::Ranking;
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
    fitting: Fitting,
    /// Write the ranking as JSON; - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
}

fn load(paths: &[PathBuf]) -> Result<Vec<Profile>, InputError> {
    let mut chips = Profile::CHIPS.into_iter().map(Profile::built_in).collect::<Result<Vec<_>, _>>()?;
    for path in paths {
        let files: Vec<_> = if path.is_dir() {
            let entries = walkdir::WalkDir::new(path).max_depth(1).sort_by_file_name().into_iter().flatten();
            entries
                .map(|entry| entry.into_path())
                .filter(|file| file.extension().is_some_and(|it| it == "toml"))
                .collect()
        } else {
            vec![path.clone()]
        };
        if files.is_empty() {
            let error = InputError::new(format!("{} holds no .toml file", path.display()));
            return Err(error.help("`lcdrig characterize` writes profiles"));
        }
        for file in files {
            let mut chip = Profile::parse(&Source::read(&file)?)?;
            if chips.iter().any(|other| other.name == chip.name) {
                chip.name = file.display().to_string();
            }
            chips.push(chip);
        }
    }
    Ok(chips)
}

pub(super) fn run(arguments: Arguments) -> Result<Status, Error> {
    let Arguments { backend, profiles, fitting, json } = arguments;
    let chips = load(&profiles)?;
    let addresses = chips.iter().flat_map(|chip| &chip.addresses).any(|fact| fact.grade != Grade::Unknown);
    fitting.resolve()?;
    let mut target = open_target(&backend, &Overrides::default())?;
    let ranking = match fitting.measure(&mut target, Extent { addresses, slow_things: false }) {
        Ok(measured) => Ranking::new(&backend, &measured, &chips),
        Err(Halt::Faulty(cause)) => Ranking::of_faulty(&backend, &cause),
        Err(Halt::Other(error)) => return Err(error),
    };
    deliver(&ranking.to_terminal(), &[(&json, &|| json_document("identify", &ranking))])?;
    Ok(if ranking.candidates.is_empty() { Status::Found } else { Status::Success })
}
