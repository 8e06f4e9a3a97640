//! How far the surrogate's peak may be from the true one, judged by real solves.
//!
//! Near a point, a surrogate's error is taken to be like that of a plane fitted to the solves, each
//! with a noise that grows as its squared distance, as unknown curvature does. That geometry gives
//! the variance v of the value and the covariance G of the slope, up to a factor. The factor comes
//! from the errors with which the latest solves were predicted. With the posterior covariance Σ and
//! the residuals' mean square r², the MAP's error then has the covariance factor²·(r²·Σ·G·Σ +
//! v·Σ/d).

use frfit_numerics::linalg::real;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

/// The range of distances, in prior deviations, within which solves count as equally near.
const FINEST: f64 = 0.005;
const WIDEST: f64 = 1.5;
/// The prior deviation of the plane's coefficients: larger than any that a solve leaves.
const VAGUE: f64 = 30.0;

/// The covariance of the value, then the slope, at `centre`. Solves within `blur` count as equally
/// near.
pub(super) fn plane_covariance(
    solved: ArrayView2<'_, f64>,
    centre: ArrayView1<'_, f64>,
    blur: f64,
) -> Array2<f64> {
    let (count, size) = (solved.nrows(), solved.ncols() + 1);
    let mut rows = Array2::zeros((count + size, size));
    for (point, mut row) in solved.rows().into_iter().zip(rows.rows_mut()) {
        let offset = &point - &centre;
        row[0] = 1.0;
        row.slice_mut(s![1..]).assign(&offset);
        row /= offset.dot(&offset).hypot(blur * blur);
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
        .is_some_and(|(squares, _)| squares.iter().all(|square| square.sqrt() > 0.1 * FINEST))
}

/// The size of a surrogate's errors, in whitened residuals.
#[derive(Clone, Copy, Debug)]
pub(super) struct ErrorLevel {
    /// The error at unit distance, from unknown curvature.
    pub(super) factor: f64,
    /// The solver's own noise.
    pub(super) noise: f64,
}

impl ErrorLevel {
    /// The level at which `error` is typical of predicting the last of `solved` from the others.
    pub(super) fn of_prediction(solved: ArrayView2<'_, f64>, error: f64, noise: f64) -> Self {
        let (earlier, last) = solved.split_at(Axis(0), solved.nrows() - 1);
        let mut level = Self { factor: f64::INFINITY, noise };
        let beyond_noise = (error * error - noise * noise).max(noise * noise).sqrt();
        for _ in 0..if noise > 0.0 { 8 } else { 1 } {
            level.factor =
                beyond_noise / plane_covariance(earlier, last.row(0), level.blur())[[0, 0]].sqrt();
        }
        Self { factor: level.factor.max(noise / (WIDEST * WIDEST)), noise }
    }

    /// The distance at which curvature and noise are equal.
    pub(super) fn blur(self) -> f64 {
        if self.noise > 0.0 {
            (self.noise / self.factor).sqrt().clamp(FINEST, WIDEST)
        } else {
            FINEST
        }
    }
}

/// What turns the geometry of the solves into an error of the MAP.
#[derive(Clone, Debug)]
pub(super) struct Sensitivity {
    /// Σ, in scaled coordinates.
    pub(super) covariance: Array2<f64>,
    /// r².
    pub(super) mean_square: f64,
}

impl Sensitivity {
    /// The error at unit factor: in prior deviations, and in posterior deviations.
    pub(super) fn errors(&self, plane: &Array2<f64>) -> [f64; 2] {
        let value = plane[[0, 0]];
        let slope = self.covariance.dot(&plane.slice(s![1.., 1..])) * self.mean_square;
        let mean_variance = self.covariance.diag().mean().unwrap_or(0.0);
        [(&slope * &self.covariance).sum() + value * mean_variance, slope.diag().sum() + value]
            .map(f64::sqrt)
    }

    /// The unit direction in which a solve at the distance `radius` lowers the error most: the
    /// leading solution of G·Σ²·G·δ = μ·(G + radius²·I)·δ.
    pub(super) fn best_direction(&self, plane: &Array2<f64>, radius: f64) -> Option<Array1<f64>> {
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
