//! One start of an outside solver: a fresh folder, its input, the job, and its output.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use frfit_core::{ConfigError, Executor, Fault, Job, SolveContext, SolveError};

use crate::executors::Local;

const QUOTED_BYTES: u64 = 2000;
const QUOTED_LINES: usize = 12;

/// Whether this is how a shell reports SIGHUP, SIGKILL or SIGTERM.
pub(crate) fn was_ended_from_outside(code: i32) -> bool {
    cfg!(unix) && [129, 137, 143].contains(&code)
}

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

/// No other solve would fare better, as on a full disk.
pub(crate) fn io_failure(action: &str, path: &Path, error: &io::Error) -> SolveError {
    SolveError::new(format!("cannot {action} {}: {error}", path.display())).of(Fault::Fatal)
}

pub(crate) fn write(
    folder: &Path,
    name: &str,
    contents: impl AsRef<[u8]>,
) -> Result<(), SolveError> {
    fs::write(folder.join(name), contents)
        .map_err(|error| io_failure("write", &folder.join(name), &error))
}

/// The text of a file that the solver may not have written.
pub(crate) fn read(folder: &Path, name: &str) -> String {
    frfit_formats::decode(fs::read(folder.join(name)).unwrap_or_default())
}

/// The executable `name`: on the `PATH` if it is a bare name, else relative to `folder`.
pub(crate) fn find_program(name: &Path, folder: &Path) -> Result<PathBuf, ConfigError> {
    let found = which::which_in(name, env::var_os("PATH"), folder)
        .ok()
        .and_then(|found| std::path::absolute(found).ok());
    found.ok_or_else(|| ConfigError::new(format!("there is no executable `{}`", name.display())))
}

/// `cause`, followed by the end of the solver's log.
pub(crate) fn with_last_words(cause: &str, folder: &Path) -> SolveError {
    let read_end = || {
        let (mut log, mut bytes) = (File::open(folder.join(Job::LOG))?, Vec::new());
        log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(QUOTED_BYTES)))?;
        log.read_to_end(&mut bytes).map(|_| bytes)
    };
    let text = frfit_formats::decode(read_end().unwrap_or_default());
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    SolveError::new(match &lines[lines.len().saturating_sub(QUOTED_LINES)..] {
        [] => cause.to_owned(),
        last => format!("{cause}; its last output:\n{}", last.join("\n")),
    })
}
