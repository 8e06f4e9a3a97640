//! Priors: what is believed of one parameter.

use std::fmt::Debug;

use crate::ConfigError;

/// The prior distribution of one parameter.
pub trait Prior: Debug + Send + Sync {
    /// The value with the same probability below it as the standard normal value `z`.
    fn to_physical(&self, z: f64) -> f64;

    /// The inverse of [`to_physical`](Self::to_physical); infinite on and beyond a bound.
    fn to_standard(&self, x: f64) -> f64;

    /// The logarithm of the density at `x`.
    fn log_density(&self, x: f64) -> f64;

    /// The lower and the upper bound, either of which may be infinite.
    fn support(&self) -> (f64, f64);

    /// The mean and the standard deviation.
    fn moments(&self) -> (f64, f64);
}

/// The options of a [`Prior`].
#[typetag::serde(tag = "type")]
pub trait PriorConfig: Debug + Send + Sync {
    /// Checks the options.
    fn build(&self) -> Result<Box<dyn Prior>, ConfigError>;
}
