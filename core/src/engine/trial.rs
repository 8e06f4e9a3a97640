//! How well the surrogate predicted a solve before it had seen it, and the noise below which it
//! could not have.

use ndarray::Array2;

use super::rounding;
use crate::{Fit, MethodError, Problem, Seed, Training};

#[derive(Clone, Copy, Debug)]
pub(super) struct Trial {
    /// The solve's row in the training data.
    pub(super) row: usize,
    /// The length of the error in the whitened residuals.
    pub(super) error: f64,
}

impl Trial {
    /// Of the latest solve, by `fit`.
    pub(super) fn new(
        problem: &Problem,
        fit: &dyn Fit,
        training: &Training<'_>,
    ) -> Result<Self, MethodError> {
        let row = training.points.count() - 1;
        let mut both = fit.predict(training.points.rows(row..row + 1))?;
        both.push_row(training.responses.row(row))
            .map_err(|_| MethodError::new("the surrogate predicted too few or too many values"))?;
        let residuals = problem.whitened_residuals(both.view());
        let (actual, error) = (residuals.column(1), &residuals.column(0) - &residuals.column(1));
        // An error that lines up with the residuals moves the MAP more than its size suggests.
        let aligned = error.dot(&actual).abs() / actual.pow2().mean().unwrap_or(0.0).sqrt();
        let length = error.dot(&error).sqrt();
        Ok(Self {
            row,
            error: if length.is_finite() { length.max(0.5 * aligned) } else { f64::MAX.sqrt() },
        })
    }
}

/// The length that the solver's rounding has in the whitened residuals.
pub(super) fn rounding_noise(problem: &Problem, training: &Training<'_>, seed: Seed) -> f64 {
    let responses = training.responses.row(training.best());
    let (size, mut random) =
        (rounding::rounding_error(problem.measurements(), responses), seed.random());
    let pair = Array2::from_shape_fn((2, responses.len()), |(row, j)| {
        responses[j] * (1.0 + row as f64 * size * random.complex_normal())
    });
    let pair = problem.whitened_residuals(pair.view());
    (&pair.column(0) - &pair.column(1)).pow2().sum().sqrt()
}
