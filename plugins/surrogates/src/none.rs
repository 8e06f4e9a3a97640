//! The baseline without a surrogate.

use frfit_core::{
    ConfigError, Fit, MethodError, Physical, Problem, Seed, Surrogate, SurrogateConfig, Training,
    register,
};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// No surrogate: the optimizer runs directly on the model. Design and acquisition are not used.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct NoSurrogate {
    /// Where the search starts, by parameter. Those left out take their prior's median.
    pub start: IndexMap<String, f64>,
}

register!(Surrogate, NoSurrogate, "none", "{type: none, start: {k: 3e6}}");

#[typetag::serde(name = "none")]
impl SurrogateConfig for NoSurrogate {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        let start = problem.space().point_from(&self.start, problem.space().median());
        Ok(Box::new(Bypass(start.map_err(|error| error.at("start"))?)))
    }
}

struct Bypass(Physical);

impl Surrogate for Bypass {
    fn fit(&self, _: &Training<'_>, _: Seed) -> Result<Box<dyn Fit>, MethodError> {
        Err(MethodError::new("`none` has nothing to fit"))
    }

    fn bypass(&self) -> Option<Physical> {
        Some(self.0.clone())
    }
}
