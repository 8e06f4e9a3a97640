//! With t = (x − mean)/sd cut to [a, b], the density is φ(t)/(sd·Z), where Z = Φ(b) − Φ(a).

use frfit_core::{ConfigError, Prior, PriorConfig, register};
use frfit_numerics::normal::{self, cdf};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Bounds that leave less of the normal than this are a mistake of units.
const LEAST_MASS: f64 = 1e-9;

/// A normal distribution cut at one or two bounds.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct TruncatedNormal {
    /// The mean before the cut.
    pub mean: f64,
    /// The standard deviation before the cut.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sd: Option<f64>,
    /// The coefficient of variation, in place of `sd`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cov: Option<f64>,
    /// The lowest value, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower: Option<f64>,
    /// The highest value, if there is one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper: Option<f64>,
}

impl TruncatedNormal {
    /// The normal with this mean and standard deviation, between these bounds.
    pub fn new(mean: f64, sd: f64, lower: Option<f64>, upper: Option<f64>) -> Self {
        Self { mean, sd: Some(sd), cov: None, lower, upper }
    }
}

register!(
    Prior,
    TruncatedNormal,
    "truncated_normal",
    "{type: truncated_normal, mean: 0.02, sd: 0.01, lower: 0.001}"
);

#[typetag::serde(name = "truncated_normal")]
impl PriorConfig for TruncatedNormal {
    fn build(&self) -> Result<Box<dyn Prior>, ConfigError> {
        let (mean, sd) = (self.mean, crate::deviation(self.mean, self.sd, self.cov)?);
        if self.lower.is_none() && self.upper.is_none() {
            return Err(
                ConfigError::new("give `lower`, `upper` or both").help("or use `type: normal`")
            );
        }
        let lower = self.lower.unwrap_or(f64::NEG_INFINITY);
        let upper = self.upper.unwrap_or(f64::INFINITY);
        crate::require_order(lower, upper)?;
        let (a, b) = ((lower - mean) / sd, (upper - mean) / sd);
        let mass = mass_between(a, b);
        if mass < LEAST_MASS {
            let cause = format!("the bounds leave only {mass:.1e} of the normal distribution");
            return Err(ConfigError::new(cause).help("check that all values have the same unit"));
        }
        Ok(Box::new(Distribution { mean, sd, lower, upper, a, b, mass }))
    }
}

/// Φ(b) − Φ(a), from the tail that keeps the digits.
fn mass_between(a: f64, b: f64) -> f64 {
    if a > 0.0 { cdf(-a) - cdf(-b) } else { cdf(b) - cdf(a) }
}

#[derive(Debug)]
struct Distribution {
    mean: f64,
    sd: f64,
    lower: f64,
    upper: f64,
    a: f64,
    b: f64,
    mass: f64,
}

impl Prior for Distribution {
    fn to_physical(&self, z: f64) -> f64 {
        let below = cdf(self.a) + self.mass * cdf(z);
        let above = cdf(-self.b) + self.mass * cdf(-z);
        (self.mean + self.sd * normal::quantile_of_tails(below, above))
            .clamp(self.lower, self.upper)
    }

    fn to_standard(&self, x: f64) -> f64 {
        let t = (x - self.mean) / self.sd;
        normal::quantile_of_tails(
            mass_between(self.a, t) / self.mass,
            mass_between(t, self.b) / self.mass,
        )
    }

    fn log_density(&self, x: f64) -> f64 {
        if !(self.lower..=self.upper).contains(&x) {
            return f64::NEG_INFINITY;
        }
        normal::log_density((x - self.mean) / self.sd) - (self.sd * self.mass).ln()
    }

    fn support(&self) -> (f64, f64) {
        (self.lower, self.upper)
    }

    fn moments(&self) -> (f64, f64) {
        let density = |t: f64| normal::log_density(t).exp() / self.mass;
        let weighted = |t: f64| if t.is_finite() { t * density(t) } else { 0.0 };
        let shift = density(self.a) - density(self.b);
        let variance = 1.0 + weighted(self.a) - weighted(self.b) - shift * shift;
        // The formula cancels between close bounds, where the distribution is uniform.
        let variance =
            if self.b - self.a < 1e-3 { (self.b - self.a).powi(2) / 12.0 } else { variance };
        (self.mean + self.sd * shift, self.sd * variance.sqrt())
    }
}
