//! How well the surrogate predicted a solve before it had seen it, and the noise below which it
//! could not have.

use ndarray::{Array2, Axis};
use num_complex::Complex64;

use crate::{Fit, MethodError, Problem, Seed, Training};

#[derive(Clone, Debug)]
pub(super) struct Trial {
    /// The solve's row in the training data.
    pub(super) row: usize,
    /// The length of the error in the whitened residuals.
    pub(super) error: f64,
    /// The prediction, then the solve.
    both: Array2<Complex64>,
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
        let mut trial = Self { row, error: 0.0, both };
        trial.weigh(problem);
        Ok(trial)
    }

    /// Measures the error by the error model of `problem`.
    pub(super) fn weigh(&mut self, problem: &Problem) {
        let residuals = problem.whitened_residuals(self.both.view());
        let actual = residuals.column(1);
        let error = &residuals.column(0) - &residuals.column(1);
        // An error that lines up with the residuals moves the MAP more than its size suggests.
        let aligned = error.dot(&actual).abs() / actual.pow2().mean().unwrap_or(0.0).sqrt();
        let length = error.dot(&error).sqrt();
        self.error = if length.is_finite() { length.max(aligned) } else { f64::MAX.sqrt() };
    }
}

/// The length that a relative noise of 1 in the responses has in the whitened residuals.
pub(super) fn noise_gain(problem: &Problem, seed: Seed) -> f64 {
    const SMALL: f64 = 1e-6;
    let (measured, mut random) = (problem.measurements().values(), seed.random());
    let noisy = Array2::from_shape_fn((1, measured.len()), |(_, j)| {
        measured[j] * (1.0 + SMALL * random.complex_normal())
    });
    problem.whitened_residuals(noisy.view()).pow2().sum().sqrt() / SMALL
}

/// The root mean square of the length by which `fit` misses the solves `rows`, which it has seen.
pub(super) fn slack(
    problem: &Problem,
    fit: &dyn Fit,
    training: &Training<'_>,
    rows: &[usize],
) -> Result<f64, MethodError> {
    if rows.is_empty() {
        return Ok(0.0);
    }
    let points = problem.space().points_at_physical(training.points.physical.select(Axis(0), rows));
    let misses = problem.whitened_residuals(fit.predict(points.view())?.view())
        - problem.whitened_residuals(training.responses.select(Axis(0), rows).view());
    Ok((misses.pow2().sum() / rows.len() as f64).sqrt().min(f64::MAX.sqrt()))
}
