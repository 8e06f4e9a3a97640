//! faer's sparse factorisations, for many matrices of one pattern. Each symbolic step is done once.

use std::sync::OnceLock;

use faer::MatMut;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::{Llt, Lu, SymbolicLlt, SymbolicLu};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;

use crate::simd::{self, LANES};

/// The places of a square matrix's entries. A matrix is one value per place, by columns.
pub struct Pattern {
    places: SymbolicSparseColMat<usize>,
    cholesky: OnceLock<Option<SymbolicLlt<usize>>>,
    lu: OnceLock<Option<SymbolicLu<usize>>>,
}

/// The Cholesky factorisation of a real matrix.
pub struct Cholesky(Llt<usize, f64>);

/// Solves in place for each row of `sides`.
fn solve_rows<T: faer::traits::ComplexField>(factors: &impl Solve<T>, sides: &mut Array2<T>) {
    let (count, size) = sides.dim();
    let columns = sides.as_slice_mut().expect("right-hand sides are row-major");
    factors.solve_in_place(MatMut::from_column_major_slice_mut(columns, size, count));
}

impl Cholesky {
    /// The solution for each row of `sides`, as rows.
    pub fn solve(&self, sides: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut solutions = sides.as_standard_layout().into_owned();
        solve_rows(&self.0, &mut solutions);
        solutions
    }
}

impl Pattern {
    /// The diagonal and `places`, each a row and a column below `size`.
    pub fn new(size: usize, places: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut columns: Vec<Vec<usize>> = (0..size).map(|column| vec![column]).collect();
        places.for_each(|(row, column)| columns[column].push(row));
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for mut column in columns {
            column.sort_unstable();
            column.dedup();
            rows.extend(column);
            starts.push(rows.len());
        }
        let places = SymbolicSparseColMat::new_checked(size, size, starts, None, rows);
        Self { places, cholesky: OnceLock::new(), lu: OnceLock::new() }
    }

    /// The number of rows.
    pub fn size(&self) -> usize {
        self.places.nrows()
    }

    /// The number of places.
    pub fn entries(&self) -> usize {
        self.places.row_idx().len()
    }

    /// The position of a place among a matrix's values.
    pub fn position(&self, row: usize, column: usize) -> Option<usize> {
        let range = self.places.col_range(column);
        Some(range.start + self.places.row_idx()[range].binary_search(&row).ok()?)
    }

    /// Whether a matrix equals its transpose, to a relative `tolerance` of its largest entry.
    pub fn is_symmetric(&self, values: &[f64], tolerance: f64) -> bool {
        let allowed =
            tolerance * values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        (0..self.size()).all(|column| {
            self.places.col_range(column).all(|position| {
                let mirrored = self.position(column, self.places.row_idx()[position]);
                (values[position] - mirrored.map_or(0.0, |mirrored| values[mirrored])).abs()
                    <= allowed
            })
        })
    }

    /// A symmetric matrix times each row of `vectors`, as rows.
    pub fn times(&self, values: &[f64], vectors: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut products = Array2::zeros(vectors.raw_dim());
        let mut sums = vec![[0.0; LANES]; self.size()];
        // The vectors run side by side, so that the matrix is read once for several.
        for (vectors, mut products) in vectors
            .axis_chunks_iter(Axis(0), LANES)
            .zip(products.axis_chunks_iter_mut(Axis(0), LANES))
        {
            let across: Vec<[f64; LANES]> = vectors
                .columns()
                .into_iter()
                .map(|entries| std::array::from_fn(|lane| *entries.get(lane).unwrap_or(&0.0)))
                .collect();
            simd::gather_products(
                self.places.col_ptr(),
                self.places.row_idx(),
                values,
                &across,
                &mut sums,
            );
            products
                .indexed_iter_mut()
                .for_each(|((lane, row), product)| *product = sums[row][lane]);
        }
        products
    }

    /// `None` unless the symmetric matrix is positive definite.
    pub fn cholesky(&self, values: &[f64]) -> Option<Cholesky> {
        let symbolic = self
            .cholesky
            .get_or_init(|| SymbolicLlt::try_new(self.places.as_ref(), faer::Side::Lower).ok());
        let matrix = SparseColMatRef::new(self.places.as_ref(), values);
        Llt::try_new_with_symbolic(symbolic.clone()?, matrix, faer::Side::Lower).ok().map(Cholesky)
    }

    /// The solution for each row of `sides`, by LU factorisation; `None` if the matrix is singular.
    pub fn solve_complex(
        &self,
        values: &[Complex64],
        mut sides: Array2<Complex64>,
    ) -> Option<Array2<Complex64>> {
        let symbolic = self.lu.get_or_init(|| SymbolicLu::try_new(self.places.as_ref()).ok());
        let matrix = SparseColMatRef::new(self.places.as_ref(), values);
        solve_rows(&Lu::try_new_with_symbolic(symbolic.clone()?, matrix).ok()?, &mut sides);
        sides.iter().all(|value| value.is_finite()).then_some(sides)
    }
}
