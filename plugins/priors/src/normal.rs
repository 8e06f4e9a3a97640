//! x = mean + sd·z.

use frfit_core::{ConfigError, Prior, PriorConfig, register};
use frfit_numerics::normal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// For a quantity of either sign, such as an offset.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Normal {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sd: Option<f64>,
    /// The coefficient of variation, in place of `sd`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cov: Option<f64>,
}

impl Normal {
    /// With this mean and standard deviation.
    pub fn new(mean: f64, sd: f64) -> Self {
        Self { mean, sd: Some(sd), cov: None }
    }
}

register!(Prior, Normal, "normal", "{type: normal, mean: 0, sd: 0.002}");

#[typetag::serde(name = "normal")]
impl PriorConfig for Normal {
    fn build(&self) -> Result<Box<dyn Prior>, ConfigError> {
        let sd = crate::deviation(self.mean, self.sd, self.cov)?;
        Ok(Box::new(Distribution { mean: self.mean, sd }))
    }
}

#[derive(Debug)]
struct Distribution {
    mean: f64,
    sd: f64,
}

impl Prior for Distribution {
    fn to_physical(&self, z: f64) -> f64 {
        self.mean + self.sd * z
    }

    fn to_standard(&self, x: f64) -> f64 {
        (x - self.mean) / self.sd
    }

    fn log_density(&self, x: f64) -> f64 {
        normal::log_density(self.to_standard(x)) - self.sd.ln()
    }

    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn moments(&self) -> (f64, f64) {
        (self.mean, self.sd)
    }
}
