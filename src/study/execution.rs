//! Runs a study's cases, and finds the reference MAP that judges them.

use super::curves::Comparison;
use super::{Case, Study, Summary, tables};
use crate::pipeline::PipelineFile;
use crate::{Error, RunResult, Update, store};
use frfit_core::{Physical, StopReason};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

/// The reference run's budget, per parameter: enough for 50 Gauss-Newton steps.
const REFERENCE_SOLVES: usize = 200;
/// The tolerances of a reference that is found on a surrogate, a tenth of the usual ones, and its
/// solves per parameter.
const TIGHT_DEVIATIONS: f64 = 2e-3;
const TIGHT_SHARE: f64 = 5e-5;
const TIGHT_SOLVES: usize = 20;

/// How to run a study.
pub(crate) struct Execution<'a> {
    pub(crate) folder: &'a Path,
    pub(crate) jobs: usize,
    pub(crate) cancelled: Arc<AtomicBool>,
    /// Is told of each finished run, in words.
    pub(crate) progress: &'a (dyn Fn(&str) + Sync),
}

impl Study {
    /// Runs what is not yet done, and writes the tables and the plot.
    pub(crate) fn run(&self, execution: &Execution<'_>) -> Result<Summary, Error> {
        let results = self.run_cases(execution)?;
        let reference = match &self.given_reference {
            Some(given) => given.clone(),
            None => self.find_reference(&results, execution)?,
        };
        let runs =
            self.cases.iter().zip(&results).map(|(case, result)| (case.variant, case.seed, result));
        let comparison = Comparison::new(&self.options, self.problem.space(), &reference, runs);
        let summary = Summary::new(&comparison, self.problem.space().named(&reference));
        store::replace(
            &execution.folder.join("convergence.csv"),
            &tables::errors_csv(&comparison),
        )?;
        store::replace(&execution.folder.join("summary.csv"), &summary.csv())?;
        store::replace(
            &execution.folder.join("convergence.svg"),
            comparison.plot().svg().as_bytes(),
        )?;
        Ok(summary)
    }

    fn run_cases(&self, execution: &Execution<'_>) -> Result<Vec<RunResult>, Error> {
        let waiting = Mutex::new(self.cases.iter().enumerate());
        let failed = AtomicBool::new(false);
        let work = || {
            let next = || waiting.lock().ok()?.next().filter(|_| !failed.load(Ordering::Relaxed));
            let run = |(position, case): (usize, &Case)| {
                let name =
                    self.options.variants.get_index(case.variant).map_or("", |(name, _)| name);
                let result =
                    run_once(&case.pipeline, &format!("{name} seed {}", case.seed), execution);
                match &result {
                    Ok(result) => (execution.progress)(&format!(
                        "{name}, seed {}: {} solves",
                        case.seed, result.evaluations
                    )),
                    Err(_) => failed.store(true, Ordering::Relaxed),
                }
                (position, result)
            };
            std::iter::from_fn(next).map(run).collect::<Vec<_>>()
        };
        let mut results: Vec<_> = std::thread::scope(|scope| {
            let workers: Vec<_> =
                (0..execution.jobs.min(self.cases.len())).map(|_| scope.spawn(work)).collect();
            workers
                .into_iter()
                .flat_map(|worker| {
                    worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
                })
                .collect()
        });
        results.sort_by_key(|(position, _)| *position);
        results.into_iter().map(|(_, result)| result).collect()
    }

    fn find_reference(
        &self,
        results: &[RunResult],
        execution: &Execution<'_>,
    ) -> Result<Physical, Error> {
        let height = |result: &&RunResult| {
            result.history.last().and_then(|last| last.log_posterior).unwrap_or(f64::NEG_INFINITY)
        };
        let best = results
            .iter()
            .max_by(|a, b| height(a).total_cmp(&height(b)))
            .expect("a study has runs");
        let base = PipelineFile::new(self.base.clone(), self.data.clone())?.update()?;
        let budget = |solves: usize| ("budget", Value::from(solves * (best.map.len() + 1)));
        let mut changes = vec![("design", Value::Null), ("acquisition", Value::Null)];
        if base.problem().error_model().unknowns().is_empty() {
            changes.extend([
                ("surrogate", json!({"type": "none", "start": best.simple_reward})),
                ("optimizer", json!({"type": "multi_start", "samples": 0, "starts": 1})),
                budget(REFERENCE_SOLVES),
            ]);
        } else {
            // The unknowns can only be estimated on a surrogate.
            let stop =
                json!({"type": "converged", "deviations": TIGHT_DEVIATIONS, "share": TIGHT_SHARE});
            changes.extend([
                ("surrogate", Value::Null),
                ("optimizer", Value::Null),
                ("stop", stop),
                budget(TIGHT_SOLVES),
            ]);
        }
        let mut document = self.base.clone();
        changes.into_iter().try_for_each(|(path, value)| {
            document.set_value(path, value, self.document.place(&[]))
        })?;
        Ok(run_once(&PipelineFile::new(document, self.data.clone())?, "reference", execution)?
            .map
            .into_values()
            .collect())
    }
}

/// The result of `pipeline`: from its folder if it has finished there, else by running it.
fn run_once(
    pipeline: &PipelineFile,
    name: &str,
    execution: &Execution<'_>,
) -> Result<RunResult, Error> {
    let update = pipeline.update()?;
    let folder = execution.folder.join("runs").join(folder_name(name, pipeline, &update));
    let stored = RunResult::load(&folder).ok();
    let finished = |result: &RunResult| {
        matches!(
            result.stop,
            StopReason::Budget
                | StopReason::Converged
                | StopReason::PoorFit
                | StopReason::Rule
                | StopReason::FailureRegion
        )
    };
    let result = match stored.filter(finished) {
        Some(result) => result,
        None => {
            update.map_only().in_folder(folder).cancelled_by(execution.cancelled.clone()).run()?
        }
    };
    if finished(&result) { Ok(result) } else { Err(Error::Interrupted) }
}

/// Ends in a hash of all that the run depends on: a changed variant must not inherit solves that
/// another method chose.
fn folder_name(name: &str, pipeline: &PipelineFile, update: &Update) -> PathBuf {
    let measured: Vec<[f64; 2]> =
        update.problem().measurements().values().iter().map(|value| [value.re, value.im]).collect();
    let hash = format!(
        "{:x}",
        Sha256::digest(json!([pipeline.options, update.identity(), measured]).to_string())
    );
    let plain: String =
        name.chars().take(60).map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).collect();
    format!("{}-{}", plain.trim_matches('-'), &hash[..10]).into()
}
