//! Python objects as plugins of the `type` `python`.
//!
//! Their options are fingerprints, so that stored solves and finished runs of a study are found again
//! by another process. The option `name` leads to the object, in a table of the thread that reads the
//! pipeline; so two calls at once cannot mix up theirs.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use frfit::{
    AcquisitionConfig, ConfigError, ErrorModelConfig, MethodError, ModelConfig, OptimizerConfig,
    SurrogateConfig,
};
use frfit_core::Configures;
use pyo3::prelude::*;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use crate::error::from_python;

pub(crate) type Guests = HashMap<String, Arc<Py<PyAny>>>;

thread_local! {
    static GUESTS: RefCell<Guests> = RefCell::default();
}

/// The config of a plugin of any kind.
#[derive(Debug, Serialize)]
pub(crate) struct Guest {
    #[serde(skip)]
    adapter: Option<Arc<Py<PyAny>>>,
    #[serde(flatten)]
    pub(crate) options: Map<String, Value>,
}

// typetag asks for this; the registry makes these configs itself.
impl<'de> Deserialize<'de> for Guest {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(D::Error::custom("a Python plugin is given as an object"))
    }
}

impl Guest {
    /// Runs `work` on the package's adapter, if that is one for a plugin of this `kind`.
    pub(crate) fn open<T>(
        &self,
        kind: &str,
        work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
    ) -> Result<T, ConfigError> {
        let adapter = self.adapter.as_ref().ok_or_else(|| {
            ConfigError::new("`python` cannot be chosen by name").help("give the object itself")
        })?;
        Python::attach(|py| {
            adapter.call_method1(py, "expect", (kind,))?;
            work(adapter.bind(py))
        })
        .map_err(|error| ConfigError::new(from_python(error).message))
    }
}

/// What an adapter has built. Its arrays have been checked for their shapes.
pub(crate) struct Object(pub(crate) Py<PyAny>);

impl Object {
    pub(crate) fn with<T>(
        &self,
        work: impl FnOnce(&Bound<'_, PyAny>) -> PyResult<T>,
    ) -> Result<T, MethodError> {
        Python::attach(|py| work(self.0.bind(py))).map_err(from_python)
    }
}

fn list<C: ?Sized + Configures>(as_kind: fn(Arc<Guest>) -> Arc<C>) -> Result<(), ConfigError> {
    let schema = schemars::json_schema!({"description": "A Python object."});
    frfit_core::add_plugin("python".into(), "{type: python}".into(), schema, move |options| {
        let name = options.get("name").and_then(Value::as_str).unwrap_or_default();
        let adapter = GUESTS.with_borrow(|guests| guests.get(name).cloned());
        as_kind(Arc::new(Guest { adapter, options }))
    })
}

/// Runs `work`, whose pipelines can name `guests`.
pub(crate) fn with_guests<T>(guests: &Guests, work: impl FnOnce() -> T) -> Result<T, ConfigError> {
    // Not on import, as the command line is to list no such plugin.
    static LISTED: OnceLock<Result<(), ConfigError>> = OnceLock::new();
    let list_all = || {
        list::<dyn ModelConfig>(|guest| guest)?;
        list::<dyn SurrogateConfig>(|guest| guest)?;
        list::<dyn AcquisitionConfig>(|guest| guest)?;
        list::<dyn OptimizerConfig>(|guest| guest)?;
        list::<dyn ErrorModelConfig>(|guest| guest)
    };
    LISTED.get_or_init(list_all).clone()?;
    let outer = GUESTS.replace(guests.clone());
    let outcome = work();
    GUESTS.set(outer);
    Ok(outcome)
}
