//! Creating and destroying the objects of a loaded plugin.

use std::ffi::{CString, c_void};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use frfit_core::{ConfigError, FrfKind, Observation};
use schemars::Schema;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Map, Value};

use crate::call::{Gate, Shared, c_text, outward, rust_text};
use crate::raw::{self, Object, Text};

pub(super) struct Plugin {
    pub(super) gate: Arc<Gate>,
    /// The library's own struct, and a copy in this version's layout.
    pub(super) table: Shared<(*const raw::Plugin, raw::Plugin)>,
    pub(super) file: PathBuf,
    pub(super) schema: Schema,
}

/// The config of a loaded plugin of any kind.
#[derive(Serialize)]
pub(super) struct Loaded {
    #[serde(skip)]
    pub(super) plugin: Arc<Plugin>,
    pub(super) options: Map<String, Value>,
}

impl fmt::Debug for Loaded {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {:?}", self.plugin.gate.name, self.options)
    }
}

// typetag asks for this; the registry makes these configs itself.
impl<'de> Deserialize<'de> for Loaded {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(D::Error::custom("a loaded plugin is chosen by its own name"))
    }
}

/// The parts of `frfit_setup` that depend on the kind.
#[derive(Default)]
pub(super) struct Setting<'a> {
    pub(super) parameters: &'a [String],
    pub(super) observations: &'a [Observation],
    pub(super) kind: Option<FrfKind>,
    pub(super) folder: Option<&'a Path>,
    pub(super) problem: Option<&'a raw::Problem>,
}

/// An object of a plugin, with the functions `M` of its kind.
pub(super) struct Instance<M> {
    pub(super) plugin: Arc<Plugin>,
    pub(super) target: Shared<(M, Object)>,
}

unsafe extern "C" fn number(context: *const c_void, key: Text, value: *mut f64) -> i32 {
    // SAFETY: the context is the options given to `create`; the header covers the others.
    unsafe {
        let Some(option) = (*context.cast::<Map<String, Value>>()).get(&rust_text(key)) else {
            return 1;
        };
        option.as_f64().map(|number| *value = number).map_or(2, |()| 0)
    }
}

impl Loaded {
    fn check_keys(&self) -> Result<(), ConfigError> {
        let Some(known) = self.plugin.schema.get("properties").and_then(Value::as_object) else {
            return Ok(());
        };
        if let Some(key) = self.options.keys().find(|key| !known.contains_key(*key)) {
            return Err(ConfigError::unknown("key", key, known.keys()).at(key));
        }
        let mut required = self
            .plugin
            .schema
            .get("required")
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        required
            .find(|key| !self.options.contains_key(*key))
            .map_or(Ok(()), |key| Err(ConfigError::new(format!("missing key `{key}`"))))
    }

    /// # Safety
    /// `M` must be the struct of functions of the plugin's kind.
    pub(super) unsafe fn create<M>(
        &self,
        setting: &Setting<'_>,
    ) -> Result<Instance<M>, ConfigError> {
        self.check_keys()?;
        let options = c_text(&Value::from(self.options.clone()).to_string());
        let folder = setting.folder.map(|folder| c_text(&folder.to_string_lossy()));
        let names: Vec<CString> = setting.parameters.iter().map(|name| c_text(name)).collect();
        let labels: Vec<[CString; 2]> = setting
            .observations
            .iter()
            .map(|at| [c_text(&at.response), c_text(&at.reference)])
            .collect();
        let observations =
            setting.observations.iter().zip(&labels).map(|(at, [response, reference])| {
                raw::Observation {
                    frequency_hz: at.frequency_hz,
                    response: response.as_ptr(),
                    reference: reference.as_ptr(),
                }
            });
        let (parameters, observations): (Vec<Text>, Vec<_>) =
            (names.iter().map(|name| name.as_ptr()).collect(), observations.collect());
        let setup = raw::Setup {
            size: size_of::<raw::Setup>(),
            options: options.as_ptr(),
            context: (&raw const self.options).cast(),
            number: Some(number),
            parameter_count: parameters.len(),
            parameters: parameters.as_ptr(),
            observation_count: observations.len(),
            observations: observations.as_ptr(),
            kind: setting.kind.and_then(|kind| raw::code(&raw::FRF_KINDS, &kind)).unwrap_or(0),
            folder: folder.as_ref().map_or(std::ptr::null(), |folder| folder.as_ptr()),
            problem: setting.problem.map_or(std::ptr::null(), std::ptr::from_ref),
        };
        let (own, table) = self.plugin.table.get();
        let mut object = std::ptr::null_mut();
        let created = self.plugin.gate.enter(|| {
            // SAFETY: all that the setup points to outlives the call.
            outward(|error| Some(unsafe { table.create?(own, &setup, &mut object, error) }))
        });
        created.map_err(|fault| {
            fault
                .key
                .rsplit('.')
                .filter(|key| !key.is_empty())
                .fold(ConfigError::new(fault.message), ConfigError::at)
        })?;
        Ok(Instance {
            plugin: self.plugin.clone(),
            // SAFETY: the caller's promise; `methods` was checked on loading.
            target: Shared((unsafe { raw::read_sized(table.methods.cast()) }, object)),
        })
    }
}

impl<M> Drop for Instance<M> {
    fn drop(&mut self) {
        self.plugin.gate.enter(|| {
            // SAFETY: `create` made the object, and nothing uses it after this.
            self.plugin.table.get().1.destroy.map(|destroy| unsafe { destroy(self.target.0.1) })
        });
    }
}
