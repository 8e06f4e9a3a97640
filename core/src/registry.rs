//! The list of linked plugins.

use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator};

use crate::ConfigError;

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
    schema: fn(&mut SchemaGenerator) -> Schema,
}

impl PluginInfo {
    #[doc(hidden)]
    pub const fn new<C: JsonSchema>(kind: Kind, name: &'static str, example: &'static str) -> Self {
        Self { kind, name, example, schema: C::json_schema }
    }

    /// The schema of its options, without `type`. The description is the config type's own doc.
    pub fn schema(&self, generator: &mut SchemaGenerator) -> Schema {
        (self.schema)(generator)
    }
}

inventory::collect!(PluginInfo);

/// Lists a plugin: `register!(Prior, Lognormal, "lognormal", "{type: lognormal, mean: 1, cov: 0.1}")`.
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

/// All plugins, by kind and name.
pub fn plugins() -> Vec<&'static PluginInfo> {
    let mut all: Vec<_> = inventory::iter::<PluginInfo>().collect();
    all.sort_by_key(|plugin| (plugin.kind, plugin.name));
    all
}

/// Refuses two plugins of one kind and name, which the linker lets through.
pub fn check_registry() -> Result<(), ConfigError> {
    let all = plugins();
    let twins = all.windows(2).find(|two| (two[0].kind, two[0].name) == (two[1].kind, two[1].name));
    twins.map_or(Ok(()), |two| {
        let PluginInfo { kind, name, .. } = two[0];
        Err(ConfigError::new(format!("two {kind} plugins are named `{name}`")).help("rename one"))
    })
}
