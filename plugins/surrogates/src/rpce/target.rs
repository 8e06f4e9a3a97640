//! The denominator's posterior, Π|Qₖ|²·exp(−|w|²), as a sampler sees it.
//!
//! No common phase changes it, so its mass lies about a ring through the mode, of radius √N. A
//! sampler that set out from exp(−|w|²) would spend most of its stages on the way there. So the
//! real coordinates √2·(Re w, Im w) are T·v, where T stretches the ring's plane by s = √(1 + N),
//! and v starts standard normal. With the part c of v in that plane, the likelihood is
//! Π|Qₖ|²·exp(−(s² − 1)·|c|²/2), which leaves the posterior as it is.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use frfit_core::ndarray::{Array1, Array2, ArrayView2, Axis, concatenate};
use frfit_core::{Complex64, Gaussian, MethodError, Target};
use frfit_numerics::linalg::real;
use frfit_numerics::simd;

pub(super) struct DenominatorTarget {
    /// From v to the real parts of Q, then its imaginary parts, then to √(s² − 1)·c.
    map: Array2<f64>,
    /// Two orthonormal rows that span the ring's plane. The first points to the mode.
    plane: Array2<f64>,
    /// √N.
    radius: f64,
}

/// The real matrix that acts on (Re w, Im w) as `matrix` does on w.
fn realified(matrix: ArrayView2<'_, Complex64>) -> Array2<f64> {
    let (re, im) = (matrix.mapv(|entry| entry.re), matrix.mapv(|entry| entry.im));
    concatenate![Axis(0), concatenate![Axis(1), re, -&im], concatenate![Axis(1), im, re]]
}

/// A power of T.
fn stretch(plane: &Array2<f64>, radius: f64, power: i32) -> Array2<f64> {
    plane.t().dot(plane) * (radius.hypot(1.0).powi(power) - 1.0) + Array2::<f64>::eye(plane.ncols())
}

impl DenominatorTarget {
    /// `denominators` takes w to the Qₖ.
    pub(super) fn new(denominators: &Array2<Complex64>, mode: &Array1<Complex64>) -> Self {
        let radius = mode.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        let plane = realified(mode.mapv(|w| w.conj() / radius).insert_axis(Axis(0)).view());
        let values =
            realified(denominators.view()).dot(&stretch(&plane, radius, 1)) * FRAC_1_SQRT_2;
        Self { map: concatenate![Axis(0), values, &plane * radius], plane, radius }
    }

    /// The w of each row of `points`, as columns.
    pub(super) fn whitened(&self, points: &Array2<f64>) -> Array2<Complex64> {
        let parts =
            real::product(stretch(&self.plane, self.radius, 1).view(), points.t()) * FRAC_1_SQRT_2;
        let terms = parts.nrows() / 2;
        Array2::from_shape_fn((terms, points.nrows()), |(i, k)| {
            Complex64::new(parts[[i, k]], parts[[terms + i, k]])
        })
    }
}

impl Target for DenominatorTarget {
    fn dimension(&self) -> usize {
        self.plane.ncols()
    }

    fn log_likelihood(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError> {
        let parts = real::product(self.map.view(), points.t());
        let count = points.nrows();
        let parts = parts.as_slice().expect("products are row-major");
        let (values, in_plane) = parts.split_at(parts.len() - 2 * count);
        let (re, im) = values.split_at(values.len() / 2);
        let mut sums = vec![0.0; count];
        simd::add_log_squares(&mut sums, re, im);
        simd::subtract_half_squares(&mut sums, &in_plane[..count], &in_plane[count..]);
        Ok(sums.into())
    }

    /// The paper's proper complex Gaussian, CN(q*, (−H)⁻¹).
    fn laplace(&self) -> Option<Gaussian> {
        let mode =
            stretch(&self.plane, self.radius, -1).dot(&self.plane.row(0)) * (SQRT_2 * self.radius);
        Some(Gaussian::new(mode, real::cholesky(stretch(&self.plane, self.radius, -2).view())?))
    }
}
