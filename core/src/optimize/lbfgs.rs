//! The local maximum of any objective, by L-BFGS (Liu and Nocedal, 1989) on central differences.
//! Outside the bounds the objective counts as constant, at its value on them.

use frfit_numerics::lbfgs::{self, Limits};
use ndarray::{Array1, Array2, ArrayView2};

use crate::{MethodError, Optimum, Standard};

/// Near the cube root of the rounding error, which is best for central differences.
const STEP: f64 = 1e-6;
/// An acquisition's maximum need not be exact, so the iterations are few.
const LIMITS: Limits = Limits { iterations: 60, gradient: 1e-7 };

type Evaluate<'a> = dyn Fn(ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError> + 'a;

pub(crate) fn maximize(
    evaluate: &Evaluate<'_>,
    start: &Standard,
    bounds: &[(f64, f64)],
) -> Result<Optimum, MethodError> {
    let inside = |u: f64, j: usize| u.clamp(bounds[j].0, bounds[j].1);
    let (mut point, mut failure, mut scale) = (start.to_vec(), None, None);
    let cost = |point: &[f64], gradient: &mut [f64]| {
        let stencil = Array2::from_shape_fn((2 * point.len() + 1, point.len()), |(row, j)| {
            inside(point[j] + if row / 2 == j { [-STEP, STEP][row % 2] } else { 0.0 }, j)
        });
        let Ok(values) = evaluate(stencil.view()).map_err(|error| failure = Some(error)) else {
            return f64::NAN;
        };
        let value = values[2 * point.len()];
        // Improvements that are all tiny must be climbed like any others.
        let scale =
            *scale.get_or_insert(if value.is_normal() { value.abs().min(1.0) } else { 1.0 });
        for (j, entry) in gradient.iter_mut().enumerate() {
            let slope = (values[2 * j] - values[2 * j + 1]) / (2.0 * STEP * scale);
            *entry = if slope.is_finite() { slope } else { 0.0 };
        }
        -value / scale
    };
    let lowest = lbfgs::minimize(cost, &mut point, LIMITS);
    let point = point.iter().enumerate().map(|(j, &u)| inside(u, j)).collect();
    failure.map_or(Ok(Optimum::new(point, -lowest * scale.unwrap_or(1.0))), Err)
}
