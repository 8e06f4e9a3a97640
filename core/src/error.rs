//! The errors that plugins return: of their options, of a solve, and of the method's numerics.

use std::fmt::Display;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use thiserror::Error;

use crate::suggestion;

/// An option that cannot be used. `path` leads to it, so that the loader can name its line.
#[derive(Clone, Debug, Error)]
#[error("{}{}{message}", path.join("."), if path.is_empty() { "" } else { ": " })]
#[non_exhaustive]
pub struct ConfigError {
    /// Keys and list positions, outermost first.
    pub path: Vec<String>,
    /// The cause.
    pub message: String,
    /// The way forward.
    pub help: Option<String>,
}

impl ConfigError {
    /// An error of the whole section; [`at`](Self::at) narrows it to a key.
    pub fn new(message: impl Into<String>) -> Self {
        Self { path: Vec::new(), message: message.into(), help: None }
    }

    /// `name` is not one of `known`, which are each a `what`.
    pub fn unknown<S: AsRef<str>>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Self {
        Self::new(format!("unknown {what} `{name}`")).help(suggestion(name, known))
    }

    /// Puts `key` in front of the path.
    #[must_use]
    pub fn at(mut self, key: impl Display) -> Self {
        self.path.insert(0, key.to_string());
        self
    }

    /// Adds the way forward.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Refuses the `value` of `key` unless `holds`; `rule` completes "must be ...".
    pub fn require(holds: bool, key: &str, rule: &str, value: impl Display) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(format!("must be {rule}, not {value}")).at(key)) }
    }

    /// Refuses a `value` of `key` that is not a positive, finite number.
    pub fn require_positive(key: &str, value: f64) -> Result<(), Self> {
        Self::require(value > 0.0 && value.is_finite(), key, "positive", value)
    }

    /// Refuses a count outside `min..=max`.
    pub fn require_count(key: &str, value: usize, min: usize, max: usize) -> Result<(), Self> {
        Self::require((min..=max).contains(&value), key, &format!("from {min} to {max}"), value)
    }
}

/// A solve that gave no usable result. The run records it and goes on.
#[derive(Clone, Debug, Error, PartialEq)]
#[error("{message}")]
#[non_exhaustive]
pub struct SolveError {
    /// The cause, in the solver's own words where there are any.
    pub message: String,
    /// The folder that holds the solver's input and log.
    pub log: Option<PathBuf>,
    /// Whether trying again can help.
    pub fault: Fault,
}

/// What a failed solve says about solving again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fault {
    /// It may or may not be due to the parameters, as with most crashes.
    #[default]
    Unknown,
    /// It is not due to them, as when a node goes down.
    Passing,
    /// The same parameters would fail again.
    Lasting,
    /// No solve can work until the user acts. The run ends, and the solve does not count.
    Fatal,
}

impl SolveError {
    /// A failure with this cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), log: None, fault: Fault::Unknown }
    }

    /// Says whether trying again can help.
    #[must_use]
    pub fn of(self, fault: Fault) -> Self {
        Self { fault, ..self }
    }

    /// Names the folder that holds the solver's log.
    #[must_use]
    pub fn with_log(mut self, folder: impl Into<PathBuf>) -> Self {
        self.log = Some(folder.into());
        self
    }
}

/// A part of the method could not do its job. The run ends; its solves are kept.
#[derive(Clone, Debug, Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct MethodError {
    /// The cause.
    pub message: String,
}

impl MethodError {
    /// An error with this cause.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into() }
    }

    /// Ends a method that cannot return an error. The engine returns it from `ask` or `tell`.
    pub fn raise(self) -> ! {
        std::panic::resume_unwind(Box::new(self))
    }
}
