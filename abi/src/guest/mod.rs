//! A library's side: presents plugins that are written in Rust as the header's structs.

mod kinds;
mod problem;
mod surrogate;

use std::ffi::c_void;
use std::path::PathBuf;
use std::sync::OnceLock;

use frfit_core::{
    Choice, ConfigError, Configures, FrfKind, Kind, MethodError, Observation, PluginInfo,
};
use schemars::generate::SchemaSettings;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::call::{Fault, Shared, c_text, inward, rust_text, slice};
use crate::raw::{self, Object, Sink};

/// An `frfit_setup`, copied.
struct Setup {
    /// With `type`.
    options: Value,
    parameters: Vec<String>,
    observations: Vec<Observation>,
    kind: FrfKind,
    folder: PathBuf,
    problem: *const raw::Problem,
}

impl Setup {
    /// # Safety
    /// Both must be as the header describes them.
    unsafe fn read(plugin: *const raw::Plugin, setup: *const raw::Setup) -> Result<Self, Fault> {
        // SAFETY: the caller's promise.
        unsafe {
            let setup = raw::read_sized(setup);
            let given: Map<String, Value> = serde_json::from_str(&rust_text(setup.options))
                .map_err(|error| MethodError::new(error.to_string()))?;
            let observation = |at: &raw::Observation| {
                Observation::new(
                    at.frequency_hz,
                    &*rust_text(at.response),
                    &*rust_text(at.reference),
                )
            };
            Ok(Self {
                options: [("type".to_owned(), rust_text((*plugin).name).into())]
                    .into_iter()
                    .chain(given)
                    .collect(),
                parameters: slice(setup.parameters, setup.parameter_count)
                    .iter()
                    .map(|&name| rust_text(name))
                    .collect(),
                observations: slice(setup.observations, setup.observation_count)
                    .iter()
                    .map(observation)
                    .collect(),
                kind: raw::decode(&raw::FRF_KINDS, setup.kind).unwrap_or(FrfKind::Receptance),
                folder: rust_text(setup.folder).into(),
                problem: setup.problem,
            })
        }
    }

    fn config<C: ?Sized + Configures>(&self) -> Result<Choice<C>, ConfigError>
    where
        Box<C>: DeserializeOwned,
    {
        serde_path_to_error::deserialize(self.options.clone())
            .map_err(|error| ConfigError::new(error.inner().to_string()).at(error.path()))
    }
}

/// The `self` of one kind of plugin.
trait Exported: Sized {
    type Methods: 'static;
    const METHODS: &'static Self::Methods;

    fn build(setup: &Setup) -> Result<Self, ConfigError>;
}

unsafe extern "C" fn create<T: Exported>(
    plugin: *const raw::Plugin,
    setup: *const raw::Setup,
    this: *mut Object,
    error: Sink,
) -> i32 {
    // SAFETY: frfit passes what the header describes.
    unsafe {
        inward(error, || {
            *this = Box::into_raw(Box::new(T::build(&Setup::read(plugin, setup)?)?)).cast();
            Ok(())
        })
    }
}

/// # Safety
/// `this` must come from a `Box<T>`, and not be used again.
unsafe extern "C" fn destroy<T>(this: Object) {
    // SAFETY: the caller's promise. A panic in a destructor has nobody to tell.
    frfit_core::catching(|| drop(unsafe { Box::from_raw(this.cast::<T>()) })).ok();
}

fn table<T: Exported>(info: &PluginInfo) -> raw::Plugin {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut schema = info.schema(&mut settings.into_generator());
    schema.ensure_object().entry("properties").or_insert_with(|| Map::new().into());
    let lasting = |text: &str| c_text(text).into_raw().cast_const();
    raw::Plugin {
        size: size_of::<raw::Plugin>(),
        kind: raw::code(&raw::KINDS, &info.kind).unwrap_or(0),
        // The traits demand `Send` and `Sync`.
        flags: raw::THREAD_SAFE,
        name: lasting(info.name),
        description: lasting(schema.get("description").and_then(Value::as_str).unwrap_or_default()),
        example: lasting(info.example),
        schema: lasting(&schema.as_value().to_string()),
        methods: std::ptr::from_ref(T::METHODS).cast(),
        create: Some(create::<T>),
        destroy: Some(destroy::<T>),
    }
}

fn library(names: &[&str]) -> raw::Library {
    let mut plugins = Vec::new();
    for name in names {
        let before = plugins.len();
        plugins.extend(frfit_core::plugins().into_iter().filter(|info| info.name == *name).map(
            |info| match info.kind {
                Kind::Model => table::<kinds::ExportedModel>(info),
                Kind::Surrogate => table::<surrogate::ExportedSurrogate>(info),
                Kind::Acquisition => table::<kinds::ExportedAcquisition>(info),
                Kind::Optimizer => table::<kinds::ExportedOptimizer>(info),
                Kind::ErrorModel => table::<kinds::ExportedErrorModel>(info),
                other => panic!("`{name}` is a {other}, which a library cannot export"),
            },
        ));
        assert!(plugins.len() > before, "`export!` names `{name}`, which no `register!` does");
    }
    let pointers: Vec<*const raw::Plugin> = plugins.leak().iter().map(std::ptr::from_ref).collect();
    raw::Library {
        abi_version: raw::VERSION,
        plugin_count: pointers.len(),
        plugins: pointers.leak().as_ptr(),
    }
}

/// The `frfit_library` of the plugins with these names; null if one cannot be exported.
pub fn __library(names: &[&str]) -> *const c_void {
    static LIBRARY: OnceLock<Option<Shared<raw::Library>>> = OnceLock::new();
    let library = LIBRARY.get_or_init(|| frfit_core::catching(|| Shared(library(names))).ok());
    library.as_ref().map_or(std::ptr::null(), |library| (&raw const library.0).cast())
}
