//! A table of complex values per solve, as changes from the best solve, for a kriging to weigh.

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, ArrayView2, Axis};
use frfit_numerics::linalg::real;

use super::kriging::Smoother;
use crate::kernel::others;

/// The columns that are whitened at a time, which keeps their copy small.
const COLUMNS: usize = 1 << 14;

/// Complex values of each solve, with real and imaginary parts side by side.
pub(super) struct Changes {
    base: Array1<f64>,
    changes: Array2<f64>,
}

impl Changes {
    /// From the values of each of `count` solves.
    pub(super) fn new(
        count: usize,
        centre: usize,
        mut of_solve: impl FnMut(usize) -> Vec<Complex64>,
    ) -> Self {
        let mut parts =
            |k| Array1::from_iter(of_solve(k).into_iter().flat_map(|value| [value.re, value.im]));
        let base = parts(centre);
        let mut changes = Array2::zeros((count - 1, base.len()));
        for (mut row, k) in changes.rows_mut().into_iter().zip(others(count, centre)) {
            row.assign(&(parts(k) - &base));
        }
        Self { base, changes }
    }

    /// The Gram matrix of its changes, as a mean over the values, each with its weight.
    pub(super) fn gram(mut self, weight: impl Fn(usize) -> f64) -> Array2<f64> {
        for (value, mut pair) in self.changes.axis_chunks_iter_mut(Axis(1), 2).enumerate() {
            pair *= weight(value);
        }
        real::product(self.changes.view(), self.changes.t()) / (self.base.len() / 2).max(1) as f64
    }

    /// Ready for the weights of `smoother`.
    pub(super) fn whitened(mut self, smoother: &Smoother) -> Self {
        for mut block in self.changes.axis_chunks_iter_mut(Axis(1), COLUMNS) {
            let whitened = smoother.whiten(block.view());
            block.assign(&whitened);
        }
        self
    }

    /// A row for each row of `weights`.
    pub(super) fn at(&self, weights: ArrayView2<'_, f64>) -> Array2<Complex64> {
        let changes = real::product(weights, self.changes.view());
        let base = self.base.as_slice().expect("it is contiguous");
        let mut values = Vec::with_capacity(changes.len() / 2);
        for row in changes.rows() {
            let pairs = row
                .to_slice()
                .expect("products are row-major")
                .chunks_exact(2)
                .zip(base.chunks_exact(2));
            values
                .extend(pairs.map(|(change, base)| {
                    Complex64::new(base[0] + change[0], base[1] + change[1])
                }));
        }
        Array2::from_shape_vec((weights.nrows(), base.len() / 2), values).expect("a row per point")
    }

    /// That of the values at `chosen`.
    pub(super) fn select(&self, chosen: &[usize]) -> Self {
        let columns = Vec::from_iter(chosen.iter().flat_map(|&row| [2 * row, 2 * row + 1]));
        let shape = (self.changes.nrows(), columns.len());
        let changes = Array2::from_shape_fn(shape, |(k, j)| self.changes[[k, columns[j]]]);
        Self { base: self.base.select(Axis(0), &columns), changes }
    }
}
