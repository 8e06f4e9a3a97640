//! The posterior of one expansion's coefficients at fixed hyperparameters.
//!
//! With Υ = diag(m)·Ψq, the errors Υ·q − Ψp·p have precision β, and the coefficients have
//! precisions α. One QR factorisation gives every matrix that is needed:
//!
//! ```text
//! | √β·Ψp  −√β·Υ |        | Rpp  Rpq |     Σ = (Rppᴴ·Rpp)⁻¹      μ(q) = −Rpp⁻¹·Rpq·q
//! |    diag √α   |  = Q · |  0   Rqq |    −H = Rqqᴴ·Rqq = Υᴴ·C⁻¹·Υ + Λq
//! ```
//!
//! Forming −H itself squares the condition number, and fails once a fit is nearly exact.
//!
//! In w = Rqq·q the log-posterior of the denominator is Σₖ ln|Qₖ|² − |w|², with the values
//! Q = B·w at the training points, B = Ψq·Rqq⁻¹. Its conjugate gradient is Bᴴ·(1/Q̄) − w.

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};
use frfit_numerics::lbfgs::{self, Limits};
use frfit_numerics::linalg::complex;

use super::target::DenominatorTarget;

const MODE_SEARCH: Limits = Limits { iterations: 200, gradient: 1e-6 };

/// The Gaussian part of the posterior. Coefficients are ordered numerator first.
#[derive(Clone)]
pub(super) struct Posterior {
    /// R⁻¹, whose product with its adjoint is the joint covariance of p and q.
    pub(super) root: Array2<Complex64>,
    /// Rqq.
    whitener: Array2<Complex64>,
    /// B.
    denominators: Array2<Complex64>,
}

impl Posterior {
    /// `design` is [Ψp, −Υ], or any matrix with the same Gram matrix.
    pub(super) fn new(
        design: ArrayView2<'_, Complex64>,
        denominator_basis: ArrayView2<'_, Complex64>,
        precisions: ArrayView1<'_, f64>,
        error_precision: f64,
    ) -> Self {
        let (rows, count) = design.dim();
        let first = count - denominator_basis.ncols();
        let mut stacked = Array2::zeros((rows + count, count));
        stacked.slice_mut(s![..rows, ..]).assign(&(&design * error_precision.sqrt()));
        stacked
            .slice_mut(s![rows.., ..])
            .diag_mut()
            .assign(&precisions.mapv(|a| Complex64::from(a.sqrt())));
        let factor = complex::triangular_factor(stacked.view());
        let root = complex::solve_upper(factor.view(), Array2::eye(count).view());
        let denominators = complex::product(denominator_basis, root.slice(s![first.., first..]));
        Self { root, whitener: factor.slice(s![first.., first..]).to_owned(), denominators }
    }

    pub(super) fn numerator_terms(&self) -> usize {
        self.root.nrows() - self.whitener.nrows()
    }

    /// Each coefficient's own variance, Σᵢᵢ or [(−H)⁻¹]ᵢᵢ, and what it inherits from q: for the
    /// numerator [Δᴴ·(−H)⁻¹·Δ]ᵢᵢ.
    pub(super) fn variances(&self) -> [Array1<f64>; 2] {
        let first = self.numerator_terms();
        let [mut own, mut inherited] = [s![.., ..first], s![.., first..]].map(|part| {
            self.root.slice(part).map_axis(Axis(1), |row| row.iter().map(Complex64::norm_sqr).sum())
        });
        (first..own.len()).for_each(|i| std::mem::swap(&mut own[i], &mut inherited[i]));
        [own, inherited]
    }

    /// μ(q) and q, for the whitened denominator `w`.
    pub(super) fn coefficients(&self, w: &Array1<Complex64>) -> Array1<Complex64> {
        self.root.slice(s![.., self.numerator_terms()..]).dot(w)
    }

    pub(super) fn whiten(&self, denominator: ArrayView1<'_, Complex64>) -> Array1<Complex64> {
        self.whitener.dot(&denominator)
    }

    /// The log-posterior of `w`; its conjugate gradient goes to `gradient`.
    pub(super) fn log_density(&self, w: &[Complex64], gradient: &mut [Complex64]) -> f64 {
        gradient.iter_mut().zip(w).for_each(|(entry, w)| *entry = -w);
        let mut value = -w.iter().map(Complex64::norm_sqr).sum::<f64>();
        for row in self.denominators.rows() {
            let row = row.to_slice().expect("products are row-major");
            let denominator: Complex64 = row.iter().zip(w).map(|(b, w)| b * w).sum();
            value += denominator.norm_sqr().ln();
            let inverse = denominator.inv();
            gradient.iter_mut().zip(row).for_each(|(entry, b)| *entry += (b * inverse).conj());
        }
        value
    }

    /// The whitened mode that is reached from the denominator coefficients `start`.
    pub(super) fn mode(&self, start: ArrayView1<'_, Complex64>) -> Array1<Complex64> {
        // Along any ray the maximum is at |w|² = N.
        let on_sphere = |w: Array1<Complex64>| {
            let length: f64 = w.iter().map(Complex64::norm_sqr).sum();
            w * (self.denominators.nrows() as f64 / length).sqrt()
        };
        let mut w = on_sphere(self.whiten(start)).to_vec();
        let mut conjugate_gradient = w.clone();
        let mut parts: Vec<f64> = w.iter().flat_map(|w| [w.re, w.im]).collect();
        let joined = |pair: &[f64]| Complex64::new(pair[0], pair[1]);
        let cost = |parts: &[f64], gradient: &mut [f64]| {
            w.iter_mut().zip(parts.chunks_exact(2)).for_each(|(w, pair)| *w = joined(pair));
            let value = self.log_density(&w, &mut conjugate_gradient);
            for (pair, entry) in gradient.chunks_exact_mut(2).zip(&conjugate_gradient) {
                pair.copy_from_slice(&[-2.0 * entry.re, -2.0 * entry.im]);
            }
            -value
        };
        lbfgs::minimize(cost, &mut parts, MODE_SEARCH);
        on_sphere(parts.chunks_exact(2).map(joined).collect())
    }

    /// The denominator's posterior, for a sampler.
    pub(super) fn target(&self, mode: &Array1<Complex64>) -> DenominatorTarget {
        DenominatorTarget::new(&self.denominators, mode)
    }
}
