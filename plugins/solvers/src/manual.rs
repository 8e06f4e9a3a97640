//! A model that frfit does not start.

use frfit_core::{
    ConfigError, Fault, Model, ModelConfig, ModelSetting, Physical, SolveError, register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A solver that you run yourself, between `frfit ask` and `frfit tell`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Manual {
    /// A name for your model. Change it with the model, and frfit will refuse the old solves.
    pub version: String,
}

register!(Model, Manual, "manual", "{type: manual, version: mesh of 3 May}");

#[typetag::serde(name = "manual")]
impl ModelConfig for Manual {
    fn build(&self, _: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        let refusal =
            SolveError::new("a `manual` model is solved between `frfit ask` and `frfit tell`")
                .of(Fault::Fatal);
        Ok(Box::new(move |_: &Physical| Err(refusal.clone())))
    }
}
