//! One Gauss-Newton step of a [`Pencil`]'s fit. With dD = dK − λᵢ·dM, the modes change by
//!
//! ```text
//! dλᵢ = vᵢᵀ·dD·vᵢ       dφₐᵢ = dCₐ·vᵢ − φₐᵢ·(vᵢᵀ·dM·vᵢ)/2 + Σₖ φₐₖ·(vₖᵀ·dD·vᵢ)/(λᵢ − λₖ)
//! ```
//!
//! The prior of each symmetric matrix X is W·G·Wᵀ, where G is standard normal and W·Wᵀ = |X| + εI.

use std::f64::consts::FRAC_1_SQRT_2;

use frfit_core::ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis, s};
use frfit_numerics::linalg::real;

use super::learn::{RESIDUE_WEIGHT, Targets};
use super::{Eigen, Pencil, combine};

/// The prior deviation of B₀ and F₀, which only take up the central solve's own error.
const BASE_SPREAD: f64 = 1e-3;
/// That of a parameter's matrices before anything is known, and of a step of C₀.
const FIRST_SPREAD: f64 = 0.1;
const SHAPE_STEP: f64 = 0.3;
/// The ε of F, relative to that of B: most parameters are stiffnesses.
const MASS_SHARE: f64 = 0.3;

/// For each target of one solve, a row of each: its change is the sum of leftᵀ·dX·right for B and
/// for F, and of shapes·vec(dC).
struct Slopes {
    sides: [[Array2<f64>; 2]; 2],
    shapes: Array2<f64>,
}

/// One of the matrices that a step solves for.
struct Unknown {
    /// 0 for B, 1 for F.
    kind: usize,
    /// 0 for the constant, else its parameter's number.
    term: usize,
    /// W.
    root: Array2<f64>,
    log_volume: f64,
}

/// The entries p ≥ q of a symmetric matrix, with the weights that make the unit matrices
/// orthonormal.
fn entries(size: usize) -> impl Iterator<Item = (usize, usize, f64)> {
    (0..size).flat_map(|p| (0..=p).map(move |q| (p, q, if p == q { 0.5 } else { FRAC_1_SQRT_2 })))
}

fn fill_products(mut block: ArrayViewMut2<'_, f64>, left: &Array2<f64>, right: &Array2<f64>) {
    for ((mut row, left), right) in block.rows_mut().into_iter().zip(left.rows()).zip(right.rows())
    {
        for (entry, (p, q, weight)) in row.iter_mut().zip(entries(left.len())) {
            *entry = weight * (left[p] * right[q] + left[q] * right[p]);
        }
    }
}

impl Pencil {
    fn unknowns(&self, width: f64) -> Option<Vec<Unknown>> {
        let mut unknowns = Vec::new();
        for term in 0..self.shapes.dim().0 {
            let eigen =
                |kind: usize| real::symmetric_eigen(self.matrices[kind].index_axis(Axis(0), term));
            let both = [eigen(0)?, eigen(1)?];
            let largest =
                both.iter().flat_map(|(values, _)| values).fold(0.0, |a: f64, b| a.max(b.abs()));
            let epsilon = if largest > 0.0 { width * largest } else { FIRST_SPREAD };
            for (kind, (values, vectors)) in both.into_iter().enumerate() {
                let spreads = values.mapv(|value| {
                    if term == 0 {
                        BASE_SPREAD
                    } else {
                        value.abs() + epsilon * [1.0, MASS_SHARE][kind]
                    }
                });
                unknowns.push(Unknown {
                    kind,
                    term,
                    root: vectors * spreads.sqrt(),
                    log_volume: spreads.ln().sum(),
                });
            }
        }
        Some(unknowns)
    }

    /// Minus the logarithm of the prior that favours low rank.
    pub(super) fn log_volume(&self, width: f64) -> f64 {
        let sum = |unknowns: Vec<Unknown>| unknowns.iter().map(|unknown| unknown.log_volume).sum();
        0.5 * (self.roots.len() + 1) as f64 * self.unknowns(width).map_or(f64::NAN, sum)
    }

    /// The prior deviation of C₀'s change, and of each Cⱼ. Were no mode left out, only masses could
    /// change a channel's sum of residues.
    fn shape_spreads(&self, targets: &Targets, width: f64) -> Array1<f64> {
        let (size, channels) = (self.roots.len(), self.ends.len());
        let sums = Array2::from_shape_fn((targets.values.nrows(), channels), |(k, channel)| {
            targets.values.slice(s![k, (channel + 1) * size..(channel + 2) * size]).sum()
                / (RESIDUE_WEIGHT * size as f64)
        });
        let slopes = real::least_squares(targets.factors.view(), sums.view(), 1e-6);
        let present = self.shapes.pow2().sum_axis(Axis(2)).sum_axis(Axis(1))
            / (self.shapes.dim().1 * size) as f64;
        let mut spreads = (present
            + slopes.pow2().sum_axis(Axis(1)) * (MASS_SHARE * width).powi(2) / channels as f64)
            .sqrt();
        spreads[0] = SHAPE_STEP;
        spreads
    }

    /// The most probable pencil, were the modes linear in it as they are here.
    pub(super) fn linear_fit(&self, targets: &Targets, tolerance: f64, width: f64) -> Option<Self> {
        let unknowns = self.unknowns(width)?;
        let spreads = self.shape_spreads(targets, width);
        let (count, points, size) = self.shapes.dim();
        let varied: Vec<usize> =
            (0..count).filter(|&term| spreads[term] > 0.1 * tolerance).collect();
        let per_solve = targets.values.ncols();
        let per_matrix = entries(size).count();
        let per_shape = points * size;
        let first_shape = unknowns.len() * per_matrix;
        let mut design =
            Array2::zeros((targets.values.len(), first_shape + varied.len() * per_shape));
        let mut side = self.residuals(targets);
        for (k, factors) in targets.factors.rows().into_iter().enumerate() {
            let slopes = self.slopes(&self.eigen(factors));
            let mut block = design.slice_mut(s![k * per_solve..(k + 1) * per_solve, ..]);
            let mut side = side.slice_mut(s![k * per_solve..(k + 1) * per_solve]);
            // The unknowns are the matrices themselves, not their changes; only C₀ is a change.
            for ([left, right], matrices) in slopes.sides.iter().zip(&self.matrices) {
                side += &(left.dot(&combine(matrices, factors)) * right).sum_axis(Axis(1));
            }
            side += &slopes.shapes.dot(
                &(combine(&self.shapes, factors) - self.shapes.index_axis(Axis(0), 0)).flatten(),
            );
            for (slot, unknown) in
                unknowns.iter().enumerate().filter(|(_, unknown)| factors[unknown.term] != 0.0)
            {
                let [left, right] =
                    slopes.sides[unknown.kind].each_ref().map(|side| side.dot(&unknown.root));
                fill_products(
                    block.slice_mut(s![.., slot * per_matrix..(slot + 1) * per_matrix]),
                    &(left * factors[unknown.term]),
                    &right,
                );
            }
            for (slot, &term) in varied.iter().enumerate() {
                let start = first_shape + slot * per_shape;
                block
                    .slice_mut(s![.., start..start + per_shape])
                    .assign(&(&slopes.shapes * (factors[term] * spreads[term])));
            }
        }
        let mut solution =
            real::ridge_regression(design.view(), side.view(), tolerance)?.into_iter();
        let mut goal = self.clone();
        for Unknown { kind, term, root, .. } in unknowns {
            let mut normal = Array2::zeros((size, size));
            for ((p, q, weight), value) in entries(size).zip(&mut solution) {
                normal[[p, q]] += weight * value;
                normal[[q, p]] += weight * value;
            }
            goal.matrices[kind]
                .index_axis_mut(Axis(0), term)
                .assign(&root.dot(&normal).dot(&root.t()));
        }
        goal.shapes.slice_mut(s![1.., .., ..]).fill(0.0);
        for term in varied {
            let mut shapes = goal.shapes.index_axis_mut(Axis(0), term);
            shapes
                .iter_mut()
                .zip(&mut solution)
                .for_each(|(entry, value)| *entry += spreads[term] * value);
        }
        Some(goal)
    }

    fn slopes(&self, eigen: &Eigen) -> Slopes {
        let (size, points) = (self.roots.len(), eigen.shapes.nrows());
        let rows = size * (1 + self.ends.len());
        // For each target of mode i, the weight of vₖᵀ·dK·vᵢ, and of vₖᵀ·dM·vᵢ.
        let mut by_stiffness = Array2::zeros((rows, size));
        let mut by_mass = Array2::zeros((rows, size));
        let mut shapes = Array2::zeros((rows, points * size));
        for (i, &value) in eigen.values.iter().enumerate() {
            (by_stiffness[[i, i]], by_mass[[i, i]]) = (1.0 / value, -1.0);
            for (channel, &[a, b]) in self.ends.iter().enumerate() {
                let (row, phi) = ((channel + 1) * size + i, &eigen.shapes);
                for k in 0..size {
                    let gap = value - eigen.values[k];
                    let coupling = phi[[a, k]] * phi[[b, i]] + phi[[a, i]] * phi[[b, k]];
                    // Zero for i = k, and bounded for two modes that coincide.
                    by_stiffness[[row, k]] =
                        RESIDUE_WEIGHT * coupling * gap / (gap * gap + 1e-12 * value * value);
                    by_mass[[row, k]] = -value * by_stiffness[[row, k]];
                }
                by_mass[[row, i]] = -RESIDUE_WEIGHT * phi[[a, i]] * phi[[b, i]];
                for (own, other) in [(a, b), (b, a)] {
                    let mut entries = shapes.slice_mut(s![row, own * size..(own + 1) * size]);
                    entries.scaled_add(RESIDUE_WEIGHT * phi[[other, i]], &eigen.vectors.column(i));
                }
            }
        }
        let sides = |weights: Array2<f64>, vectors: ArrayView2<'_, f64>| {
            [
                weights.dot(&vectors),
                Array2::from_shape_fn((rows, size), |(row, j)| vectors[[row % size, j]]),
            ]
        };
        Slopes {
            sides: [
                sides(by_stiffness, (&eigen.vectors.t() * &self.roots).view()),
                sides(by_mass, eigen.vectors.t()),
            ],
            shapes,
        }
    }
}

#[cfg(test)]
mod tests {
    use frfit_core::Seed;
    use frfit_core::ndarray::{Array3, array};

    use super::*;

    #[test]
    fn slopes_match_finite_differences() {
        let mut random = Seed::new(1).random();
        let mut normals = |rows, scale: f64| {
            Array3::from_shape_simple_fn((1, rows, 3), || scale * random.normal())
        };
        let mut pencil = |scale: f64| Pencil {
            origin: Array1::zeros(0),
            roots: array![0.3, 0.6, 0.9],
            matrices: [(); 2]
                .map(|()| normals(3, 0.1 * scale))
                .map(|half| &half + &half.view().permuted_axes([0, 2, 1])),
            shapes: normals(2, scale),
            residue_scale: 1.0,
            ends: vec![[0, 0], [1, 0]],
        };
        let (base, mut moved) = (pencil(1.0), pencil(1e-7));
        let slopes = base.slopes(&base.eigen(array![1.0].view()));
        let mut predicted = slopes.shapes.dot(&moved.shapes.flatten());
        for (kind, [left, right]) in slopes.sides.iter().enumerate() {
            predicted +=
                &(left.dot(&moved.matrices[kind].index_axis(Axis(0), 0)) * right).sum_axis(Axis(1));
            moved.matrices[kind] += &base.matrices[kind];
        }
        moved.shapes += &base.shapes;
        let targets = Targets { factors: array![[1.0]], values: Array2::zeros((1, 9)) };
        let actual = base.residuals(&targets) - moved.residuals(&targets);
        assert!((actual - &predicted).abs().sum() < 1e-5 * predicted.abs().sum());
    }
}
