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
/// That of the second differences, which lose twice the digits.
const CURVATURE_STEP: f64 = 1e-2;
/// There are few unknowns, and each solve starts from the last estimate.
const LIMITS: Limits = Limits { iterations: 40, gradient: 1e-6 };

impl Problem {
    /// The same problem with the unknowns of its error model at these standard normal coordinates.
    pub(crate) fn with_hyperparameters(&self, coordinates: &[f64]) -> Self {
        let mut problem = self.clone();
        if let Some(model) = self.error_model.with_unknowns(coordinates) {
            (problem.error_model, problem.hyperparameters) = (model.into(), coordinates.to_vec());
        }
        problem
    }

    /// The log-likelihood of one column of residuals, with the unknowns at `coordinates`.
    pub(crate) fn likelihood_at(
        &self,
        coordinates: &[f64],
        (mut amplitude, mut phase): (Array2<f64>, Array2<f64>),
    ) -> f64 {
        let model = self.error_model.with_unknowns(coordinates);
        let model = model.as_deref().unwrap_or(self.error_model());
        model.whiten(amplitude.view_mut(), phase.view_mut());
        let squares: f64 = amplitude.iter().chain(&phase).map(|value| value * value).sum();
        model.log_normaliser() - 0.5 * squares
    }

    /// Minus the log-posterior of the unknowns, after a fit of `determined` parameters gave
    /// `responses`.
    pub(crate) fn hyperparameter_cost(
        &self,
        responses: ArrayView1<'_, Complex64>,
        determined: f64,
    ) -> impl Fn(&[f64]) -> f64 + '_ {
        let count = 2.0 * responses.len() as f64;
        let widening = (count / (count - determined).max(1.0)).sqrt();
        let (amplitude, phase) = self.residuals(responses.insert_axis(Axis(0)));
        let residuals = (amplitude * widening, phase * widening);
        move |coordinates| {
            0.5 * coordinates.iter().map(|z| z * z).sum::<f64>()
                - self.likelihood_at(coordinates, residuals.clone())
        }
    }

    /// The same problem with its unknowns estimated from `responses`.
    pub(crate) fn with_hyperparameters_fitted(
        &self,
        responses: ArrayView1<'_, Complex64>,
        determined: f64,
    ) -> Self {
        let cost = self.hyperparameter_cost(responses, determined);
        let count = responses.len() as f64;
        let mut coordinates = self.hyperparameters.clone();
        let objective = |at: &[f64], gradient: &mut [f64]| {
            for (j, slope) in gradient.iter_mut().enumerate() {
                let [below, above] = [-STEP, STEP].map(|step| cost(&shifted(at, j, step)));
                *slope = (above - below) / (2.0 * STEP * count);
            }
            cost(at) / count
        };
        lbfgs::minimize(objective, &mut coordinates, LIMITS);
        if cost(&coordinates).is_finite() {
            self.with_hyperparameters(&coordinates)
        } else {
            self.clone()
        }
    }
}

/// The curvature of `cost` at `at`, by central differences.
pub(crate) fn curvature(cost: impl Fn(&[f64]) -> f64, at: &[f64]) -> Array2<f64> {
    Array2::from_shape_fn((at.len(), at.len()), |(i, j)| {
        let corner = |a: f64, b: f64| {
            a * b * cost(&shifted(&shifted(at, i, a * CURVATURE_STEP), j, b * CURVATURE_STEP))
        };
        let corners = [corner(1.0, 1.0), corner(1.0, -1.0), corner(-1.0, 1.0), corner(-1.0, -1.0)];
        Array1::from(corners.to_vec()).sum() / (4.0 * CURVATURE_STEP * CURVATURE_STEP)
    })
}

fn shifted(point: &[f64], coordinate: usize, step: f64) -> Vec<f64> {
    let mut moved = point.to_vec();
    moved[coordinate] += step;
    moved
}
