//! Products of orthonormal Hermite polynomials, ψₙ₊₁(t) = (t·ψₙ(t) − √n·ψₙ₋₁(t))/√(n + 1).
//!
//! A product with the degrees a is kept if (Σ aᵢ^q)^(1/q) is at most the basis's degree: total
//! degree for q = 1, hyperbolic truncation below that.

use std::collections::HashMap;

use frfit_core::ndarray::{Array2, ArrayView2};

/// A truncated set of products, by rising norm of their degrees. The first is the constant, and the
/// set of any lower degree is a prefix.
#[derive(Clone, Debug)]
pub(super) struct Polynomials {
    /// For each product, the variables that it depends on, with their degrees.
    terms: Vec<Vec<(usize, usize)>>,
    /// For each but the first, the earlier product that lacks only its last factor, and that
    /// factor.
    steps: Vec<(usize, (usize, usize))>,
    degree: usize,
    q_norm: f64,
}

impl Polynomials {
    /// `None` if there are more than `limit` products.
    pub(super) fn new(dimension: usize, degree: usize, q_norm: f64, limit: usize) -> Option<Self> {
        let mut basis = Self { terms: vec![Vec::new()], steps: Vec::new(), degree, q_norm };
        let mut next = 0;
        while let Some(term) = basis.terms.get(next).cloned() {
            for variable in term.last().map_or(0, |&(last, _)| last + 1)..dimension {
                for power in 1..=degree {
                    let longer = [term.as_slice(), &[(variable, power)]].concat();
                    if !basis.within(&longer, degree) {
                        break;
                    }
                    basis.terms.push(longer);
                }
                if basis.terms.len() > limit {
                    return None;
                }
            }
            next += 1;
        }
        basis.terms.sort_by(|a, b| norm(a, q_norm).total_cmp(&norm(b, q_norm)));
        let positions: HashMap<_, _> = basis.terms.iter().map(Vec::as_slice).zip(0..).collect();
        let split = basis.terms.iter().filter_map(|term| term.split_last());
        basis.steps = split.map(|(&last, rest)| (positions[rest], last)).collect();
        Some(basis)
    }

    fn within(&self, term: &[(usize, usize)], degree: usize) -> bool {
        norm(term, self.q_norm) <= degree as f64 + 1e-9
    }

    /// The number of products in the set of `degree`.
    pub(super) fn count_up_to(&self, degree: usize) -> usize {
        self.terms.partition_point(|term| self.within(term, degree))
    }

    /// A row per row of `variables`, a column per product.
    pub(super) fn evaluate(&self, variables: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut buffer = Vec::new();
        self.evaluate_into(
            variables.dim(),
            |row, variable| variables[[row, variable]],
            &mut buffer,
        );
        Array2::from_shape_vec((variables.nrows(), self.terms.len()), buffer)
            .expect("a row per point")
    }

    /// The same rows, one after the other. A `buffer` that has held as many allocates nothing.
    pub(super) fn evaluate_into(
        &self,
        (rows, dimension): (usize, usize),
        variable: impl Fn(usize, usize) -> f64,
        buffer: &mut Vec<f64>,
    ) {
        let (size, orders) = (rows * self.terms.len(), self.degree + 1);
        buffer.clear();
        buffer.extend(std::iter::repeat_n(1.0, size + dimension * orders));
        buffer.extend((1..orders).map(|n| (n as f64).sqrt()));
        let (values, rest) = buffer.split_at_mut(size);
        let (hermite, roots) = rest.split_at_mut(dimension * orders);
        for (row, values) in values.chunks_exact_mut(self.terms.len()).enumerate() {
            for (j, psi) in hermite.chunks_exact_mut(orders).enumerate() {
                let (t, mut lower) = (variable(row, j), 0.0);
                for (n, root) in roots.iter().enumerate() {
                    (psi[n + 1], lower) = ((t * psi[n] - lower) / root, root * psi[n]);
                }
            }
            for (term, &(earlier, (j, power))) in (1..).zip(&self.steps) {
                values[term] = values[earlier] * hermite[j * orders + power];
            }
        }
        buffer.truncate(size);
    }
}

fn norm(term: &[(usize, usize)], q_norm: f64) -> f64 {
    term.iter().fold(0.0, |sum, &(_, power)| sum + (power as f64).powf(q_norm)).powf(1.0 / q_norm)
}

#[cfg(test)]
mod tests {
    use frfit_core::ndarray::Axis;

    use super::*;

    #[test]
    fn truncations_keep_the_right_number_of_products() {
        let total = Polynomials::new(4, 3, 1.0, 1000).unwrap();
        assert_eq!([0, 1, 2, 3].map(|degree| total.count_up_to(degree)), [1, 5, 15, 35]);
        // The constant, four powers of each variable, and of the mixed products only t₁·t₂.
        assert_eq!(Polynomials::new(2, 4, 0.5, 1000).unwrap().count_up_to(4), 10);
        assert!(Polynomials::new(100, 20, 1.0, 1000).is_none());
    }

    #[test]
    fn products_are_orthonormal_under_the_standard_normal() {
        let grid =
            Array2::from_shape_fn((81 * 81, 2), |(i, j)| 0.25 * [i / 81, i % 81][j] as f64 - 10.0);
        let weights = (-0.5 * grid.pow2().sum_axis(Axis(1))).exp();
        let psi = Polynomials::new(2, 4, 1.0, 1000).unwrap().evaluate(grid.view());
        let gram = (&psi.t() * &weights).dot(&psi) / weights.sum();
        assert!((gram - Array2::<f64>::eye(15)).iter().all(|error| error.abs() < 1e-10));
    }
}
