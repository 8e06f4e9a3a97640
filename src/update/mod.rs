//! An update as a whole: engine, model and run folder.
//!
//! An [`Update`] says what is to be done. Opening its folder gives a [`Run`], which asks the engine
//! for points and keeps each solve in the journal. The [`Driver`] solves the model at those points,
//! and [`PostProcessing`] adds the posterior and the report to the result.

mod driver;
mod notices;
mod post_processing;
mod result;
mod run;
mod stored;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use frfit_core::{
    Choice, ConfigError, Engine, Executor, Inspection, Method, Model, ModelConfig, ModelSetting,
    Problem, StopReason,
};

use self::driver::Driver;
pub(crate) use self::notices::{Notices, status};
use self::post_processing::PostProcessing;
pub(crate) use self::run::{Asked, Run};
pub(crate) use self::stored::{Numbered, Stored};
use crate::posterior::Sampling;
use crate::report::Provenance;
use crate::store::{Identity, Key};
use crate::{Error, PosteriorOptions, RunResult};

type Observer = Box<dyn FnMut(&Engine) + Send>;

/// A model update that is checked and ready to run.
pub struct Update {
    engine: Engine,
    model: Arc<dyn Model>,
    identity: Identity,
    /// `None` for a problem or a method that is given as code, of which nothing tells a change.
    key: Option<Key>,
    /// `None` where only the MAP is wanted.
    post_processing: Option<PostProcessing>,
    folder: Option<PathBuf>,
    executor: Option<Box<dyn Executor>>,
    jobs: usize,
    observer: Observer,
    cancelled: Arc<AtomicBool>,
}

impl Update {
    /// An update of a model that is a plugin. Paths in its options are relative to the current
    /// folder.
    pub fn new(
        problem: Problem,
        model: impl Into<Choice<dyn ModelConfig>>,
        method: &Method,
        budget: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let model = model.into();
        let (measured, folder) = (problem.measurements(), Path::new(""));
        let setting = ModelSetting::new(
            problem.space().names(),
            measured.observations(),
            measured.kind(),
            folder,
        );
        let built = model.build(&setting).map_err(|error: ConfigError| error.at("model"))?;
        let identity = Identity::new(&problem, Some(&model), built.as_ref(), folder)?;
        Ok(Self::from_parts(Engine::new(problem, method, budget, seed)?, built, identity))
    }

    /// An update of a model that is given as code, such as a closure. frfit cannot notice if such
    /// a model changes between two runs in one folder.
    pub fn of_function(
        problem: Problem,
        model: impl Model + 'static,
        method: &Method,
        budget: usize,
        seed: u64,
    ) -> Result<Self, Error> {
        let identity = Identity::new(&problem, None, &model, Path::new(""))?;
        Ok(Self::from_parts(Engine::new(problem, method, budget, seed)?, Box::new(model), identity))
    }

    pub(crate) fn from_parts(engine: Engine, model: Box<dyn Model>, identity: Identity) -> Self {
        let model: Arc<dyn Model> = Arc::from(model);
        let engine = match model.superposition() {
            Some(superposition) => engine.with_superposition(superposition),
            None => engine,
        };
        let sampling =
            Sampling::new(&PosteriorOptions::default(), &model).expect("the defaults are valid");
        let update = Self {
            post_processing: None,
            engine,
            model,
            identity,
            key: None,
            folder: None,
            executor: None,
            jobs: 1,
            observer: Box::new(|_| ()),
            cancelled: Arc::default(),
        };
        update.processed_with(sampling, Provenance::default())
    }

    fn processed_with(self, sampling: Sampling, provenance: Provenance) -> Self {
        let may_be_outdated = self.may_be_outdated();
        Self {
            post_processing: Some(PostProcessing { sampling, provenance, may_be_outdated }),
            ..self
        }
    }

    /// Whether [`of_outdated_solves`](crate::checks::of_outdated_solves) applies to the model.
    pub(crate) fn may_be_outdated(&self) -> bool {
        self.identity.is_of_model("calculix") && self.model.superposition().is_some()
    }

    pub(crate) fn notices(&self) -> Notices {
        Notices::new(self.may_be_outdated())
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        self.engine.problem()
    }

    /// What the model says of its input.
    pub(crate) fn model_notes(&self) -> Vec<String> {
        self.model.notes()
    }

    pub(crate) fn identity(&self) -> &Identity {
        &self.identity
    }

    /// Keeps the solves and the result in `folder`, and carries on from any that it holds.
    #[must_use]
    pub fn in_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { folder: Some(folder.into()), ..self }
    }

    /// Calls `observer` at the start, and after each solve.
    #[must_use]
    pub fn observed_by(self, observer: impl FnMut(&Engine) + Send + 'static) -> Self {
        Self { observer: Box::new(observer), ..self }
    }

    /// Ends the run soon after `flag` is set, with the result so far.
    #[must_use]
    pub fn cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancelled: flag, ..self }
    }

    /// Keeps up to `jobs` solves going at once. The result then depends on the order in which they
    /// end.
    #[must_use]
    pub fn with_jobs(self, jobs: usize) -> Self {
        Self { jobs: jobs.max(1), ..self }
    }

    /// Lets `executor` run the model's programs.
    #[must_use]
    pub fn with_executor(self, executor: Box<dyn Executor>) -> Self {
        Self { executor: Some(executor), ..self }
    }

    /// Samples the posterior by these options instead of the default ones.
    pub fn with_posterior(mut self, options: &PosteriorOptions) -> Result<Self, ConfigError> {
        let provenance = self.post_processing.take().map(|old| old.provenance).unwrap_or_default();
        let sampling = Sampling::new(options, &self.model)?;
        Ok(self.processed_with(sampling, provenance))
    }

    pub(crate) fn made_from(mut self, provenance: Provenance, key: Option<Key>) -> Self {
        self.key = key;
        self.post_processing = self.post_processing.map(|old| PostProcessing { provenance, ..old });
        self
    }

    /// Without posterior and report.
    pub(crate) fn map_only(self) -> Self {
        Self { post_processing: None, ..self }
    }

    /// The run, for solves that are made elsewhere.
    pub(crate) fn open(self) -> Result<Run, Error> {
        let (folder, model) = (self.folder.as_deref(), self.model.clone());
        Run::open(self.engine, &self.identity, folder, self.key, model, self.post_processing)
    }

    /// Runs until the method stops.
    pub fn run(mut self) -> Result<RunResult, Error> {
        let problem = self.problem().clone();
        Inspection(&self.engine).interruption().follow(self.cancelled.clone());
        let is_interruption = |error: &Error| {
            matches!(error, Error::Method(_)) && self.cancelled.load(Ordering::Relaxed)
        };
        let (folder, model) = (self.folder.as_deref(), self.model.clone());
        let mut run =
            Run::open(self.engine, &self.identity, folder, self.key, model, self.post_processing)
                .map_err(|error| if is_interruption(&error) { Error::Interrupted } else { error })?;
        // It lists every observation.
        drop(self.identity);
        let scratch = self
            .folder
            .is_none()
            .then(tempfile::tempdir)
            .transpose()
            .map_err(Error::io("create a folder in", &std::env::temp_dir()))?;
        let workplace = self
            .folder
            .as_deref()
            .or(scratch.as_ref().map(AsRef::as_ref))
            .unwrap_or(Path::new(""))
            .join("solves");
        (self.observer)(&run.engine);
        let driver = Driver {
            model: self.model.as_ref(),
            executor: self.executor.as_deref(),
            observations: problem.measurements().observations(),
            workplace: &workplace,
            jobs: self.jobs,
            cancelled: &self.cancelled,
        };
        let stop = match driver.run(&mut run, &mut self.observer) {
            Err(error) if is_interruption(&error) => Ok(StopReason::Interrupted),
            other => other,
        };
        // Goes only if no solve left its files there.
        std::fs::remove_dir(&workplace).ok();
        let saved = run.save(*stop.as_ref().unwrap_or(&StopReason::Unfinished));
        let stop = stop?;
        saved?.ok_or_else(|| match run.engine.solves().last().map(|solve| &solve.outcome) {
            _ if stop == StopReason::Interrupted => Error::Interrupted,
            Some(Err(error)) => error.clone().into(),
            _ => ConfigError::new("all stored solves lie outside the prior")
                .help("raise it to go on")
                .at("budget")
                .into(),
        })
    }
}
