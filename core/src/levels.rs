//! The error model's unknown hyperparameters, estimated from the residuals of a fit.
//!
//! The estimate maximises likelihood times prior. A fit with γ well-determined parameters leaves N
//! residuals too small by the factor √(1 − γ/N), which is undone first.

use frfit_numerics::lbfgs::{self, Limits};
use ndarray::{Array1, Array2, ArrayView1, Axis};
use num_complex::Complex64;

use crate::Problem;

/// The step of the differences, in the unknowns' standard normal coordinates.
const STEP: f64 = 1e-4;
const LIMITS: Limits = Limits { iterations: 40, gradient: 1e-6 };
impl Problem {
    /// The same problem with the unknowns of its error model at these standard normal coordinates.
    pub(crate) fn at_levels(&self, levels: &[f64]) -> Self {
        let mut problem = self.clone();
        if let Some(model) = self.error_model.with_unknowns(levels) {
            (problem.error_model, problem.levels) = (model.into(), levels.to_vec());
        }
        problem
    }

    /// The log-likelihood of one column of residuals, with the unknowns at `levels`.
    pub(crate) fn likelihood_at_levels(
        &self,
        levels: &[f64],
        (mut amplitude, mut phase): (Array2<f64>, Array2<f64>),
    ) -> f64 {
        let model = self.error_model.with_unknowns(levels);
        let model = model.as_deref().unwrap_or(self.error_model());
        model.whiten(amplitude.view_mut(), phase.view_mut());
        let squares: f64 = amplitude.iter().chain(&phase).map(|value| value * value).sum();
        model.log_normaliser() - 0.5 * squares
    }

    /// Minus the log-posterior of the unknowns, after a fit of `determined` parameters gave
    /// `responses`.
    pub(crate) fn level_cost(
        &self,
        responses: ArrayView1<'_, Complex64>,
        determined: f64,
    ) -> impl Fn(&[f64]) -> f64 + '_ {
        let count = 2.0 * responses.len() as f64;
        let widening = (count / (count - determined).max(1.0)).sqrt();
        let (amplitude, phase) = self.residuals(responses.insert_axis(Axis(0)));
        let residuals = (amplitude * widening, phase * widening);
        move |levels| {
            0.5 * levels.iter().map(|level| level * level).sum::<f64>()
                - self.likelihood_at_levels(levels, residuals.clone())
        }
    }

    /// The same problem with its unknowns estimated from `responses`.
    pub(crate) fn with_levels_fitted(
        &self,
        responses: ArrayView1<'_, Complex64>,
        determined: f64,
    ) -> Self {
        let cost = self.level_cost(responses, determined);
        let count = responses.len() as f64;
        let mut levels = self.levels.clone();
        let objective = |at: &[f64], gradient: &mut [f64]| {
            for (j, slope) in gradient.iter_mut().enumerate() {
                let [below, above] = [-STEP, STEP].map(|step| cost(&shifted(at, j, step)));
                *slope = (above - below) / (2.0 * STEP * count);
            }
            cost(at) / count
        };
        lbfgs::minimize(objective, &mut levels, LIMITS);
        if cost(&levels).is_finite() { self.at_levels(&levels) } else { self.clone() }
    }
}

/// The curvature of `cost` at `at`, by central differences.
pub(crate) fn curvature(cost: impl Fn(&[f64]) -> f64, at: &[f64]) -> Array2<f64> {
    const WIDTH: f64 = 1e-2;
    Array2::from_shape_fn((at.len(), at.len()), |(i, j)| {
        let corner =
            |a: f64, b: f64| a * b * cost(&shifted(&shifted(at, i, a * WIDTH), j, b * WIDTH));
        let corners = [corner(1.0, 1.0), corner(1.0, -1.0), corner(-1.0, 1.0), corner(-1.0, -1.0)];
        Array1::from(corners.to_vec()).sum() / (4.0 * WIDTH * WIDTH)
    })
}

fn shifted(point: &[f64], coordinate: usize, step: f64) -> Vec<f64> {
    let mut moved = point.to_vec();
    moved[coordinate] += step;
    moved
}
