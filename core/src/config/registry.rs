//! The list of plugins: those that are linked, and those loaded at run time.

use std::any::Any;
use std::fmt;
use std::sync::{Arc, PoisonError, RwLock};

use schemars::{JsonSchema, Schema, SchemaGenerator};

use serde_json::{Map, Value};

use crate::{ConfigError, Configures};

/// What a plugin is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// See [`Prior`](crate::Prior).
    Prior,
    /// See [`Model`](crate::Model).
    Model,
    /// See [`ErrorModel`](crate::ErrorModel).
    ErrorModel,
    /// See [`Design`](crate::Design).
    Design,
    /// See [`Surrogate`](crate::Surrogate).
    Surrogate,
    /// See [`Sampler`](crate::Sampler).
    Sampler,
    /// See [`Acquisition`](crate::Acquisition).
    Acquisition,
    /// See [`Optimizer`](crate::Optimizer).
    Optimizer,
    /// See [`Executor`](crate::Executor).
    Executor,
    /// See [`Termination`](crate::Termination).
    Termination,
}

impl fmt::Display for Kind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Prior => "prior",
            Self::Model => "model",
            Self::ErrorModel => "error model",
            Self::Design => "design",
            Self::Surrogate => "surrogate",
            Self::Sampler => "sampler",
            Self::Acquisition => "acquisition",
            Self::Optimizer => "optimizer",
            Self::Executor => "executor",
            Self::Termination => "termination",
        })
    }
}

/// A plugin's entry in the registry; [`register!`](crate::register) makes one.
#[derive(Debug)]
#[non_exhaustive]
pub struct PluginInfo {
    /// What it is for.
    pub kind: Kind,
    /// Its `type` in a pipeline.
    pub name: &'static str,
    /// A use of it, in YAML.
    pub example: &'static str,
    origin: Origin,
}

/// Makes the config of a loaded plugin from its options.
pub(crate) type Factory<C> = Box<dyn Fn(Map<String, Value>) -> Arc<C> + Send + Sync>;

#[derive(Debug)]
enum Origin {
    Linked(fn(&mut SchemaGenerator) -> Schema),
    /// Its schema, and its [`Factory`].
    Loaded(&'static Schema, &'static (dyn Any + Send + Sync)),
}

static LOADED: RwLock<Vec<&'static PluginInfo>> = RwLock::new(Vec::new());

impl PluginInfo {
    #[doc(hidden)]
    pub const fn new<C: JsonSchema>(kind: Kind, name: &'static str, example: &'static str) -> Self {
        Self { kind, name, example, origin: Origin::Linked(C::json_schema) }
    }

    /// The schema of its options, without `type`. The description is the config type's own doc.
    pub fn schema(&self, generator: &mut SchemaGenerator) -> Schema {
        match self.origin {
            Origin::Linked(schema) => schema(generator),
            Origin::Loaded(schema, _) => schema.clone(),
        }
    }

    pub(crate) fn factory<C: ?Sized + Configures>(&self) -> Option<&'static Factory<C>> {
        if let Origin::Loaded(_, factory) = self.origin { factory.downcast_ref() } else { None }
    }
}

inventory::collect!(PluginInfo);

/// Lists a plugin: `register!(Prior, Lognormal, "lognormal", "{type: lognormal, mean: 1, cov:
/// 0.1}")`.
///
/// The arguments are its [`Kind`], its config type, the name in that type's `#[typetag::serde]`
/// attribute, and an example in YAML.
#[macro_export]
macro_rules! register {
    ($kind:ident, $config:ty, $name:literal, $example:expr $(,)?) => {
        $crate::__inventory::submit! {
            $crate::PluginInfo::new::<$config>($crate::Kind::$kind, $name, $example)
        }
    };
}

/// Adds a plugin at run time, for the rest of the process. `configure` gets its options unchecked.
pub fn add_plugin<C: ?Sized + Configures>(
    name: String,
    example: String,
    schema: Schema,
    configure: impl Fn(Map<String, Value>) -> Arc<C> + Send + Sync + 'static,
) -> Result<(), ConfigError> {
    let mut loaded = LOADED.write().unwrap_or_else(PoisonError::into_inner);
    let mut all = inventory::iter::<PluginInfo>().chain(loaded.iter().copied());
    if all.any(|other| other.kind == C::KIND && other.name == name) {
        return Err(twins(C::KIND, &name));
    }
    let factory: Factory<C> = Box::new(configure);
    let origin = Origin::Loaded(Box::leak(schema.into()), Box::leak(Box::new(factory)));
    loaded.push(Box::leak(
        PluginInfo { kind: C::KIND, name: name.leak(), example: example.leak(), origin }.into(),
    ));
    Ok(())
}

fn twins(kind: Kind, name: &str) -> ConfigError {
    ConfigError::new(format!("two {kind} plugins are named `{name}`")).help("rename one")
}

/// All plugins, by kind and name.
pub fn plugins() -> Vec<&'static PluginInfo> {
    let mut all: Vec<_> = inventory::iter::<PluginInfo>().collect();
    all.extend(LOADED.read().unwrap_or_else(PoisonError::into_inner).iter());
    all.sort_by_key(|plugin| (plugin.kind, plugin.name));
    all
}

/// Refuses two plugins of one kind and name, which the linker lets through.
pub fn check_registry() -> Result<(), ConfigError> {
    let all = plugins();
    let same = all.windows(2).find(|two| (two[0].kind, two[0].name) == (two[1].kind, two[1].name));
    same.map_or(Ok(()), |two| Err(twins(two[0].kind, two[0].name)))
}
