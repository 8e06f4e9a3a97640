//! Runs a solver's process: in a fresh folder, with its output in a log, and so that a timeout or
//! an interruption ends its children too.

use std::env;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use frfit_core::{ConfigError, SolveContext, SolveError};
use process_wrap::std::CommandWrap;

/// Holds the process's standard output and error.
pub(crate) const LOG: &str = "solver.log";
const QUOTED_BYTES: u64 = 2000;
const QUOTED_LINES: usize = 12;
const LONGEST_POLL: Duration = Duration::from_millis(100);

/// A program, and how to run it.
pub(crate) struct Runner {
    program: PathBuf,
    timeout_s: Option<f64>,
    keep_files: bool,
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

    /// Calls `solve` with a new, empty, absolute folder, which is kept if the solve fails.
    pub(crate) fn in_fresh_folder<T>(
        &self,
        context: &SolveContext<'_>,
        solve: impl FnOnce(&Path) -> Result<T, SolveError>,
    ) -> Result<T, SolveError> {
        let create = || {
            if context.folder.exists() {
                fs::remove_dir_all(context.folder)?;
            }
            fs::create_dir_all(context.folder)?;
            std::path::absolute(context.folder)
        };
        let folder = create().map_err(|error| io_failure("create", context.folder, &error))?;
        let outcome = solve(&folder).map_err(|error| error.with_log(context.folder));
        if outcome.is_ok() && !self.keep_files {
            // A folder that stays behind is no reason to lose the solve.
            fs::remove_dir_all(&folder).ok();
        }
        outcome
    }

    /// Runs the program in `folder`, and returns its exit code.
    pub(crate) fn run(
        &self,
        arguments: &[OsString],
        folder: &Path,
        context: &SolveContext<'_>,
    ) -> Result<i32, SolveError> {
        let failed = |error: io::Error| io_failure("run", &self.program, &error);
        let log = File::create(folder.join(LOG)).map_err(failed)?;
        let errors = log.try_clone().map_err(failed)?;
        let mut command = CommandWrap::with_new(&self.program, |command| {
            command
                .args(arguments)
                .current_dir(folder)
                .stdin(Stdio::null())
                .stdout(log)
                .stderr(errors);
        });
        #[cfg(unix)]
        command.wrap(process_wrap::std::ProcessGroup::leader());
        #[cfg(windows)]
        command.wrap(process_wrap::std::JobObject);
        let (mut child, started) = (command.spawn().map_err(failed)?, Instant::now());
        let cause = loop {
            if let Some(status) = child.try_wait().map_err(failed)? {
                return status.code().ok_or_else(|| {
                    with_last_words(&format!("the solver was killed ({status})"), folder)
                });
            }
            if let Some(limit) =
                self.timeout_s.filter(|&limit| started.elapsed().as_secs_f64() > limit)
            {
                break format!("the solver did not finish in {limit} s");
            }
            if !context
                .wait((started.elapsed() / 50 + Duration::from_micros(200)).min(LONGEST_POLL))
            {
                break "the solver was interrupted".to_owned();
            }
        };
        child.kill().map_err(failed)?;
        Err(with_last_words(&cause, folder))
    }
}

pub(crate) fn io_failure(action: &str, path: &Path, error: &io::Error) -> SolveError {
    SolveError::new(format!("cannot {action} {}: {error}", path.display()))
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
        let (mut log, mut bytes) = (File::open(folder.join(LOG))?, Vec::new());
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
