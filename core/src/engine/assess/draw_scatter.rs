//! How widely a surrogate's draws scatter about its prediction.

use ndarray::{Array2, Array3, Axis};
use num_complex::Complex64;

use crate::problem::Outputs;
use crate::{Draws, Fit, MethodError, Points, Problem, Seed};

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
    let means = problem.whitened(&problem.predicted(fit, points)?);
    let functions = fit.draw(draws, seed)?;
    let mut squares = Array2::zeros((points.count(), draws));
    let drawn = by_draw(problem, functions.as_ref(), points, draws)?;
    for (outputs, mut column) in drawn.iter().zip(squares.columns_mut()) {
        column.assign(&(problem.whitened(outputs) - &means).pow2().sum_axis(Axis(0)));
    }
    Ok(Scatter { residuals: means, squared_distances: squares })
}

/// The outputs of each of so many `draws` at all `points`.
fn by_draw(
    problem: &Problem,
    functions: &dyn Draws,
    points: Points<'_>,
    draws: usize,
) -> Result<Vec<Outputs<'static>>, MethodError> {
    if problem.modal_errors().is_some() {
        let all = functions.modes(points)?;
        let of = |draw| Outputs::Modes(all.iter().skip(draw).step_by(draws).cloned().collect());
        return Ok((0..draws).map(of).collect());
    }
    let shape = (problem.measurements().values().len(), points.count(), draws);
    let (mut real, mut imag) = (Array3::zeros(shape), Array3::zeros(shape));
    functions.evaluate(points, real.view_mut(), imag.view_mut())?;
    let of = |k| {
        let value = |(i, j)| Complex64::new(real[[j, i, k]], imag[[j, i, k]]);
        Outputs::Lines(Array2::from_shape_fn((shape.1, shape.0), value).into())
    };
    Ok((0..draws).map(of).collect())
}
