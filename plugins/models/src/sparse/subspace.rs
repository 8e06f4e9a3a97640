//! A basis that grows by solves with A = K + σ·M, and is orthonormal under A.
//!
//! A is positive definite also for a free structure, and one real Cholesky factorisation of it
//! serves every frequency and every mode below about √σ.

use frfit_core::ndarray::{Array2, ArrayView2, Axis, s};
use frfit_numerics::linalg::real;
use frfit_numerics::sparse::{Cholesky, Pattern};

use super::System;

/// A direction that orthogonalising shortens by more than this is rounding error.
const DEPENDENT: f64 = 1e-11;

pub(super) struct Subspace<'a> {
    pattern: &'a Pattern,
    pub(super) shift: f64,
    shifted: Vec<f64>,
    factor: Cholesky,
    /// The basis V, as rows; and A·V.
    pub(super) basis: Array2<f64>,
    pub(super) images: Array2<f64>,
}

/// A further matrix X, seen from the subspace.
pub(super) struct Projected<'a> {
    values: &'a [f64],
    /// X·V, as rows.
    pub(super) images: Array2<f64>,
    /// Vᵀ·X·V.
    pub(super) reduced: Array2<f64>,
}

impl<'a> Subspace<'a> {
    /// `None` unless K + σ·M is positive definite.
    pub(super) fn new(system: &'a System<'_>, shift: f64) -> Option<Self> {
        let shifted: Vec<f64> =
            system.stiffness.iter().zip(&system.mass).map(|(k, m)| k + shift * m).collect();
        let pattern = system.pattern;
        let empty = Array2::zeros((0, system.pattern.size()));
        Some(Self {
            pattern,
            shift,
            factor: pattern.cholesky(&shifted)?,
            shifted,
            basis: empty.clone(),
            images: empty,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.basis.nrows()
    }

    /// Adds what is new in the rows of `vectors`, and returns how many directions that is.
    pub(super) fn extend(&mut self, mut vectors: Array2<f64>) -> usize {
        let before = self.len();
        let lengths = vectors.pow2().sum_axis(Axis(1)).sqrt();
        // Twice is enough to be orthogonal to rounding.
        for _ in 0..2 {
            vectors -= &real::product(
                real::product(vectors.view(), self.images.t()).view(),
                self.basis.view(),
            );
        }
        let images = self.pattern.times(&self.shifted, vectors.view());
        for ((vector, image), length) in vectors.rows().into_iter().zip(images.rows()).zip(lengths)
        {
            let (mut vector, mut image) = (vector.to_owned(), image.to_owned());
            let alone = vector.dot(&vector).sqrt();
            for row in (before..self.len()).chain(before..self.len()) {
                let share = vector.dot(&self.images.row(row));
                vector.scaled_add(-share, &self.basis.row(row));
                image.scaled_add(-share, &self.images.row(row));
            }
            let left = vector.dot(&vector).sqrt();
            if left <= DEPENDENT * length {
                continue;
            }
            if left < 1e-3 * alone {
                // The cancellation has brought back old directions, and spoilt the image.
                vector -= &self.images.dot(&vector).dot(&self.basis);
                image = self
                    .pattern
                    .times(&self.shifted, vector.view().insert_axis(Axis(0)))
                    .remove_axis(Axis(0));
            }
            let norm = vector.dot(&image).sqrt();
            if norm.is_normal() {
                self.basis.push_row((vector / norm).view()).expect("rows are equally long");
                self.images.push_row((image / norm).view()).expect("rows are equally long");
            }
        }
        self.len() - before
    }

    /// The solutions of A·x = b for the rows b of `sides`.
    pub(super) fn solve(&self, sides: ArrayView2<'_, f64>) -> Array2<f64> {
        self.factor.solve(sides)
    }
}

impl<'a> Projected<'a> {
    pub(super) fn new(values: &'a [f64], size: usize) -> Self {
        Self { values, images: Array2::zeros((0, size)), reduced: Array2::zeros((0, 0)) }
    }

    /// Catches up with a subspace that has grown.
    pub(super) fn update(&mut self, subspace: &Subspace<'_>) {
        let (old, new) = (self.images.nrows(), subspace.len());
        let images = subspace.pattern.times(self.values, subspace.basis.slice(s![old.., ..]));
        let rows = real::product(images.view(), subspace.basis.t());
        self.reduced = Array2::from_shape_fn((new, new), |(i, j)| {
            if i.max(j) < old { self.reduced[[i, j]] } else { rows[[i.max(j) - old, i.min(j)]] }
        });
        self.images.append(Axis(0), images.view()).expect("rows are equally long");
    }
}
