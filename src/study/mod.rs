//! A study: its runs, and the reference MAP that judges them.

mod curves;
mod options;
mod tables;

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use frfit_core::{ConfigError, Physical, Problem, StopReason};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use self::curves::Comparison;
pub(crate) use self::options::StudyOptions;
pub(crate) use self::tables::Summary;
use crate::pipeline::PipelineFile;
use crate::yaml::Document;
use crate::{Error, RunResult, Update, store};

/// The reference run's budget, per parameter: enough for 50 Gauss-Newton steps.
const REFERENCE_SOLVES: usize = 200;

/// One run of a study.
struct Case {
    variant: usize,
    seed: u64,
    pipeline: PipelineFile,
}

pub(crate) struct Study {
    options: StudyOptions,
    document: Document,
    base: Document,
    /// The base pipeline's, in whose standard normal space errors are measured.
    problem: Problem,
    cases: Vec<Case>,
    given_reference: Option<Physical>,
}

/// How to run a study.
pub(crate) struct Execution<'a> {
    pub(crate) folder: &'a Path,
    pub(crate) jobs: usize,
    pub(crate) cancelled: Arc<AtomicBool>,
    /// Is told of each finished run, in words.
    pub(crate) progress: &'a (dyn Fn(&str) + Sync),
}

impl Study {
    /// Checks the study and all its pipelines, without solving.
    pub(crate) fn load(file: &Path) -> Result<Self, Error> {
        let document = Document::load(file)?;
        let options: StudyOptions = document.read()?;
        options.check().map_err(|error| document.locate(error))?;
        let pipeline = document.folder().join(&options.pipeline);
        if !pipeline.is_file() {
            return Err(document.locate(
                ConfigError::new(format!("there is no file `{}`", options.pipeline.display()))
                    .at("pipeline"),
            ));
        }
        let base = Document::load(&pipeline)?;
        let problem = PipelineFile::new(base.clone())?.update()?.problem().clone();
        let space = problem.space();
        let given_reference = options.reference.as_ref().map(|given| {
            if let Some(name) = space.names().iter().find(|name| !given.contains_key(*name)) {
                return Err(ConfigError::new(format!("`{name}` has no value")));
            }
            space.point_from(given, space.median())
        });
        let given_reference =
            given_reference.transpose().map_err(|error| document.locate(error.at("reference")))?;
        let mut study =
            Self { options, document, base, problem, cases: Vec::new(), given_reference };
        for variant in 0..study.options.variants.len() {
            study.cases.extend(study.cases_of(variant)?);
        }
        Ok(study)
    }

    pub(crate) fn runs(&self) -> usize {
        self.cases.len()
    }

    fn cases_of(&self, variant: usize) -> Result<Vec<Case>, Error> {
        let (name, options) =
            self.options.variants.get_index(variant).expect("counted by the caller");
        let mut changed = self.base.clone();
        for (path, value) in &options.set {
            changed.set_value(
                path,
                value.clone(),
                self.document.place(&["variants", name, "set", path]),
            )?;
        }
        let sizes = options
            .fixed_design
            .iter()
            .map(Some)
            .chain(options.fixed_design.is_empty().then_some(None));
        let mut cases = Vec::new();
        for size in sizes {
            for &seed in &self.options.seeds {
                let (mut document, place) =
                    (changed.clone(), self.document.place(&["variants", name, "fixed_design"]));
                document.set_value("seed", seed.into(), place.clone())?;
                if let Some(&size) = size {
                    document.set_default("design", "lhs".into());
                    document.set_value("design.size", size.into(), place.clone())?;
                    document.set_value("budget", size.into(), place)?;
                }
                let pipeline = PipelineFile::new(document)?;
                if seed == self.options.seeds[0]
                    && pipeline.update()?.problem().space().names() != self.problem.space().names()
                {
                    let error =
                        ConfigError::new("a variant must keep the base pipeline's parameters");
                    return Err(self.document.locate(error.at(name).at("variants")));
                }
                cases.push(Case { variant, seed, pipeline });
            }
        }
        Ok(cases)
    }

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
        let (waiting, failed) = (Mutex::new(self.cases.iter().enumerate()), AtomicBool::new(false));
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
        let changes: [(&str, Value); 5] = [
            ("surrogate", json!({"type": "none", "start": best.simple_reward})),
            ("optimizer", json!({"type": "multi_start", "samples": 0, "starts": 1})),
            ("budget", (REFERENCE_SOLVES * (best.map.len() + 1)).into()),
            ("design", Value::Null),
            ("acquisition", Value::Null),
        ];
        let mut document = self.base.clone();
        changes.into_iter().try_for_each(|(path, value)| {
            document.set_value(path, value, self.document.place(&[]))
        })?;
        Ok(run_once(&PipelineFile::new(document)?, "reference", execution)?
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
    let stored = fs::read(folder.join(store::RESULT))
        .ok()
        .and_then(|bytes| serde_json::from_slice::<RunResult>(&bytes).ok());
    let finished = |result: &RunResult| {
        matches!(result.stop, StopReason::Budget | StopReason::Converged | StopReason::PoorFit)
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
