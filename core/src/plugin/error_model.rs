//! Error models: how far measurement and model may differ.

use std::fmt::Debug;

use ndarray::ArrayViewMut2;
use num_complex::Complex64;

use crate::{ConfigError, Observation, Seed};

/// The distribution of the residuals ln(measured / model).
pub trait ErrorModel: Send + Sync {
    /// Transforms log-amplitude and phase residuals in place, such that the log-likelihood of a
    /// column is [`log_normaliser`](Self::log_normaliser) less half its sum of squares.
    ///
    /// Both arrays are row-major, with a row per observation and a column per case.
    fn whiten(&self, amplitude: ArrayViewMut2<'_, f64>, phase: ArrayViewMut2<'_, f64>);

    /// The log-likelihood of a perfect fit.
    fn log_normaliser(&self) -> f64;

    /// One random residual per observation: log-amplitude + i·phase.
    fn sample(&self, seed: Seed) -> Vec<Complex64>;

    /// The deviations of log-amplitude and phase, if [`whiten`](Self::whiten) only divides by these
    /// two. That lets a kernel skip it.
    fn deviations(&self) -> Option<[f64; 2]> {
        None
    }

    /// The hyperparameters that are left to be estimated, each with its value in this model.
    fn unknowns(&self) -> Vec<(String, f64)> {
        Vec::new()
    }

    /// This model with its unknowns at `coordinates`, in which their prior is independent standard
    /// normal. As built, it is at the origin.
    fn with_unknowns(&self, _coordinates: &[f64]) -> Option<Box<dyn ErrorModel>> {
        None
    }
}

/// The options of an [`ErrorModel`].
#[typetag::serde(tag = "type")]
pub trait ErrorModelConfig: Debug + Send + Sync {
    /// Checks the options for these observations.
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError>;
}
