//! The whitened residuals r and their Jacobian J in scaled coordinates, by central differences.
//!
//! The predictions do not depend on the error model, so one set serves for any of its
//! hyperparameters.

use std::f64::consts::{PI, TAU};

use frfit_numerics::linalg::real;
use ndarray::{Array1, Array2, ArrayView2, s};
use num_complex::Complex64;

use crate::problem::{Outputs, ROW_MAJOR};
use crate::{LogPosterior, MethodError, Problem};

/// In prior deviations: far below the narrowest peak, and far above a surrogate's rounding.
const STEP: f64 = 1e-4;

pub(crate) struct Linearization {
    pub(crate) point: Array1<f64>,
    /// At the point, then below and above it in each parameter.
    outputs: Outputs<'static>,
    /// One over the distance between those two.
    factors: Vec<f64>,
}

impl LogPosterior<'_> {
    pub(crate) fn linearize(&self, point: &Array1<f64>) -> Result<Linearization, MethodError> {
        let (space, dimension) = (self.problem.space(), point.len());
        let mut stencil = Array2::from_shape_fn((2 * dimension + 1, dimension), |(_, j)| point[j]);
        for (j, (lower, upper)) in space.scaled_bounds().into_iter().enumerate() {
            stencil[[1 + 2 * j, j]] = (point[j] - STEP).max(lower);
            stencil[[2 + 2 * j, j]] = (point[j] + STEP).min(upper);
        }
        let factor = |j: usize| 1.0 / (stencil[[2 + 2 * j, j]] - stencil[[1 + 2 * j, j]]);
        Ok(Linearization {
            point: point.clone(),
            factors: (0..dimension).map(factor).collect(),
            outputs: (self.predict)(space.points_at_scaled(stencil).view())?,
        })
    }
}

impl Linearization {
    /// The outputs at the point itself.
    pub(crate) fn centre(&self) -> Outputs<'_> {
        self.outputs.cases(0..1)
    }

    /// Jᵀr and JᵀJ: the gradient of minus the log-likelihood, and its Gauss-Newton Hessian.
    pub(crate) fn of_likelihood(&self, problem: &Problem) -> (Array1<f64>, Array2<f64>) {
        let parts = match &self.outputs {
            Outputs::Lines(responses) => unwrapped(problem, responses.view()).into(),
            modes => vec![problem.whitened(modes)],
        };
        // One product of [r, J] with itself gives both.
        let shape = (parts.iter().map(Array2::nrows).sum::<usize>(), self.factors.len() + 1);
        let mut entries = Vec::with_capacity(shape.0 * shape.1);
        let width = self.outputs.count();
        for row in
            parts.iter().flat_map(|part| part.as_slice().expect(ROW_MAJOR).chunks_exact(width))
        {
            entries.push(row[0]);
            let pairs = row[1..].chunks_exact(2).zip(&self.factors);
            entries.extend(pairs.map(|(pair, factor)| (pair[1] - pair[0]) * factor));
        }
        let both = Array2::from_shape_vec(shape, entries).expect("a row per residual");
        let gram = real::product(both.t(), both.view());
        (gram.slice(s![1.., 0]).to_owned(), gram.slice(s![1.., 1..]).to_owned())
    }

    /// The same of minus the log-posterior.
    pub(crate) fn of_posterior(&self, problem: &Problem) -> (Array1<f64>, Array2<f64>) {
        let (gradient, hessian) = problem.space().prior_derivatives(self.point.view());
        let (slope, curvature) = self.of_likelihood(problem);
        (gradient + slope, hessian + curvature)
    }
}

/// The whitened log-amplitudes and phases. A phase near ±π must not jump by 2π between neighbours.
fn unwrapped(problem: &Problem, responses: ArrayView2<'_, Complex64>) -> [Array2<f64>; 2] {
    let (mut amplitude, mut phase) = problem.residuals(responses);
    for row in phase.as_slice_mut().expect(ROW_MAJOR).chunks_exact_mut(responses.nrows()) {
        let centre = row[0];
        row.iter_mut()
            .filter(|angle| (**angle - centre).abs() > PI)
            .for_each(|angle| *angle -= TAU.copysign(*angle - centre));
    }
    problem.error_model().whiten(amplitude.view_mut(), phase.view_mut());
    [amplitude, phase]
}
