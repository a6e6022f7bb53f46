//! The options and the output that `replay` and `cosim` share.

use std::path::PathBuf;
use std::sync::Arc;

use lcdrig_model::{Conditions, Module, Rom};
use lcdrig_text::InputError;

use super::output::deliver;
use crate::Error;
use crate::backend::target::{oscillator, supply};
use crate::error::Status;
use crate::monitor::{Findings, RowCheck, Setup};
use crate::report::json_document;

#[derive(clap::Args)]
pub(super) struct Watching {
    /// The module: a name from `lcdrig list`, or a geometry
    #[arg(long, default_value = "16x2")]
    module: String,
    /// The controller: a chip or a profile file [default: the module's own, or hd44780u]
    #[arg(long)]
    chip: Option<String>,
    /// The controller's oscillator [default: 270kHz, and recorded reads may show any in its range]
    #[arg(long, value_name = "FREQUENCY")]
    fosc: Option<String>,
    /// The module's supply, which chooses the limits on timing
    #[arg(long, value_name = "VOLTAGE", default_value = "5V")]
    supply: String,
    /// The character ROM: a00 or a02
    #[arg(long)]
    rom: Option<String>,
    /// Fail unless row N, from 0, ends up showing TEXT; \xNN is a character code
    #[arg(long, num_args = 2, value_names = ["N", "TEXT"], allow_hyphen_values = true)]
    expect_row: Vec<String>,
    /// Save the traffic as a scenario, to run on any backend
    #[arg(long, visible_alias = "scenario", value_name = "FILE.lcd")]
    save: Option<PathBuf>,
    /// Write the report as JSON; - for standard output
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,
    /// Write the report as a page, with the screen over time
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// List more of the transfers
    #[arg(short, long)]
    verbose: bool,
}

impl Watching {
    /// `claimed` is the chip to use if the user names none.
    pub fn setup(&self, claimed: Option<&str>) -> Result<(Setup, Vec<RowCheck>), InputError> {
        let fosc = self.fosc.as_deref().map(oscillator).transpose()?;
        let conditions = Conditions { fosc, supply: supply(&self.supply)?, resolution: 0 };
        let module = Module::named(&self.module)?;
        let claimed = claimed.filter(|_| module.chip.is_none());
        let mut setup = Setup::new(module, self.chip.as_deref().or(claimed), conditions)?;
        setup.scripted = self.save.is_some();
        if let Some(rom) = &self.rom {
            Arc::make_mut(&mut setup.chip).rom = Rom::named(rom)?;
        }
        let checks = self.expect_row.chunks_exact(2).map(|pair| RowCheck::new(&pair[0], &pair[1], &setup));
        let checks = checks.collect::<Result<_, _>>()?;
        Ok((setup, checks))
    }

    pub fn deliver(&self, command: &str, mut findings: Findings, checks: Vec<RowCheck>) -> Result<Status, Error> {
        findings.check_rows(checks);
        let scenario = findings.take_scenario().transpose();
        let save = self.save.clone().filter(|_| scenario.is_ok());
        deliver(
            &findings.to_terminal(self.verbose),
            &[
                (&self.json, &|| json_document(command, &findings)),
                (&self.html, &|| findings.to_html(command)),
                (&save, &|| scenario.clone().ok().flatten().unwrap_or_default()),
            ],
        )?;
        scenario?;
        Ok(findings.status())
    }
}
