//! x = lower + (upper − lower)·Φ(z), measured from the nearer bound to keep its digits.

use frfit_core::{ConfigError, Prior, PriorConfig, register};
use frfit_numerics::normal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// For a quantity of which only the bounds are known.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Uniform {
    /// The lowest value.
    pub lower: f64,
    /// The highest value.
    pub upper: f64,
}

impl Uniform {
    /// Between these bounds.
    pub fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    fn width(&self) -> f64 {
        self.upper - self.lower
    }
}

register!(Prior, Uniform, "uniform", "{type: uniform, lower: 0.2, upper: 0.45}");

#[typetag::serde(name = "uniform")]
impl PriorConfig for Uniform {
    fn build(&self) -> Result<Box<dyn Prior>, ConfigError> {
        crate::require_order(self.lower, self.upper)?;
        ConfigError::require(
            self.width().is_finite(),
            "upper",
            "a finite way from `lower`",
            self.upper,
        )?;
        Ok(Box::new(self.clone()))
    }
}

impl Prior for Uniform {
    fn to_physical(&self, z: f64) -> f64 {
        let inset = self.width() * normal::cdf(-z.abs());
        if z < 0.0 { self.lower + inset } else { self.upper - inset }
    }

    fn to_standard(&self, x: f64) -> f64 {
        normal::quantile_of_tails((x - self.lower) / self.width(), (self.upper - x) / self.width())
    }

    fn log_density(&self, x: f64) -> f64 {
        if (self.lower..=self.upper).contains(&x) { -self.width().ln() } else { f64::NEG_INFINITY }
    }

    fn support(&self) -> (f64, f64) {
        (self.lower, self.upper)
    }

    fn moments(&self) -> (f64, f64) {
        (self.lower + 0.5 * self.width(), self.width() / 12f64.sqrt())
    }
}
