//! The errors of a whole run.

use std::fmt;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use frfit_core::{ConfigError, Fault, MethodError, SolveError};
use frfit_formats::FileError;
use thiserror::Error;

/// Why frfit could not do what it was asked.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum Error {
    /// The user's input is at fault.
    #[error(transparent)]
    Input(Box<InputError>),
    /// A file could not be written or read.
    #[error("cannot {action} {}: {cause}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        cause: io::Error,
    },
    /// The method failed.
    #[error("the method failed: {0}")]
    Method(#[from] MethodError),
    /// The model gave no result at all, or cannot be solved until the user acts.
    #[error("{}", solver_message(.0))]
    Solver(#[from] SolveError),
    /// The user ended the run before it was done.
    #[error("interrupted")]
    Interrupted,
}

fn solver_message(error: &SolveError) -> String {
    if error.fault == Fault::Fatal {
        error.to_string()
    } else {
        format!("no solve succeeded; the last one failed because {error}")
    }
}

impl Error {
    /// For `map_err` on an `action` with `path`.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl Fn(io::Error) -> Self + use<> {
        let path = path.to_owned();
        move |cause| Self::Io { action, path: path.clone(), cause }
    }
}

/// A fault in a pipeline, a data file or the command line.
#[derive(Debug, Error)]
#[non_exhaustive]
pub struct InputError {
    /// The file and line, or the argument, that is at fault; empty if there is none.
    pub place: String,
    /// The cause.
    pub message: String,
    /// The way forward.
    pub help: Option<String>,
    /// The file's text, and the bytes at fault.
    pub(crate) excerpt: Option<(String, Range<usize>)>,
}

impl InputError {
    pub(crate) fn new(place: impl fmt::Display, message: impl fmt::Display) -> Self {
        Self { place: place.to_string(), message: message.to_string(), help: None, excerpt: None }
    }

    pub(crate) fn help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = if self.place.is_empty() { "" } else { ": " };
        write!(formatter, "{}{separator}{}", self.place, self.message)
    }
}

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        Self::Input(error.into())
    }
}

impl From<ConfigError> for Error {
    fn from(error: ConfigError) -> Self {
        InputError::new("", &error).help(error.help).into()
    }
}

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        let line = error.line.map(|line| format!(":{line}")).unwrap_or_default();
        InputError::new(format!("{}{line}", error.file.display()), error.message)
            .help(error.help)
            .into()
    }
}
