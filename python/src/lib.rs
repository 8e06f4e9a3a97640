//! `frfit._core`, the extension module of the Python package. Options and results cross as JSON, and
//! numbers as NumPy arrays. The package checks what users give and return; this only converts.

mod acquisition;
mod data;
mod error;
mod error_model;
mod guest;
mod jobs;
mod model;
mod optimizer;
mod surrogate;

use std::ffi::OsString;
use std::path::PathBuf;

use frfit::{RunResult, embedding};
use pyo3::prelude::*;

use self::error::to_python;

#[global_allocator]
static ALLOCATOR: embedding::EndWhenFull = embedding::EndWhenFull;

/// The `frfit` command; gives its exit status.
#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| embedding::run_command(arguments))
}

#[pyfunction]
fn set_program(file: PathBuf) {
    embedding::set_program(file);
}

#[pyfunction]
fn default_folder(file: PathBuf) -> PathBuf {
    embedding::default_folder(&file)
}

/// A run folder's result as JSON, and its verdict in words.
#[pyfunction]
fn load(folder: PathBuf) -> PyResult<(String, String)> {
    let result = RunResult::load(folder).map_err(to_python)?;
    Ok((jobs::json(&result), embedding::verdict(&result)))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::data::Data;
    #[pymodule_export]
    use super::jobs::{Flag, Request, Session, run, study};
    #[pymodule_export]
    use super::{command_line, default_folder, load, set_program};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
