//! frfit's errors as Python's, and the reverse.

use frfit::{Error, MethodError};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

mod exceptions {
    pyo3::import_exception!(frfit._errors, InputError);
    pyo3::import_exception!(frfit._errors, MethodError);
    pyo3::import_exception!(frfit._errors, SolverError);
}

pub(crate) fn to_python(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let help = match &error {
        Error::Input(input) => input.help.clone(),
        Error::Solver(failure) => {
            failure.log.as_ref().map(|log| format!("its input and log are in {}", log.display()))
        }
        _ => None,
    };
    let text = error.to_string() + &help.map(|help| format!("\nhelp: {help}")).unwrap_or_default();
    let text = text.replace("with --out", "with `out`");
    match error {
        Error::Input(_) => exceptions::InputError::new_err(text),
        Error::Solver(_) => exceptions::SolverError::new_err(text),
        Error::Io { cause, .. } => std::io::Error::new(cause.kind(), text).into(),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => exceptions::MethodError::new_err(text),
    }
}

/// The package has put a user's traceback into the message already.
pub(crate) fn from_python(error: PyErr) -> MethodError {
    MethodError::new(Python::attach(|py| error.value(py).to_string()))
}
