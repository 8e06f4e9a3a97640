//! The error of every reader.

use std::fmt;
use std::path::{Path, PathBuf};

/// A file that cannot be read, with the place and the cause.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub struct FileError {
    /// The file.
    pub file: PathBuf,
    /// The line, counted from 1, if the fault has one.
    pub line: Option<usize>,
    /// The cause.
    pub message: String,
    /// The way forward.
    pub help: Option<String>,
}

impl FileError {
    /// A fault of the whole file.
    pub fn new(file: &Path, message: impl fmt::Display) -> Self {
        Self { file: file.to_owned(), line: None, message: message.to_string(), help: None }
    }

    /// Names the line.
    #[must_use]
    pub fn on_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }

    /// Adds the way forward.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }
}

/// A file that an option names is at fault.
impl From<FileError> for frfit_core::ConfigError {
    fn from(error: FileError) -> Self {
        let mut converted = Self::new(error.to_string());
        converted.help = error.help;
        converted
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.file.display())?;
        if let Some(line) = self.line {
            write!(formatter, ":{line}")?;
        }
        write!(formatter, ": {}", self.message)
    }
}
