//! `frfit run`.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Args;
use frfit_core::{Engine, Problem, StopReason};
use indicatif::{ProgressBar, ProgressStyle};

use super::{PipelineArguments, output};
use crate::{Error, RunResult, store};

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    source: PipelineArguments,
    /// The run folder [default: runs/NAME beside the pipeline NAME.yaml]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

impl Run {
    pub(super) fn execute(self) -> Result<(), Error> {
        let update = self.source.load()?.update()?;

        let folder = self.out.unwrap_or_else(|| default_folder(&self.source.pipeline));
        let problem = update.problem().clone();
        let mut update = update.in_folder(&folder).cancelled_by(interruption());
        if !self.quiet {
            let mut progress = Progress::default();
            update = update.observed_by(move |engine| progress.show(engine));
        }
        let result = update.run()?;
        output::print(&summary(&problem, &result, &folder))?;
        if result.stop == StopReason::Interrupted { Err(Error::Interrupted) } else { Ok(()) }
    }
}

pub(super) fn default_folder(file: &Path) -> PathBuf {
    file.with_file_name("runs").join(file.file_stem().unwrap_or_default())
}

/// A flag that Ctrl-C sets. A second Ctrl-C ends the process at once.
pub(super) fn interruption() -> Arc<AtomicBool> {
    let flag = Arc::new(AtomicBool::new(false));
    let raised = flag.clone();
    // This fails only where a signal is ignored or handled already, as under `nohup`.
    ctrlc::try_set_handler(move || {
        if raised.swap(true, Ordering::Relaxed) {
            std::process::exit(1);
        }
    })
    .ok();
    flag
}

/// A bar on a terminal, and a line per solve in a log.
#[derive(Default)]
struct Progress {
    bar: Option<ProgressBar>,
}

impl Progress {
    fn show(&mut self, engine: &Engine) {
        let spent = engine.solves().len();
        let Some(bar) = &self.bar else {
            if spent > 0 {
                output::note(&format!("carrying on from {spent} stored solves"));
            }
            let style =
                ProgressStyle::with_template("{bar:30} {pos}/{len} solves  {elapsed}  {msg}");
            let bar = ProgressBar::new(engine.budget() as u64)
                .with_style(style.expect("the template is valid"));
            bar.set_position(spent as u64);
            bar.enable_steady_tick(Duration::from_millis(500));
            self.bar = Some(bar);
            return;
        };
        let best = engine
            .history()
            .last()
            .map(|last| format!("best log-posterior {:.3}", last.log_posterior));
        bar.set_position(spent as u64);
        bar.set_message(best.clone().unwrap_or_default());
        if let Some(Err(error)) = engine.solves().last().map(|solve| &solve.outcome) {
            let log = error
                .log
                .as_ref()
                .map(|log| format!("\n(files in {})", log.display()))
                .unwrap_or_default();
            bar.suspend(|| {
                output::note(&output::printable(&format!("solve {spent} failed: {error}{log}")))
            });
        } else if !std::io::stderr().is_terminal() {
            output::note(&format!(
                "solve {spent}/{}: {}",
                engine.budget(),
                best.unwrap_or_default()
            ));
        }
    }
}

fn summary(problem: &Problem, result: &RunResult, folder: &Path) -> String {
    let mut rows =
        vec![["parameter", "prior mean", "prior sd", "MAP", "change"].map(String::from).to_vec()];
    for (prior, (name, &map)) in problem.space().priors().iter().zip(&result.map) {
        let (mean, sd) = prior.moments();
        let change = if mean.abs() > sd {
            format!("{:+.1} %", 100.0 * (map - mean) / mean.abs())
        } else {
            format!("{:+.2} sd", (map - mean) / sd)
        };
        rows.push(vec![
            name.clone(),
            output::number(mean),
            output::number(sd),
            output::number(map),
            change,
        ]);
    }
    let warnings: String =
        result.warnings.iter().map(|warning| format!("Warning: {}\n", warning.message)).collect();
    let failures =
        if result.failures > 0 { format!(" ({} failed)", result.failures) } else { String::new() };
    format!(
        "{}\nStopped after {} solves{failures}: {}.\n{warnings}Result: {}\n",
        output::table(&rows, 1),
        result.evaluations,
        result.stop,
        folder.join(store::RESULT).display()
    )
}
