//! How far the surrogate's peak may be from the true one, judged by real solves.
//!
//! Near a point, a surrogate's error is taken to be like that of a plane fitted to the solves, each
//! with a noise that grows as its squared distance, as unknown curvature does. That geometry gives
//! the variance v of the value and the covariance G of the slope, up to a factor. (It plays the
//! part of the poisedness of Conn, Scheinberg and Vicente, *Introduction to Derivative-Free
//! Optimization*, 2009.) The factor comes from the errors with which the latest solves were
//! predicted. With the posterior covariance Σ and the residuals' mean square r², the MAP's error
//! then has the covariance factor²·(r²·Σ·G·Σ + v·Σ/d).

use frfit_numerics::linalg::real;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use serde::{Deserialize, Serialize};

/// The range of the resolution, in prior deviations: from where rounding begins to show in a
/// difference, to where a plane is of no use.
const FINEST_RESOLUTION: f64 = 0.005;
const COARSEST_RESOLUTION: f64 = 1.5;
/// Solves that spread less than this in some direction have not tested it.
const LEAST_SPREAD: f64 = 0.1 * FINEST_RESOLUTION;
/// The prior deviation of the plane's coefficients: larger than any that a solve leaves.
const VAGUE: f64 = 30.0;
/// With noise, the factor and the resolution depend on one another; so many rounds settle both.
const FIXED_POINT_ROUNDS: usize = 8;

/// The covariance of the value, then the slope, at `centre`. Solves within `resolution` count as
/// equally near.
pub(crate) fn plane_covariance(
    solved: ArrayView2<'_, f64>,
    centre: ArrayView1<'_, f64>,
    resolution: f64,
) -> Array2<f64> {
    let (count, size) = (solved.nrows(), solved.ncols() + 1);
    let mut rows = Array2::zeros((count + size, size));
    for (point, mut row) in solved.rows().into_iter().zip(rows.rows_mut()) {
        let offset = &point - &centre;
        row[0] = 1.0;
        row.slice_mut(s![1..]).assign(&offset);
        row /= offset.dot(&offset).hypot(resolution * resolution);
    }
    rows.slice_mut(s![count.., ..]).diag_mut().fill(1.0 / VAGUE);
    let root =
        real::solve_upper(real::triangular_factor(rows.view()).view(), Array2::eye(size).view());
    real::product(root.view(), root.t())
}

/// Whether the solves spread in every direction. If not, exact predictions prove nothing.
pub(super) fn is_spanned(solved: ArrayView2<'_, f64>) -> bool {
    let offsets = &solved - &solved.row(0);
    real::symmetric_eigen(offsets.t().dot(&offsets).view())
        .is_some_and(|(squares, _)| squares.iter().all(|square| square.sqrt() > LEAST_SPREAD))
}

/// The size of a surrogate's errors, in whitened residuals.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct ErrorScale {
    /// The error at unit distance, from unknown curvature.
    pub(crate) factor: f64,
    /// The solver's own noise.
    noise: f64,
}

impl ErrorScale {
    /// The scale at which `error` is typical of predicting the last of `solved` from the others.
    pub(super) fn of_prediction(solved: ArrayView2<'_, f64>, error: f64, noise: f64) -> Self {
        let (earlier, last) = solved.split_at(Axis(0), solved.nrows() - 1);
        let mut scale = Self { factor: f64::INFINITY, noise };
        let beyond_noise = (error * error - noise * noise).max(noise * noise).sqrt();
        for _ in 0..if noise > 0.0 { FIXED_POINT_ROUNDS } else { 1 } {
            let variance = plane_covariance(earlier, last.row(0), scale.resolution())[[0, 0]];
            scale.factor = beyond_noise / variance.sqrt();
        }
        Self { factor: scale.factor.max(noise / COARSEST_RESOLUTION.powi(2)), noise }
    }

    /// The distance at which curvature and noise are equal.
    pub(crate) fn resolution(self) -> f64 {
        if self.noise > 0.0 {
            (self.noise / self.factor).sqrt().clamp(FINEST_RESOLUTION, COARSEST_RESOLUTION)
        } else {
            FINEST_RESOLUTION
        }
    }
}

/// The length of an error of the MAP, in two units.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(in crate::engine) struct MapError {
    pub(in crate::engine) prior_deviations: f64,
    pub(in crate::engine) posterior_deviations: f64,
}

impl MapError {
    pub(super) fn times(self, factor: f64) -> Self {
        Self {
            prior_deviations: self.prior_deviations * factor,
            posterior_deviations: self.posterior_deviations * factor,
        }
    }

    /// The larger of the two ratios; infinite if either is no number.
    pub(super) fn excess_over(self, limit: Self) -> f64 {
        let ratios = [
            self.prior_deviations / limit.prior_deviations,
            self.posterior_deviations / limit.posterior_deviations,
        ];
        if ratios.iter().any(|ratio| ratio.is_nan()) {
            f64::INFINITY
        } else {
            ratios[0].max(ratios[1])
        }
    }

    /// One figure for both units.
    pub(in crate::engine) fn relative_to(self, limit: Self) -> f64 {
        (self.prior_deviations / limit.prior_deviations)
            .hypot(self.posterior_deviations / limit.posterior_deviations)
    }
}

/// What turns the geometry of the solves into an error of the MAP.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::engine) struct Sensitivity {
    /// Σ, in scaled coordinates.
    pub(super) covariance: Array2<f64>,
    /// r².
    pub(super) mean_square: f64,
}

impl Sensitivity {
    /// The error at unit factor.
    pub(in crate::engine) fn map_error(&self, plane: &Array2<f64>) -> MapError {
        let value = plane[[0, 0]];
        let slope = self.covariance.dot(&plane.slice(s![1.., 1..])) * self.mean_square;
        let mean_variance = self.covariance.diag().mean().unwrap_or(0.0);
        MapError {
            prior_deviations: ((&slope * &self.covariance).sum() + value * mean_variance).sqrt(),
            posterior_deviations: (slope.diag().sum() + value).sqrt(),
        }
    }

    /// The unit direction in which a solve at the distance `radius` lowers the error most: the
    /// leading solution of G·Σ²·G·δ = μ·(G + radius²·I)·δ.
    pub(in crate::engine) fn best_direction(
        &self,
        plane: &Array2<f64>,
        radius: f64,
    ) -> Option<Array1<f64>> {
        let slope = plane.slice(s![1.., 1..]);
        let factor =
            real::cholesky((&slope + Array2::<f64>::eye(slope.nrows()) * radius * radius).view())?;
        let gain = real::solve_lower(factor.view(), slope.dot(&self.covariance).view());
        let (_, vectors) = real::symmetric_eigen(gain.dot(&gain.t()).view())?;
        let direction = real::on_vector(
            real::solve_upper,
            factor.t(),
            vectors.index_axis(Axis(1), slope.nrows() - 1),
        );
        Some(&direction / direction.dot(&direction).sqrt())
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn central_difference_has_its_closed_form_errors() {
        // Two solves at ±h, each with the noise h²: the mean has the variance h⁴/2, the slope h²/2.
        let h: f64 = 0.1;
        let plane = plane_covariance(array![[-h], [h]].view(), array![0.0].view(), 0.0);
        assert!((plane[[0, 0]] / (h.powi(4) / 2.0) - 1.0).abs() < 1e-4);
        assert!((plane[[1, 1]] / (h * h / 2.0) - 1.0).abs() < 1e-4);
        let error = Sensitivity { covariance: array![[0.04]], mean_square: 3.0 }.map_error(&plane);
        let expected = (3.0 * 0.04 * h * h / 2.0 + h.powi(4) / 2.0).sqrt();
        assert!((error.posterior_deviations / expected - 1.0).abs() < 1e-4);
        assert!((error.prior_deviations / (0.2 * expected) - 1.0).abs() < 1e-4);
    }

    #[test]
    fn next_solve_goes_where_the_slope_is_least_known() {
        let solved = array![[0.0, 0.0], [0.01, 0.0], [0.0, 1.0]];
        let plane = plane_covariance(solved.view(), solved.row(0), FINEST_RESOLUTION);
        let sensitivity = Sensitivity { covariance: Array2::eye(2), mean_square: 1.0 };
        assert!(sensitivity.best_direction(&plane, 0.01).unwrap()[1].abs() > 0.999);
    }
}
