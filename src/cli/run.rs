//! `frfit run`.

use std::io::IsTerminal;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Args;
use frfit_core::Engine;
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::{RunArguments, output, summary};
use crate::Error;
use crate::update::{Notices, status};

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    run: RunArguments,
    /// How many solves go on at once; each may need a licence
    #[arg(long, short, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

impl Run {
    pub(super) fn execute(self) -> Result<(), Error> {
        let update = self.run.update()?;
        let flag = interruption();
        let mut update = update.with_jobs(self.jobs.get()).cancelled_by(flag.clone());
        let problem = update.problem().clone();
        if !self.quiet {
            let mut progress = Progress { bar: None, notices: update.notices() };
            update = update.observed_by(move |engine| progress.show(engine));
        }
        let result = update.run()?;
        output::print(&summary::text(&problem, &result, &self.run.folder()))?;
        if flag.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

pub(crate) fn default_folder(file: &Path) -> PathBuf {
    file.with_file_name("runs").join(file.file_stem().unwrap_or_default())
}

/// How long after a signal the process ends in any case. Solvers are ended, and searches and samplers
/// give up, well before; but a surrogate's fit, or a model inside frfit, may not look at the flag.
const DEADLINE: Duration = Duration::from_millis(1700);
const POLL: Duration = Duration::from_millis(50);

/// A flag that Ctrl-C sets. The process ends at the [`DEADLINE`], or at a second Ctrl-C.
pub(super) fn interruption() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // Without a handler the signal simply kills frfit, which loses nothing.
        signal_hook::flag::register_conditional_shutdown(signal, 1, flag.clone()).ok();
        signal_hook::flag::register(signal, flag.clone()).ok();
    }
    let watched = flag.clone();
    std::thread::spawn(move || {
        while !watched.load(Ordering::Relaxed) {
            std::thread::sleep(POLL);
        }
        std::thread::sleep(DEADLINE);
        output::note(&Error::Interrupted.to_string());
        std::process::exit(1);
    });
    flag
}

/// A bar on a terminal, and a line per solve in a log.
struct Progress {
    bar: Option<ProgressBar>,
    notices: Notices,
}

impl Progress {
    fn show(&mut self, engine: &Engine) {
        let (spent, budget) = (engine.solves().len(), engine.budget());
        let mut lines = self.notices.next(engine);
        let has_succeeded = engine.solves().last().is_some_and(|solve| solve.outcome.is_ok());
        if self.bar.is_some() && has_succeeded && !std::io::stderr().is_terminal() {
            lines.push(format!("solve {spent}/{budget}: {}", status(engine)));
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style =
                ProgressStyle::with_template("{bar:30} {pos}/{len} solves  {elapsed}  {msg}");
            let bar =
                ProgressBar::new(budget as u64).with_style(style.expect("the template is valid"));
            bar.enable_steady_tick(Duration::from_millis(500));
            bar
        });
        bar.set_position(spent as u64);
        bar.set_message(status(engine));
        bar.suspend(|| lines.iter().for_each(|line| output::note(&output::printable(line))));
    }
}
