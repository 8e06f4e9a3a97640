//! Executors: where outside solvers run.

use std::ffi::OsString;
use std::fmt::Debug;
use std::path::Path;

use crate::{ConfigError, SolveContext, SolveError};

/// One start of an outside solver.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Job<'a> {
    /// The absolute path of the program.
    pub program: &'a Path,
    /// Its arguments, which no shell may interpret.
    pub arguments: &'a [OsString],
    /// The absolute folder in which it runs. Its output goes to [`Job::LOG`] there.
    pub folder: &'a Path,
    /// How many seconds it may run.
    pub timeout_s: Option<f64>,
}

impl<'a> Job<'a> {
    /// The file that takes the program's standard output and error.
    pub const LOG: &'static str = "solver.log";

    /// A job from its fields.
    pub fn new(
        program: &'a Path,
        arguments: &'a [OsString],
        folder: &'a Path,
        timeout_s: Option<f64>,
    ) -> Self {
        Self { program, arguments, folder, timeout_s }
    }
}

/// Runs outside solvers. Both methods wait for the job, end it if the solve is cancelled, and
/// return its exit code.
pub trait Executor: Send + Sync {
    /// Starts `job`.
    fn start(&self, job: &Job<'_>, context: &SolveContext<'_>) -> Result<i32, SolveError>;

    /// Takes over `job` from an earlier process that started it; `None` if it has to be started
    /// anew.
    fn attach(&self, job: &Job<'_>, context: &SolveContext<'_>) -> Option<Result<i32, SolveError>>;
}

/// The options of an [`Executor`].
#[typetag::serde(tag = "type")]
pub trait ExecutorConfig: Debug + Send + Sync {
    /// Checks the options.
    fn build(&self) -> Result<Box<dyn Executor>, ConfigError>;
}
