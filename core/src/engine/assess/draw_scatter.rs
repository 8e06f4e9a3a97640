//! How widely a surrogate's draws scatter about its prediction.

use ndarray::{Array2, Array3, Axis};
use num_complex::Complex64;

use crate::{Fit, MethodError, Points, Problem, Seed};

/// The whitened residuals of a fit's prediction, and how far those of its draws are from them.
pub(crate) struct Scatter {
    /// A column per point.
    pub(crate) residuals: Array2<f64>,
    /// A row per point, a column per draw.
    pub(crate) squared_distances: Array2<f64>,
}

pub(crate) fn of_draws(
    problem: &Problem,
    fit: &dyn Fit,
    points: Points<'_>,
    draws: usize,
    seed: Seed,
) -> Result<Scatter, MethodError> {
    let means = problem.whitened_residuals(fit.predict(points)?.view());
    let shape = (problem.measurements().values().len(), points.count(), draws);
    let (mut real, mut imag) = (Array3::zeros(shape), Array3::zeros(shape));
    fit.draw(draws, seed)?.evaluate(points, real.view_mut(), imag.view_mut())?;
    let mut squares = Array2::zeros((points.count(), draws));
    for (k, mut column) in squares.columns_mut().into_iter().enumerate() {
        let drawn = Array2::from_shape_fn((shape.1, shape.0), |(i, j)| {
            Complex64::new(real[[j, i, k]], imag[[j, i, k]])
        });
        column
            .assign(&(problem.whitened_residuals(drawn.view()) - &means).pow2().sum_axis(Axis(0)));
    }
    Ok(Scatter { residuals: means, squared_distances: squares })
}
