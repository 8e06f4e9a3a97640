//! Prior distributions for frfit.

mod lognormal;
mod normal;
mod truncated_normal;
mod uniform;

pub use lognormal::Lognormal;
pub use normal::Normal;
pub use truncated_normal::TruncatedNormal;
pub use uniform::Uniform;

use frfit_core::ConfigError;

/// The standard deviation, from whichever of `sd` and `cov` is given.
fn deviation(mean: f64, sd: Option<f64>, cov: Option<f64>) -> Result<f64, ConfigError> {
    ConfigError::require(mean.is_finite(), "mean", "finite", mean)?;
    match (sd, cov) {
        (Some(sd), None) => ConfigError::require_positive("sd", sd).map(|()| sd),
        (None, Some(cov)) => {
            ConfigError::require_positive("cov", cov)?;
            if mean == 0.0 {
                let error = ConfigError::new("a mean of 0 has no coefficient of variation");
                return Err(error.help("give `sd`").at("cov"));
            }
            Ok(cov * mean.abs())
        }
        _ => Err(ConfigError::new("give either `cov` (standard deviation over mean) or `sd`")),
    }
}

fn require_order(lower: f64, upper: f64) -> Result<(), ConfigError> {
    ConfigError::require(lower < upper, "upper", &format!("above `lower`, which is {lower}"), upper)
}
