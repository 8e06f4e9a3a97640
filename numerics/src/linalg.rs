//! faer's dense factorisations on `ndarray` arrays.
//!
//! The functions of [`real`] and [`complex`] are not generic, so faer's kernels are compiled once,
//! here. All run on the calling thread: results never depend on the number of threads.

use faer::{MatMut, MatRef};
use ndarray::{Array2, ArrayView2, ArrayViewMut2, CowArray, Ix2};

/// `a` itself if its rows or its columns are contiguous, else a copy.
fn contiguous<T: Clone>(a: ArrayView2<'_, T>) -> CowArray<'_, T, Ix2> {
    if a.is_standard_layout() || a.t().is_standard_layout() {
        a.into()
    } else {
        a.as_standard_layout().into_owned().into()
    }
}

fn to_faer<'a, T>(a: &'a CowArray<'_, T, Ix2>) -> MatRef<'a, T> {
    let (rows, columns) = a.dim();
    let data = a.as_slice_memory_order().expect("made contiguous by the caller");
    if a.is_standard_layout() {
        MatRef::from_row_major_slice(data, rows, columns)
    } else {
        MatRef::from_column_major_slice(data, rows, columns)
    }
}

fn to_faer_mut<T>(a: ArrayViewMut2<'_, T>) -> MatMut<'_, T> {
    let (rows, columns) = a.dim();
    let data = a.into_slice().expect("outputs are row-major and contiguous");
    MatMut::from_row_major_slice_mut(data, rows, columns)
}

fn from_faer<T: Copy>(a: MatRef<'_, T>) -> Array2<T> {
    Array2::from_shape_fn((a.nrows(), a.ncols()), |(i, j)| a[(i, j)])
}

macro_rules! dense_functions {
    ($scalar:ty) => {
        use faer::linalg::solvers::Solve;
        use faer::linalg::{matmul, triangular_solve};
        use faer::{Accum, Par, Side};
        use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, s};

        use super::{contiguous, from_faer, to_faer, to_faer_mut};

        type Matrix<'a> = ArrayView2<'a, $scalar>;

        /// A·B.
        pub fn product(a: Matrix<'_>, b: Matrix<'_>) -> Array2<$scalar> {
            let mut product = Array2::zeros((a.nrows(), b.ncols()));
            let (a, b, one) = (contiguous(a), contiguous(b), <$scalar>::from(1.0));
            let (a, b) = (to_faer(&a), to_faer(&b));
            // Transposed, the output is column-major, which faer's kernels prefer.
            let out = to_faer_mut(product.view_mut()).transpose_mut();
            matmul::matmul(out, Accum::Replace, b.transpose(), a.transpose(), one, Par::Seq);
            product
        }

        /// The conjugate transpose.
        pub fn adjoint(a: Matrix<'_>) -> Array2<$scalar> {
            let conjugate = faer::traits::math_utils::conj;
            Array2::from_shape_fn((a.ncols(), a.nrows()), |(i, j)| conjugate(&a[[j, i]]))
        }

        /// The upper triangular R of A = Q·R, for A with at least as many rows as columns.
        pub fn triangular_factor(a: Matrix<'_>) -> Array2<$scalar> {
            from_faer(to_faer(&contiguous(a)).qr().thin_R())
        }

        /// The lower triangular L of A = L·Lᴴ, or `None` unless A is positive definite.
        pub fn cholesky(a: Matrix<'_>) -> Option<Array2<$scalar>> {
            Some(from_faer(to_faer(&contiguous(a)).llt(Side::Lower).ok()?.L()))
        }

        /// X with L·X = B for a lower triangular L.
        pub fn solve_lower(l: Matrix<'_>, b: Matrix<'_>) -> Array2<$scalar> {
            let (l, mut x) = (contiguous(l), b.as_standard_layout().into_owned());
            let unknowns = to_faer_mut(x.view_mut());
            triangular_solve::solve_lower_triangular_in_place(to_faer(&l), unknowns, Par::Seq);
            x
        }

        /// X with R·X = B for an upper triangular R.
        pub fn solve_upper(r: Matrix<'_>, b: Matrix<'_>) -> Array2<$scalar> {
            let (r, mut x) = (contiguous(r), b.as_standard_layout().into_owned());
            let unknowns = to_faer_mut(x.view_mut());
            triangular_solve::solve_upper_triangular_in_place(to_faer(&r), unknowns, Par::Seq);
            x
        }

        /// X with L·Lᴴ·X = B, for L from [`cholesky`].
        pub fn solve_cholesky(l: Matrix<'_>, b: Matrix<'_>) -> Array2<$scalar> {
            solve_upper(adjoint(l).view(), solve_lower(l, b).view())
        }

        /// X with A·X = B for a square A; not finite if A is singular.
        pub fn solve(a: Matrix<'_>, b: Matrix<'_>) -> Array2<$scalar> {
            let (a, b) = (contiguous(a), contiguous(b));
            from_faer(to_faer(&a).partial_piv_lu().solve(to_faer(&b)).as_ref())
        }

        /// The X that minimises ‖A·X − B‖² + ridge²·‖X‖², by one QR factorisation.
        pub fn least_squares(a: Matrix<'_>, b: Matrix<'_>, ridge: f64) -> Array2<$scalar> {
            let ((rows, n), sides) = (a.dim(), b.ncols());
            let mut stacked = Array2::zeros((rows + n + sides, n + sides));
            stacked.slice_mut(s![..rows, ..n]).assign(&a);
            stacked.slice_mut(s![..rows, n..]).assign(&b);
            stacked.slice_mut(s![rows..rows + n, ..n]).diag_mut().fill(ridge.into());
            let r = triangular_factor(stacked.view());
            solve_upper(r.slice(s![..n, ..n]), r.slice(s![..n, n..]))
        }

        /// The eigenvalues of a square matrix; `None` if it is not finite.
        pub fn eigenvalues(a: Matrix<'_>) -> Option<Vec<num_complex::Complex64>> {
            let finite = a.iter().all(|entry| entry.is_finite());
            finite.then(|| to_faer(&contiguous(a)).eigenvalues().ok())?
        }

        /// Applies one of this module's functions of two matrices to a matrix and a vector.
        pub fn on_vector(
            function: impl FnOnce(Matrix<'_>, Matrix<'_>) -> Array2<$scalar>,
            a: Matrix<'_>,
            b: ArrayView1<'_, $scalar>,
        ) -> Array1<$scalar> {
            function(a, b.insert_axis(Axis(1))).remove_axis(Axis(1))
        }
    };
}

/// Real matrices.
pub mod real {
    dense_functions!(f64);

    /// The lower triangle of A·Aᵀ; the rest is zero.
    fn lower_gram(a: Matrix<'_>) -> Array2<f64> {
        use matmul::triangular::BlockStructure::{Rectangular, TriangularUpper};
        let (a, mut gram) = (contiguous(a), Array2::zeros((a.nrows(), a.nrows())));
        let (a, out) = (to_faer(&a), to_faer_mut(gram.view_mut()).transpose_mut());
        matmul::triangular::matmul(
            out,
            TriangularUpper,
            Accum::Replace,
            a,
            Rectangular,
            a.transpose(),
            Rectangular,
            1.0,
            Par::Seq,
        );
        gram
    }

    /// As [`least_squares`], by the smaller of the two normal equations: faster, but it keeps only
    /// half the digits. `None` if A is not finite.
    pub fn ridge_regression(
        a: Matrix<'_>,
        b: ArrayView1<'_, f64>,
        ridge: f64,
    ) -> Option<Array1<f64>> {
        let wide = a.nrows() < a.ncols();
        let mut gram = lower_gram(if wide { a } else { a.t() });
        let rounding = 1e-14 * gram.diag().fold(0.0, |a: f64, &b| a.max(b));
        gram.diag_mut().mapv_inplace(|entry| entry + ridge * ridge + rounding);
        let factor = cholesky(gram.view())?;
        let solve = |side: ArrayView1<'_, f64>| {
            on_vector(solve_upper, factor.t(), on_vector(solve_lower, factor.view(), side).view())
        };
        Some(if wide {
            on_vector(product, a.t(), solve(b).view())
        } else {
            solve(on_vector(product, a.t(), b).view())
        })
    }

    /// Ascending eigenvalues, and eigenvectors as columns, of a symmetric matrix; `None` if it is
    /// not finite.
    pub fn symmetric_eigen(a: Matrix<'_>) -> Option<(Array1<f64>, Array2<f64>)> {
        if !a.iter().all(|entry| entry.is_finite()) {
            return None;
        }
        let eigen = to_faer(&contiguous(a)).self_adjoint_eigen(Side::Lower).ok()?;
        Some((eigen.S().column_vector().iter().copied().collect(), from_faer(eigen.U())))
    }
}

/// Complex matrices.
pub mod complex {
    dense_functions!(num_complex::Complex64);
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, array, s};
    use num_complex::Complex64;

    use super::{complex, real};

    fn sample(rows: usize, columns: usize) -> Array2<Complex64> {
        Array2::from_shape_fn((rows, columns), |(i, j)| {
            let t = (1 + 7 * i + 3 * j * j + i * j) as f64;
            Complex64::new((t * t).sin(), t.cos())
        })
    }

    fn assert_close(a: &Array2<Complex64>, b: &Array2<Complex64>) {
        assert!((a - b).iter().all(|difference| difference.norm() < 1e-11), "{a}\n{b}");
    }

    #[test]
    fn product_takes_any_layout() {
        let (a, b) = (sample(6, 8), sample(5, 4));
        let (strided, transposed) = (a.slice(s![..;2, ..;2]), b.t());
        assert_close(&complex::product(strided, transposed), &strided.dot(&transposed));
    }

    #[test]
    fn factors_reproduce_the_gram_matrix() {
        let a = sample(7, 4);
        let gram = complex::adjoint(a.view()).dot(&a);
        let r = complex::triangular_factor(a.view());
        let l = complex::cholesky(gram.view()).unwrap();
        assert_close(&complex::adjoint(r.view()).dot(&r), &gram);
        assert_close(&complex::solve_cholesky(l.view(), gram.view()), &Array2::eye(4));
        assert_close(&complex::solve(gram.view(), gram.view()), &Array2::eye(4));
    }

    #[test]
    fn least_squares_solves_the_regularised_normal_equations() {
        let (a, b) = (sample(3, 5), sample(3, 2));
        let x = complex::least_squares(a.view(), b.view(), 0.5);
        assert_close(&complex::adjoint(a.view()).dot(&(&b - &a.dot(&x))), &(x * 0.25));
    }

    #[test]
    fn indefinite_matrix_has_eigenvalues_but_no_cholesky_factor() {
        let a = array![[1.0, 2.0], [2.0, 1.0]];
        let (values, _) = real::symmetric_eigen(a.view()).unwrap();
        assert!((values[0] + 1.0).abs() < 1e-14 && (values[1] - 3.0).abs() < 1e-14);
        assert!(real::cholesky(a.view()).is_none());
    }
}
