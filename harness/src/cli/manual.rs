//! `lcdrig manual` and `lcdrig completions`, which packagers use.

use std::path::Path;

use clap::{Command, CommandFactory};
use clap_complete::Shell;

use super::Cli;
use super::output::{print, save};
use crate::Error;
use crate::error::Status;

pub(super) fn completions(shell: Shell) -> Result<Status, Error> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "lcdrig", &mut script);
    print(&String::from_utf8_lossy(&script)).map(|()| Status::Success)
}

pub(super) fn pages(folder: &Path) -> Result<Status, Error> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    write_pages(&command, folder).map(|()| Status::Success)
}

fn write_pages(command: &Command, folder: &Path) -> Result<(), Error> {
    let page = clap_mangen::Man::new(command.clone());
    save(&folder.join(page.get_filename()), |out| page.render(out))?;
    command
        .get_subcommands()
        .filter(|command| !command.is_hide_set())
        .try_for_each(|command| write_pages(command, folder))
}
