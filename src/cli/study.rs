//! `frfit study`.

use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use indicatif::ProgressBar;

use super::{output, run};
use crate::{Error, study};

#[derive(Args)]
pub(super) struct Study {
    /// The study, a YAML file
    study: PathBuf,
    /// The study's folder [default: runs/NAME beside the study NAME.yaml]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many runs go on at once [default: the number of cores]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

impl Study {
    pub(super) fn execute(self) -> Result<(), Error> {
        let study = study::Study::load(&self.study)?;
        let folder = self.out.unwrap_or_else(|| run::default_folder(&self.study));
        let bar =
            if self.quiet { ProgressBar::hidden() } else { ProgressBar::new(study.runs() as u64) };
        let progress = |finished: &str| {
            bar.inc(1);
            if !self.quiet && !std::io::stderr().is_terminal() {
                output::note(&output::printable(finished));
            }
        };
        let jobs = self
            .jobs
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get);
        let summary = study.run(&study::Execution {
            folder: &folder,
            jobs,
            cancelled: run::interruption(),
            progress: &progress,
        });
        bar.finish_and_clear();
        let summary = summary?;
        let reference: Vec<String> =
            summary.reference.iter().map(|(name, value)| format!("{name}: {value:e}")).collect();
        output::print(&format!(
            "{}\nMedians over the seeds. Reference: {{{}}}\nTables and plot: {}\n",
            output::table(&summary.cells(), 2),
            reference.join(", "),
            folder.display()
        ))
    }
}
