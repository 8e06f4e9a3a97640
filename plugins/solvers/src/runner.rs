//! One start of an outside solver: a fresh folder, its input, the job, and its output.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use frfit_core::{ConfigError, Executor, Fault, Job, SolveContext, SolveError};

use crate::executors::Local;
use crate::process::{io_failure, was_ended_from_outside, with_last_words};

/// A program, and how to run it.
pub(crate) struct Runner {
    program: PathBuf,
    timeout_s: Option<f64>,
    pub(crate) keep_files: bool,
}

impl Runner {
    pub(crate) fn new(
        program: PathBuf,
        timeout_s: Option<f64>,
        keep_files: bool,
    ) -> Result<Self, ConfigError> {
        timeout_s.map_or(Ok(()), |timeout| ConfigError::require_positive("timeout_s", timeout))?;
        Ok(Self { program, timeout_s, keep_files })
    }

    /// Lets `prepare` write the input to a new folder, runs the program there, and lets `finish`
    /// read the result, given the exit code. A job that an earlier process started is taken
    /// over instead.
    pub(crate) fn solve<T>(
        &self,
        context: &SolveContext<'_>,
        arguments: impl FnOnce(&Path) -> Vec<OsString>,
        prepare: impl FnOnce(&Path) -> Result<(), SolveError>,
        finish: impl FnOnce(&Path, i32) -> Result<T, SolveError>,
    ) -> Result<T, SolveError> {
        let folder = std::path::absolute(context.folder)
            .map_err(|error| io_failure("find", context.folder, &error))?;
        let arguments = arguments(&folder);
        let executor = context.executor.unwrap_or(&Local {} as &dyn Executor);
        let job = Job::new(&self.program, &arguments, &folder, self.timeout_s);
        let start = || {
            if folder.exists() {
                // A job that is not ours must not write into the new folder.
                executor.attach(&job, &context.cancelled_when(&|| true));
                fs::remove_dir_all(&folder)
                    .map_err(|error| io_failure("clear", &folder, &error))?;
            }
            fs::create_dir_all(&folder).map_err(|error| io_failure("create", &folder, &error))?;
            prepare(&folder)?;
            executor.start(&job, context)
        };
        let ending =
            context.resumed.then(|| executor.attach(&job, context)).flatten().unwrap_or_else(start);
        let outcome = ending.and_then(|code| match was_ended_from_outside(code) {
            true => Err(with_last_words(
                &format!("the solver was killed by signal {}", code - 128),
                &folder,
            )
            .of(Fault::Passing)),
            false => finish(&folder, code),
        });
        outcome.map_err(|error| error.with_log(context.folder))
    }
}
