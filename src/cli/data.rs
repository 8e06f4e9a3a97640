//! `frfit data`.

use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::Error;

#[derive(Args)]
pub(super) struct Data {
    /// A measurement file
    file: PathBuf,
}

impl Data {
    pub(super) fn execute(self) -> Result<(), Error> {
        let rows = frfit_formats::read_tidy(&self.file)?;
        output::to_stdout(|out| {
            frfit_formats::write_tidy(out, rows.iter().map(|row| (&row.observation, &row.value)))
        })
    }
}
