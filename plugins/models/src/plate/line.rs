//! One-dimensional Lagrange elements, of which the plate's bricks are products.

use std::f64::consts::PI;

use frfit_core::ndarray::{Array1, Array2};
use frfit_numerics::linalg::real;

/// An element of unit length, with nodes at the Chebyshev points.
pub(super) struct Line {
    nodes: Vec<f64>,
    /// ∫ Nᵢ⁽ᵃ⁾·Nⱼ⁽ᵇ⁾ for the derivatives a and b, each 0 or 1.
    integrals: [[Array2<f64>; 2]; 2],
}

/// Gauss-Legendre points and weights on [0, 1], from the eigenvalues of the Jacobi matrix.
fn gauss(count: usize) -> (Array1<f64>, Array1<f64>) {
    let jacobi = Array2::from_shape_fn((count, count), |(i, j)| {
        let k = i.max(j) as f64;
        if i.abs_diff(j) == 1 { k / (4.0 * k * k - 1.0).sqrt() } else { 0.0 }
    });
    let (points, vectors) = real::symmetric_eigen(jacobi.view()).expect("the matrix is finite");
    (0.5 * (points + 1.0), vectors.row(0).pow2())
}

/// Each shape function's value at `x`, then its slope.
fn shapes(nodes: &[f64], x: f64) -> [Array1<f64>; 2] {
    let shape = |&own: &f64| {
        let others = nodes.iter().filter(|&&other| other != own);
        others.fold((1.0, 0.0), |(value, slope), other| {
            (value * (x - other) / (own - other), (slope * (x - other) + value) / (own - other))
        })
    };
    let (values, slopes): (Vec<f64>, Vec<f64>) = nodes.iter().map(shape).unzip();
    [values.into(), slopes.into()]
}

impl Line {
    pub(super) fn new(degree: usize) -> Self {
        let nodes: Vec<f64> =
            (0..=degree).map(|i| 0.5 * (1.0 - (PI * i as f64 / degree as f64).cos())).collect();
        let (points, weights) = gauss(degree + 1);
        let at_points = [0, 1].map(|order| {
            Array2::from_shape_fn((degree + 1, degree + 1), |(i, point)| {
                shapes(&nodes, points[point])[order][i]
            })
        });
        let integrals =
            [0, 1].map(|a| [0, 1].map(|b| (&at_points[a] * &weights).dot(&at_points[b].t())));
        Self { nodes, integrals }
    }

    pub(super) fn degree(&self) -> usize {
        self.nodes.len() - 1
    }

    /// ∫ Nᵢ⁽ᵃ⁾·Nⱼ⁽ᵇ⁾ over an element of this `length`.
    pub(super) fn integral(&self, [a, b]: [usize; 2], length: f64) -> Array2<f64> {
        &self.integrals[a][b] * length.powi(1 - (a + b) as i32)
    }

    /// The nodes and their weights at a `share` of the way along a row of `elements`.
    pub(super) fn interpolate(
        &self,
        share: f64,
        elements: usize,
    ) -> impl Iterator<Item = (usize, f64)> + Clone + use<> {
        let element = ((share * elements as f64) as usize).min(elements - 1);
        let [values, _] = shapes(&self.nodes, share * elements as f64 - element as f64);
        (element * self.degree()..).zip(values.to_vec())
    }
}
