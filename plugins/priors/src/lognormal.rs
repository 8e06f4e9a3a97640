//! ln x is normal with variance σ² = ln(1 + cov²) and mean μ = ln(mean) − σ²/2.

use frfit_core::{ConfigError, Prior, PriorConfig, register};
use frfit_numerics::normal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// For a positive quantity, such as a stiffness or a mass.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Lognormal {
    /// The mean of the parameter itself, not of its logarithm.
    pub mean: f64,
    /// The coefficient of variation: standard deviation over mean.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cov: Option<f64>,
    /// The standard deviation, in place of `cov`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sd: Option<f64>,
}

impl Lognormal {
    /// With this mean and coefficient of variation.
    pub fn new(mean: f64, cov: f64) -> Self {
        Self { mean, cov: Some(cov), sd: None }
    }
}

register!(Prior, Lognormal, "lognormal", "{type: lognormal, mean: 52.5e3, cov: 0.25}");

#[typetag::serde(name = "lognormal")]
impl PriorConfig for Lognormal {
    fn build(&self) -> Result<Box<dyn Prior>, ConfigError> {
        ConfigError::require_positive("mean", self.mean)?;
        let cov = crate::deviation(self.mean, self.sd, self.cov)? / self.mean;
        let variance = (cov * cov).ln_1p();
        let median = self.mean * (-0.5 * variance).exp();
        let sigma = variance.sqrt();
        Ok(Box::new(Distribution { median, sigma, log_width: (sigma * median).ln() }))
    }
}

#[derive(Debug)]
struct Distribution {
    median: f64,
    sigma: f64,
    /// ln(σ·median).
    log_width: f64,
}

impl Prior for Distribution {
    fn to_physical(&self, z: f64) -> f64 {
        self.median * (self.sigma * z).exp()
    }

    fn to_standard(&self, x: f64) -> f64 {
        (x.max(0.0) / self.median).ln() / self.sigma
    }

    fn log_density(&self, x: f64) -> f64 {
        if x <= 0.0 {
            return f64::NEG_INFINITY;
        }
        let z = self.to_standard(x);
        normal::log_density(z) - self.sigma * z - self.log_width
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn moments(&self) -> (f64, f64) {
        let variance = self.sigma * self.sigma;
        let mean = self.median * (0.5 * variance).exp();
        (mean, mean * variance.exp_m1().sqrt())
    }
}
