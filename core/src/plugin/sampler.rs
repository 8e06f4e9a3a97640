//! Samplers: draws of a posterior.

use std::fmt::Debug;

use ndarray::{Array1, Array2, ArrayView2};

use crate::{ConfigError, MethodError, Seed};

/// A density to sample: the standard normal density times a likelihood.
pub trait Target: Sync {
    /// The number of coordinates.
    fn dimension(&self) -> usize;

    /// The log-likelihood of each row of `points`.
    fn log_likelihood(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError>;

    /// A Gaussian approximation about the mode, if the target knows one.
    fn laplace(&self) -> Option<Gaussian> {
        None
    }
}

/// The distribution of `mean` + `factor`·v for a standard normal v.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gaussian {
    /// The mean.
    pub mean: Array1<f64>,
    /// A triangular square root of the covariance.
    pub factor: Array2<f64>,
}

impl Gaussian {
    /// A Gaussian from its fields.
    pub fn new(mean: Array1<f64>, factor: Array2<f64>) -> Self {
        Self { mean, factor }
    }
}

/// Equally weighted samples of a [`Target`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Samples {
    /// One sample per row.
    pub points: Array2<f64>,
    /// The logarithm of the likelihood's mean under the standard normal density.
    pub log_evidence: f64,
}

impl Samples {
    /// Samples from their fields.
    pub fn new(points: Array2<f64>, log_evidence: f64) -> Self {
        Self { points, log_evidence }
    }
}

/// Draws samples of a density.
pub trait Sampler: Send + Sync {
    /// `count` samples of `target`.
    fn sample(&self, target: &dyn Target, count: usize, seed: Seed)
    -> Result<Samples, MethodError>;
}

/// The options of a [`Sampler`].
#[typetag::serde(tag = "type")]
pub trait SamplerConfig: Debug + Send + Sync {
    /// Checks the options.
    fn build(&self) -> Result<Box<dyn Sampler>, ConfigError>;
}
