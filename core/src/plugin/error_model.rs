//! Error models: how far measurement and model may differ.

use std::fmt::Debug;

use ndarray::{ArrayView1, ArrayViewMut2};
use num_complex::Complex64;

use crate::{ConfigError, Measurements, Modes, Observation, Seed};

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

    /// If it compares modes, not lines: how. These residuals then take the place of
    /// [`whiten`](Self::whiten), and each unknown must widen the errors as its coordinate rises.
    fn modal(&self) -> Option<&dyn ModalErrors> {
        None
    }

    /// If it stands in for the error model that was asked for: why, in a sentence for the user.
    fn fallback(&self) -> Option<&str> {
        None
    }
}

/// The distribution of the differences between the measured modes and the model's.
pub trait ModalErrors: Send + Sync {
    /// The modes in one solve's responses.
    fn identify(&self, responses: ArrayView1<'_, Complex64>) -> Modes;

    /// The log-likelihood of the model's `modes` is [`ErrorModel::log_normaliser`] less half the
    /// sum of the squares of these. Their number and meaning are always the same.
    fn residuals(&self, modes: &Modes) -> Vec<f64>;

    /// If `modes` cannot be said to fit the measurement, however wide the errors: a sentence that
    /// says how.
    fn mismatch(&self, modes: &Modes) -> Option<String>;

    /// The error model that stands in where modes cannot be compared, because of `cause`.
    fn on_lines(&self, cause: &str) -> Box<dyn ErrorModel>;
}

/// The options of an [`ErrorModel`].
#[typetag::serde(tag = "type")]
pub trait ErrorModelConfig: Debug + Send + Sync {
    /// Checks the options for these observations.
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError>;

    /// The same for an update, where the measured values are known too.
    fn build_for(&self, measurements: &Measurements) -> Result<Box<dyn ErrorModel>, ConfigError> {
        self.build(measurements.observations())
    }
}
