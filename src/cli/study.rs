//! `frfit study`.

use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::Args;
use indicatif::ProgressBar;

use super::{output, run};
use crate::yaml::Document;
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
        let study = study::Study::new(Document::load(&self.study)?, None, None)?;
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
        output::print(&format!("{}Tables and plot: {}\n", study_table(&summary?), folder.display()))
    }
}

pub(crate) fn study_table(summary: &study::Summary) -> String {
    let reference: Vec<String> =
        summary.reference.iter().map(|(name, value)| format!("{name}: {value:e}")).collect();
    let table = output::table(&summary.cells(), 2);
    format!("{table}\nMedians over the seeds. Reference: {{{}}}\n", reference.join(", "))
}
