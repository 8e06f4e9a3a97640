//! Designs: where to solve first.

use std::fmt::Debug;

use ndarray::Array2;

use crate::{ConfigError, Seed};

/// Chooses the points that are solved before there is a surrogate.
pub trait Design: Send + Sync {
    /// The number of points that the user asked for; without one, the surrogate decides.
    fn size(&self) -> Option<usize>;

    /// `count` points in standard normal space, one per row.
    fn points(&self, count: usize, seed: Seed) -> Array2<f64>;
}

/// The options of a [`Design`].
#[typetag::serde(tag = "type")]
pub trait DesignConfig: Debug + Send + Sync {
    /// Checks the options for `dimension` parameters.
    fn build(&self, dimension: usize) -> Result<Box<dyn Design>, ConfigError>;
}
