//! `frfit report`.

use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::Error;

#[derive(Args)]
pub(super) struct Report {
    /// The run folder; the run need not have finished
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

impl Report {
    pub(super) fn execute(self) -> Result<(), Error> {
        output::print(&format!("{}\n", crate::rebuild_report(self.folder)?.display()))
    }
}
