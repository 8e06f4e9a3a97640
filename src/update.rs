//! The driver: the one loop that joins engine, model and run folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use frfit_core::{
    Choice, ConfigError, Engine, Method, MethodError, Model, ModelConfig, ModelSetting, Next,
    Outcome, Physical, Problem, Solve, SolveContext, SolveError, StopReason,
};

use crate::pipeline::PipelineFile;
use crate::store::{self, Identity, Journal};
use crate::{Error, RunResult};

/// The result is rewritten no more often than this; the journal has every solve in any case.
const SAVE_INTERVAL: Duration = Duration::from_secs(1);

type Observer = Box<dyn FnMut(&Engine) + Send>;

/// A model that panics has failed this one solve.
pub(crate) fn solve_caught(
    model: &dyn Model,
    parameters: &Physical,
    context: &SolveContext<'_>,
) -> Outcome {
    MethodError::catching(|| model.solve(parameters, context))
        .unwrap_or_else(|error| Err(SolveError::new(error.message)))
}

/// A model update that is checked and ready to run.
pub struct Update {
    engine: Engine,
    model: Box<dyn Model>,
    identity: Identity,
    folder: Option<PathBuf>,
    observer: Observer,
    cancelled: Arc<AtomicBool>,
}

impl Update {
    /// An update of a model that is a plugin. Paths in its options are relative to the current folder.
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

    /// The update in a pipeline file, after `changes` of the form `path.to.key=value`.
    pub fn from_pipeline(file: impl AsRef<Path>, changes: &[&str]) -> Result<Self, Error> {
        PipelineFile::load(file.as_ref(), changes)?.update()
    }

    pub(crate) fn from_parts(engine: Engine, model: Box<dyn Model>, identity: Identity) -> Self {
        Self {
            engine,
            model,
            identity,
            folder: None,
            observer: Box::new(|_| ()),
            cancelled: Arc::default(),
        }
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        self.engine.problem()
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

    /// Runs until the method stops.
    pub fn run(mut self) -> Result<RunResult, Error> {
        let (mut journal, stored) = match &self.folder {
            Some(folder) => Journal::open(folder, &self.identity)
                .map(|(journal, solves)| (Some(journal), solves))?,
            None => (None, Vec::new()),
        };
        for solve in stored {
            self.engine.tell(solve)?;
        }
        let scratch =
            tempfile::tempdir().map_err(Error::io("create a folder in", &std::env::temp_dir()))?;
        let workplace = self.folder.as_deref().unwrap_or(scratch.path()).join("solves");
        let mut saved: Option<Instant> = None;
        let stop = loop {
            (self.observer)(&self.engine);
            let parameters = match self.engine.ask()? {
                Next::Solve(parameters) => parameters,
                Next::Stop(reason) => break reason,
                _ => unreachable!("the engine and this driver are released together"),
            };
            if saved.is_none_or(|saved| saved.elapsed() > SAVE_INTERVAL) {
                self.save(StopReason::Unfinished)?;
                saved = Some(Instant::now());
            }
            let folder = workplace.join(format!("{:04}", self.engine.solves().len() + 1));
            let cancelled = || self.cancelled.load(Ordering::Relaxed);
            let context = SolveContext::new(&folder).cancelled_when(&cancelled);
            if context.is_cancelled() {
                break StopReason::Interrupted;
            }
            let outcome = solve_caught(self.model.as_ref(), &parameters, &context);
            if outcome.is_err() && context.is_cancelled() {
                break StopReason::Interrupted;
            }
            let solve = Solve::new(parameters, outcome)
                .checked(self.problem().measurements().observations());
            journal.as_mut().map_or(Ok(()), |journal| journal.append(&solve))?;
            self.engine.tell(solve)?;
        };
        // Goes only if no solve left its files there.
        std::fs::remove_dir(workplace).ok();
        self.save(stop)?.ok_or_else(|| {
            match self.engine.solves().last().map(|solve| &solve.outcome) {
                Some(Err(error)) if stop != StopReason::Interrupted => error.clone().into(),
                _ => Error::Interrupted,
            }
        })
    }

    fn save(&self, stop: StopReason) -> Result<Option<RunResult>, Error> {
        let result = RunResult::new(&self.engine, stop);
        if let (Some(folder), Some(result)) = (&self.folder, &result) {
            let text = serde_json::to_string_pretty(result).expect("a result is plain data") + "\n";
            store::replace(&folder.join(store::RESULT), text.as_bytes())?;
        }
        Ok(result)
    }
}
