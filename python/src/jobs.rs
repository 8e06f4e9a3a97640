//! Runs, studies and sessions. All release the GIL while they work.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use frfit::embedding::{self, GivenData, Job, Options};
use frfit::{ConfigError, Error};
use frfit_core::catching;
use pyo3::prelude::*;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::data::Data;
use crate::error::to_python;
use crate::guest::{Guests, with_guests};

pub(crate) fn parse<T: DeserializeOwned>(json: &str) -> PyResult<T> {
    serde_json::from_str(json).map_err(|error| to_python(ConfigError::new(error.to_string())))
}

pub(crate) fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("it is plain data")
}

/// Ends what it is given to.
#[pyclass(frozen, module = "frfit._core")]
#[derive(Default)]
pub(crate) struct Flag(Arc<AtomicBool>);

#[pymethods]
impl Flag {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn set(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// A pipeline or a study, with the objects that it names.
#[pyclass(frozen, module = "frfit._core")]
pub(crate) struct Request {
    options: Options,
    data: Option<Arc<GivenData>>,
    guests: Guests,
}

#[pymethods]
impl Request {
    #[new]
    fn new(
        file: Option<PathBuf>,
        changes: &str,
        data: Option<&Data>,
        guests: HashMap<String, Py<PyAny>>,
    ) -> PyResult<Self> {
        Ok(Self {
            options: Options { file, changes: parse(changes)? },
            data: data.map(|data| data.0.clone()),
            guests: guests.into_iter().map(|(name, guest)| (name, guest.into())).collect(),
        })
    }
}

impl Request {
    fn serve<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        py.detach(|| with_guests(&self.guests, || catching(work)?)?).map_err(to_python)
    }
}

fn job(folder: PathBuf, jobs: usize, cancelled: &Flag, progress: Py<PyAny>) -> Job {
    // The package only puts it into a queue.
    let progress = move |step| drop(Python::attach(|py| progress.call1(py, (json(&step),))));
    Job { folder, jobs, cancelled: cancelled.0.clone(), progress: Box::new(progress) }
}

#[pyfunction]
pub(crate) fn run(
    py: Python<'_>,
    pipeline: &Request,
    folder: PathBuf,
    jobs: usize,
    cancelled: &Flag,
    progress: Py<PyAny>,
) -> PyResult<()> {
    let job = job(folder, jobs, cancelled, progress);
    pipeline.serve(py, || job.run(&pipeline.options, pipeline.data.clone()))
}

/// `study` has the objects that either names. Gives the summary as JSON.
#[pyfunction]
pub(crate) fn study(
    py: Python<'_>,
    study: &Request,
    base: &Request,
    folder: PathBuf,
    jobs: usize,
    cancelled: &Flag,
    progress: Py<PyAny>,
) -> PyResult<String> {
    let job = job(folder, jobs, cancelled, progress);
    study.serve(py, || Ok(json(&job.study(&study.options, &base.options, base.data.clone())?)))
}

#[pyclass(frozen, module = "frfit._core")]
pub(crate) struct Session(Mutex<Option<embedding::Session>>);

impl Session {
    fn with<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut embedding::Session) -> Result<T, Error> + Send,
    ) -> PyResult<T> {
        let locked = || {
            let mut session = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            let session = session.as_mut().ok_or_else(|| ConfigError::new("the run is closed"))?;
            catching(|| work(session))?
        };
        py.detach(locked).map_err(to_python)
    }
}

#[pymethods]
impl Session {
    #[new]
    fn new(
        py: Python<'_>,
        pipeline: &Request,
        folder: PathBuf,
        cancelled: &Flag,
    ) -> PyResult<Self> {
        let (data, cancelled) = (pipeline.data.clone(), cancelled.0.clone());
        let open = || embedding::Session::open(&pipeline.options, data, &folder, cancelled);
        Ok(Self(Mutex::new(Some(pipeline.serve(py, open)?))))
    }

    fn ask(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |session| Ok(json(&session.ask()?)))
    }

    fn tell(&self, py: Python<'_>, point: &str, failure: Option<String>) -> PyResult<()> {
        let point = parse(point)?;
        self.with(py, |session| session.tell(&point, failure))
    }

    fn stop(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |session| Ok(json(&session.stop()?)))
    }

    fn save(&self, py: Python<'_>) -> PyResult<bool> {
        self.with(py, |session| session.save())
    }

    fn progress(&self, py: Python<'_>) -> PyResult<String> {
        self.with(py, |session| Ok(json(&session.progress())))
    }

    /// Frees the folder, once a call under way has ended.
    fn close(&self, py: Python<'_>) {
        py.detach(|| drop(self.0.lock().unwrap_or_else(PoisonError::into_inner).take()));
    }
}
