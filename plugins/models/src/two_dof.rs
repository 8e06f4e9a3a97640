//! The paper's first example, as a case of [`Lumped`].

use frfit_core::{ConfigError, Expression, Model, ModelConfig, ModelSetting, register};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::lumped::GROUND;
use crate::{Lumped, Spring};

/// The paper's chain of two equal masses, `1` and `2`, on equal springs and dashpots.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TwoDof {
    /// The stiffness from the ground to mass 1, and from mass 1 to mass 2.
    pub stiffness: Expression,
    /// Each of the two masses.
    pub mass: Expression,
    /// The viscous damping coefficient beside each spring.
    pub damping: Expression,
}

impl Default for TwoDof {
    fn default() -> Self {
        Self { stiffness: "k".into(), mass: "m".into(), damping: "c".into() }
    }
}

register!(Model, TwoDof, "two_dof", "{type: two_dof, stiffness: k, mass: 300, damping: 2e3}");

#[typetag::serde(name = "two_dof")]
impl ModelConfig for TwoDof {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        // Checked here, so that an error names this model's keys.
        for (key, value) in
            [("stiffness", &self.stiffness), ("mass", &self.mass), ("damping", &self.damping)]
        {
            value.compile_amount(key, setting.parameters)?;
        }
        let spring = |between| Spring::new(between, self.stiffness.clone(), self.damping.clone());
        let masses = ["1", "2"].map(|label| (label, self.mass.clone()));
        Lumped::new(masses, [[GROUND, "1"], ["1", "2"]].map(spring)).build(setting).map_err(
            |mut error| {
                error.path.clear();
                error
            },
        )
    }
}
