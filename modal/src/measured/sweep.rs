//! The sweep operator of regression, on small Hermitian matrices.
//!
//! Once the leading block of [[A, B], [Bᴴ, D]] is swept, it holds [[A⁻¹, A⁻¹B], [−BᴴA⁻¹, D −
//! BᴴA⁻¹B]]: covariance, coefficients and the system that is left, in place. A search makes
//! millions of these, each too small to repay a library's factorisation.

use std::ops::Range;

use frfit_core::Complex64;
use frfit_core::ndarray::Array2;

/// This share is added to a pivot, so that columns that are nearly dependent stay finite.
const RIDGE: f64 = 1e-11;

pub fn sweep(matrix: &mut Array2<Complex64>, pivots: Range<usize>) {
    let size = matrix.nrows();
    let a = matrix.as_slice_mut().expect("built in standard layout");
    for k in pivots.clone() {
        a[k * size + k] *= 1.0 + RIDGE;
    }
    for k in pivots {
        // A column of zeros gets the coefficient 0 and a huge variance.
        let inverse = a[k * size + k].re.abs().max(1e-100).recip();
        a[k * size + k] = Complex64::ONE;
        a[k * size..][..size].iter_mut().for_each(|entry| *entry *= inverse);
        for row in (0..size).filter(|&row| row != k) {
            let factor = std::mem::take(&mut a[row * size + k]);
            for column in 0..size {
                a[row * size + column] -= factor * a[k * size + column];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use frfit_core::Seed;
    use frfit_core::ndarray::s;
    use frfit_numerics::linalg::complex;

    use super::*;

    #[test]
    fn sweeping_gives_the_least_squares_coefficients_and_misfit() {
        let mut random = Seed::new(1).random();
        let columns = Array2::from_shape_simple_fn((9, 4), || random.complex_normal());
        let (a, b) = (columns.slice(s![.., ..3]), columns.slice(s![.., 3..]));
        let gram = complex::adjoint(columns.view()).dot(&columns);
        let mut swept = gram.as_standard_layout().into_owned();
        sweep(&mut swept, 0..3);
        let x = complex::least_squares(a, b, 0.0);
        let misfit = (&b - &a.dot(&x)).mapv(|r| r.norm_sqr()).sum();
        assert!((&x - &swept.slice(s![..3, 3..])).iter().all(|off| off.norm() < 1e-9));
        assert!((swept[[3, 3]] - misfit).norm() < 1e-8);
    }
}
