//! What the Python package needs besides the public API. It may change in any release.

mod session;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde::Serialize;
use serde_json::Value;

pub use self::session::Session;
pub use crate::cli::{EndWhenFull, run_command};
pub use crate::pipeline::GivenData;
use crate::pipeline::PipelineFile;
pub use crate::store::set_program;
use crate::study::{Execution, Study};
use crate::yaml::Document;
use crate::{Engine, Error, RunResult, Update};

/// A pipeline or a study: a file, or nothing, with changes laid over it.
#[derive(Default)]
pub struct Options {
    /// The file.
    pub file: Option<PathBuf>,
    /// Each new value, with the keys that lead to it. Null removes the key.
    pub changes: Vec<(Vec<String>, Value)>,
}

impl Options {
    fn document(&self) -> Result<Document, Error> {
        let mut document =
            self.file.as_deref().map_or_else(|| Ok(Document::empty()), Document::load)?;
        for (path, value) in &self.changes {
            document.set_at(path.clone(), value.clone(), String::new())?;
        }
        Ok(document)
    }

    fn with_data(&self, data: Option<&GivenData>) -> Result<Document, Error> {
        let mut document = self.document()?;
        if let Some(data) = data {
            document.set_at(vec!["data".to_owned()], data.section.clone(), String::new())?;
        }
        Ok(document)
    }

    /// The update, and the notes on its input.
    fn update(&self, data: Option<Arc<GivenData>>) -> Result<(Update, Vec<String>), Error> {
        let pipeline = PipelineFile::new(self.with_data(data.as_deref())?, data)?;
        let update = pipeline.update()?;
        let notes = pipeline.options.data.notes().iter().cloned().chain(update.model_notes());
        let notes = notes.map(|note| format!("note: {note}")).collect();
        Ok((update, notes))
    }
}

/// How far a run or a study has come.
#[derive(Default, Serialize)]
pub struct Progress {
    done: usize,
    total: usize,
    status: String,
    /// What is to be shown, and to stay.
    lines: Vec<String>,
}

impl Progress {
    fn of(engine: &Engine, lines: Vec<String>) -> Self {
        let status = crate::update::status(engine);
        Self { done: engine.solves().len(), total: engine.budget(), status, lines }
    }
}

/// Where and how a run or a study is carried out.
pub struct Job {
    /// Its folder.
    pub folder: PathBuf,
    /// How many solves, or runs of a study, go on at once.
    pub jobs: usize,
    /// Ends it.
    pub cancelled: Arc<AtomicBool>,
    /// Is told of each step.
    pub progress: Box<dyn Fn(Progress) + Send + Sync>,
}

impl Job {
    /// As `frfit run`.
    pub fn run(self, pipeline: &Options, data: Option<Arc<GivenData>>) -> Result<(), Error> {
        let (update, mut notes) = pipeline.update(data)?;
        let (mut notices, progress) = (update.notices(), self.progress);
        let observer = move |engine: &Engine| {
            progress(Progress::of(engine, notes.drain(..).chain(notices.next(engine)).collect()));
        };
        let update = update.in_folder(self.folder).with_jobs(self.jobs);
        update.cancelled_by(self.cancelled).observed_by(observer).run().map(drop)
    }

    /// As `frfit study`, on the pipeline `base` if the study is no file. Gives the summary.
    pub fn study(
        self,
        study: &Options,
        base: &Options,
        data: Option<Arc<GivenData>>,
    ) -> Result<Value, Error> {
        let base = study.file.is_none().then(|| base.with_data(data.as_deref())).transpose()?;
        let study = Study::new(study.document()?, base, data)?;
        let done = std::sync::Mutex::new(0..);
        let progress = |status: &str| {
            let done = 1 + done.lock().ok().and_then(|mut count| count.next()).unwrap_or(0);
            (self.progress)(Progress {
                done,
                total: study.runs(),
                status: status.into(),
                lines: vec![],
            });
        };
        let (folder, cancelled) = (&self.folder, self.cancelled.clone());
        let summary =
            study.run(&Execution { folder, jobs: self.jobs, cancelled, progress: &progress })?;
        Ok(serde_json::json!({"text": crate::cli::study_table(&summary), "summary": summary}))
    }
}

/// The folder that the command line takes for this pipeline or study.
pub fn default_folder(file: &Path) -> PathBuf {
    crate::cli::default_folder(file)
}

/// Why a run ended and whether it has converged, in words.
pub fn verdict(result: &RunResult) -> String {
    result.verdict()
}
