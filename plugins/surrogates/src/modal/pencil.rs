//! A small structure that has the identified modes.
//!
//! In the modes of the first solve, with eigenvalues Λ, its stiffness matrix at the offset z is
//! K = Λ^½·(I + B₀ + Σⱼ zⱼ·Bⱼ)·Λ^½, and its shapes at the measured points are C = C₀ + Σⱼ zⱼ·Cⱼ. With
//! K = V·diag(λ)·Vᵀ and φ = C·V, mode i has the residue φₐᵢ·φᵦᵢ between the points a and b. The
//! matrices are fitted to all solves' λ and residues by Gauss-Newton steps, using
//!
//! ```text
//! dλᵢ = vᵢᵀ·dK·vᵢ       dφₐᵢ = dCₐ·vᵢ + Σₖ φₐₖ·(vₖᵀ·dK·vᵢ)/(λᵢ − λₖ)
//! ```
//!
//! A few solves leave much of each Bⱼ open. A parameter mostly stiffens one part of a structure, so
//! Bⱼ is near to low rank, and that fills the gaps: the prior of a step is Bⱼ = W·G·W with a standard
//! normal G and W = (|Bⱼ| + εI)^½, where ε falls from step to step (iteratively reweighted least
//! squares). The Cⱼ, which masses and omitted modes need, vary as much as the residues' sums do.

use frfit_core::ndarray::{Array1, Array2, Array3, ArrayView1, ArrayView2, Axis, concatenate, s};
use frfit_core::{Label, Random, Seed};
use frfit_numerics::linalg::real;
use rayon::prelude::*;

use super::modes::{Layout, Modes};

/// The multiplications that one Gauss-Newton step may take.
const MOST_WORK: f64 = 6e9;
/// The multiplications per step that further starts may take together, and their number.
const RESTART_WORK: f64 = 3e7;
const MOST_RESTARTS: usize = 8;
const MOST_STEPS: usize = 24;
/// The range of ε, relative to the largest eigenvalue of a Bⱼ.
const WIDEST: f64 = 1.0;
const NARROWEST: f64 = 1e-4;
/// The prior deviation of B₀, which only takes up the first solve's own error.
const BASE_SPREAD: f64 = 1e-3;
/// Residues are identified, and explained, less exactly than eigenvalues.
const RESIDUE_WEIGHT: f64 = 0.3;

#[derive(Clone)]
pub(super) struct Pencil {
    origin: Array1<f64>,
    /// Λ^½.
    roots: Array1<f64>,
    /// B₀, then each Bⱼ.
    stiffness: Array3<f64>,
    /// C₀, then each Cⱼ: a row per point. Residues are in units of `residue_scale`.
    shapes: Array3<f64>,
    residue_scale: f64,
    /// The two points of each channel.
    ends: Vec<[usize; 2]>,
    /// The root mean square of the misfit.
    misfit: f64,
}

/// The eigenvalues λ, eigenvectors V and shapes φ at one point.
struct Eigen {
    values: Array1<f64>,
    vectors: Array2<f64>,
    shapes: Array2<f64>,
}

/// The solves: for each, 1 and its offsets; and ln λ, then the weighted residues by channel.
struct Targets {
    factors: Array2<f64>,
    values: Array2<f64>,
}

fn residues(modes: &Modes) -> ArrayView2<'_, f64> {
    modes.coefficients.slice(s![.., ..2 * modes.poles.len();2])
}

fn combine(matrices: &Array3<f64>, factors: ArrayView1<'_, f64>) -> Array2<f64> {
    let mut sum = Array2::zeros((matrices.dim().1, matrices.dim().2));
    matrices
        .outer_iter()
        .zip(factors)
        .for_each(|(matrix, &factor)| sum.scaled_add(factor, &matrix));
    sum
}

impl Pencil {
    /// `None` if it would take too long. `noise` is the relative error of the modes.
    pub(super) fn learn(
        layout: &Layout,
        inputs: ArrayView2<'_, f64>,
        solves: &[&Modes],
        noise: f64,
        previous: Option<&Self>,
        seed: Seed,
    ) -> Option<Self> {
        let fresh = Self::uncoupled(layout, inputs.row(0), solves[0]);
        let (count, points, size) = fresh.shapes.dim();
        let (rows, columns) = (
            solves.len() * size * (1 + fresh.ends.len()),
            count * size * (points + size.div_ceil(2)),
        );
        let work = rows as f64 * columns as f64 * rows.min(columns) as f64;
        if work > MOST_WORK {
            return None;
        }
        let (targets, noise) = (fresh.targets(inputs, solves), noise.clamp(1e-9, 1e-2));
        let earlier = previous
            .filter(|earlier| earlier.roots == fresh.roots && earlier.origin == fresh.origin);
        let mut starts = Vec::new();
        match earlier {
            Some(earlier) if earlier.misfit(&targets) < 1e-3 => {
                starts.push((earlier.clone(), NARROWEST))
            }
            _ => {
                starts.extend(earlier.map(|earlier| (earlier.clone(), 0.1 * WIDEST)));
                let restarts = if fresh.ends.iter().any(|[a, b]| a == b) {
                    0
                } else {
                    (RESTART_WORK / work) as usize
                };
                let mut random = seed.random();
                starts.extend(
                    (0..restarts.min(MOST_RESTARTS))
                        .map(|_| (fresh.split_anew(&mut random), WIDEST)),
                );
                starts
                    .extend((starts.is_empty() || work < RESTART_WORK).then_some((fresh, WIDEST)));
            }
        }
        let refined = starts.into_par_iter().map(|(mut pencil, width)| {
            pencil.refine(&targets, noise, width);
            (pencil.complexity() + rows as f64 * pencil.misfit.hypot(1e-6 + noise).ln(), pencil)
        });
        let refined: Vec<(f64, Self)> = refined.filter(|(cost, _)| cost.is_finite()).collect();
        refined.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, pencil)| pencil)
    }

    /// Minus the logarithm of the prior that favours low rank.
    fn complexity(&self) -> f64 {
        let volume =
            |(roots, _): &(Array1<f64>, _)| (self.roots.len() + 1) as f64 * roots.ln().sum();
        self.stiffness_priors(NARROWEST).map_or(f64::NAN, |priors| priors.iter().map(volume).sum())
    }

    /// The same residues, split otherwise between the responses and the references.
    fn split_anew(&self, random: &mut Random) -> Self {
        let mut other = self.clone();
        for mut shape in other.shapes.index_axis_mut(Axis(0), 0).columns_mut() {
            let ratio = (0.6 * random.normal()).exp();
            for (point, value) in shape.iter_mut().enumerate() {
                *value *=
                    if self.ends.iter().any(|ends| ends[1] == point) { ratio } else { 1.0 / ratio };
            }
        }
        other
    }

    /// The pencil that has `modes` everywhere.
    fn uncoupled(layout: &Layout, origin: ArrayView1<'_, f64>, modes: &Modes) -> Self {
        let mut points: Vec<&Label> =
            layout.channels.iter().flat_map(|channel| &channel.ends).collect();
        points.sort();
        points.dedup();
        let position = |label: &Label| points.partition_point(|&other| other < label);
        let ends: Vec<[usize; 2]> =
            layout.channels.iter().map(|channel| channel.ends.each_ref().map(position)).collect();
        let size = modes.poles.len();
        let residue_scale = residues(modes).pow2().mean().unwrap_or(1.0).sqrt();
        let mut shapes = Array3::zeros((origin.len() + 1, points.len(), size));
        for (mode, residues) in residues(modes).columns().into_iter().enumerate() {
            shapes.slice_mut(s![0, .., mode]).assign(&factorise(
                &ends,
                &(&residues / residue_scale),
                points.len(),
            ));
        }
        Self {
            origin: origin.to_owned(),
            roots: modes.poles.iter().map(|pole| pole.eigenvalue.sqrt()).collect(),
            stiffness: Array3::zeros((origin.len() + 1, size, size)),
            shapes,
            residue_scale,
            ends,
            misfit: f64::INFINITY,
        }
    }

    fn factors(&self, input: ArrayView1<'_, f64>) -> Array1<f64> {
        std::iter::once(1.0).chain(&input - &self.origin).collect()
    }

    fn targets(&self, inputs: ArrayView2<'_, f64>, solves: &[&Modes]) -> Targets {
        let mut targets = Targets {
            factors: Array2::zeros((solves.len(), inputs.ncols() + 1)),
            values: Array2::zeros((solves.len(), self.roots.len() * (1 + self.ends.len()))),
        };
        for (k, modes) in solves.iter().enumerate() {
            let weighted = residues(modes)
                .into_iter()
                .map(|residue| residue * RESIDUE_WEIGHT / self.residue_scale);
            let values: Array1<f64> =
                modes.poles.iter().map(|pole| pole.eigenvalue.ln()).chain(weighted).collect();
            targets.values.row_mut(k).assign(&values);
            targets.factors.row_mut(k).assign(&self.factors(inputs.row(k)));
        }
        targets
    }

    fn eigen(&self, factors: ArrayView1<'_, f64>) -> Eigen {
        let size = self.roots.len();
        let matrix = (combine(&self.stiffness, factors) + Array2::<f64>::eye(size))
            * &self.roots
            * self.roots.view().insert_axis(Axis(1));
        let (values, vectors) = real::symmetric_eigen(matrix.view())
            .unwrap_or_else(|| (Array1::from_elem(size, f64::NAN), Array2::eye(size)));
        // Far from the solves the matrix may not be definite.
        let values = values.mapv(|value| {
            if value < 1e-3 * self.roots[0].powi(2) { 1e-3 * self.roots[0].powi(2) } else { value }
        });
        Eigen { shapes: combine(&self.shapes, factors).dot(&vectors), values, vectors }
    }

    fn channel_residues(&self, eigen: &Eigen) -> Array2<f64> {
        Array2::from_shape_fn((self.ends.len(), self.roots.len()), |(channel, mode)| {
            self.ends[channel].iter().map(|&point| eigen.shapes[[point, mode]]).product()
        })
    }

    /// ln λ, and the residues with a row per channel.
    pub(super) fn predict(&self, input: ArrayView1<'_, f64>) -> (Array1<f64>, Array2<f64>) {
        let eigen = self.eigen(self.factors(input).view());
        (eigen.values.ln(), self.channel_residues(&eigen) * self.residue_scale)
    }

    fn residuals(&self, targets: &Targets) -> Array1<f64> {
        let predicted = targets.factors.rows().into_iter().flat_map(|factors| {
            let eigen = self.eigen(factors);
            eigen.values.ln().into_iter().chain(self.channel_residues(&eigen) * RESIDUE_WEIGHT)
        });
        targets.values.iter().zip(predicted).map(|(target, predicted)| target - predicted).collect()
    }

    fn misfit(&self, targets: &Targets) -> f64 {
        self.residuals(targets).pow2().mean().map_or(f64::NAN, f64::sqrt)
    }

    fn refine(&mut self, targets: &Targets, noise: f64, mut width: f64) {
        self.misfit = self.misfit(targets);
        let mut slow = 0;
        for step in 0..MOST_STEPS {
            // Fitting more tightly than the linearisation holds would only chase its error.
            let tolerance = (0.1 * self.misfit).max(noise);
            let Some(goal) = self.linear_fit(targets, tolerance, width) else { break };
            let towards = |share: f64| {
                let mut trial = self.clone();
                trial
                    .stiffness
                    .zip_mut_with(&goal.stiffness, |own, goal| *own += share * (goal - *own));
                trial.shapes.zip_mut_with(&goal.shapes, |own, goal| *own += share * (goal - *own));
                trial.misfit = trial.misfit(targets);
                trial
            };
            // While ε falls, a lower rank is worth a somewhat larger misfit.
            let allowed =
                if width > NARROWEST { (2.0 * self.misfit).max(0.01 * width) } else { self.misfit };
            let Some(better) =
                [1.0, 0.5, 0.2].into_iter().map(towards).find(|trial| trial.misfit < allowed)
            else {
                break;
            };
            slow = if better.misfit > 0.7 * self.misfit { slow + 1 } else { 0 };
            *self = better;
            if std::env::var("DBG").is_ok_and(|v| v == "2") {
                eprintln!("    step {step} width {width:.0e} misfit {:.1e}", self.misfit);
            }
            if width <= NARROWEST && (self.misfit < noise || slow >= 2) {
                break;
            }
            width = (0.4 * width).max(NARROWEST);
        }
    }

    /// For each B, the root W of its prior as eigenvalues and eigenvectors.
    fn stiffness_priors(&self, width: f64) -> Option<Vec<(Array1<f64>, Array2<f64>)>> {
        let size = self.roots.len();
        let prior = |(j, matrix): (usize, ArrayView2<'_, f64>)| {
            let (values, vectors) = real::symmetric_eigen(matrix)?;
            let largest = values.abs().fold(0.0, |a: f64, &b| a.max(b));
            Some(match j {
                0 => (Array1::from_elem(size, BASE_SPREAD.sqrt()), vectors),
                _ if largest == 0.0 => (Array1::from_elem(size, 0.3), vectors),
                _ => ((values.abs() + width * largest).sqrt(), vectors),
            })
        };
        self.stiffness.outer_iter().enumerate().map(prior).collect()
    }

    /// The prior deviation of C₀'s change, and of each Cⱼ.
    fn shape_spreads(&self, targets: &Targets) -> Array1<f64> {
        let (size, channels) = (self.roots.len(), self.ends.len());
        let sums = Array2::from_shape_fn((targets.values.nrows(), channels), |(k, channel)| {
            targets.values.slice(s![k, (channel + 1) * size..(channel + 2) * size]).sum()
                / (RESIDUE_WEIGHT * size as f64)
        });
        let slopes = real::least_squares(targets.factors.view(), sums.view(), 1e-6);
        let mut spreads = (slopes.pow2().sum_axis(Axis(1)) / channels as f64).sqrt();
        spreads[0] = 0.3;
        spreads
    }

    /// The most probable pencil, were the modes linear in it as they are here.
    fn linear_fit(&self, targets: &Targets, tolerance: f64, width: f64) -> Option<Self> {
        let (priors, spreads) = (self.stiffness_priors(width)?, self.shape_spreads(targets));
        let (count, points, size) = self.shapes.dim();
        let pairs: Vec<(usize, usize)> =
            (0..size).flat_map(|p| (0..=p).map(move |q| (p, q))).collect();
        let varied: Vec<usize> = (0..count).filter(|&j| spreads[j] > tolerance).collect();
        let (per_solve, first_shape) = (targets.values.ncols(), count * pairs.len());
        let mut design =
            Array2::zeros((targets.values.len(), first_shape + varied.len() * points * size));
        let mut side = self.residuals(targets);
        for (k, factors) in targets.factors.rows().into_iter().enumerate() {
            let slopes = self.slopes(&self.eigen(factors));
            let mut block = design.slice_mut(s![k * per_solve..(k + 1) * per_solve, ..]);
            let mut side = side.slice_mut(s![k * per_solve..(k + 1) * per_solve]);
            // The unknowns are the matrices themselves, not their changes; only C₀ is a change.
            side += &(slopes.left.dot(&combine(&self.stiffness, factors)) * &slopes.right)
                .sum_axis(Axis(1));
            let moved = combine(&self.shapes, factors) - self.shapes.index_axis(Axis(0), 0);
            side += &slopes.shapes.dot(&moved.flatten());
            for (j, (roots, vectors)) in
                priors.iter().enumerate().filter(|&(j, _)| factors[j] != 0.0)
            {
                let (left, right) = (
                    slopes.left.dot(vectors) * roots * factors[j],
                    slopes.right.dot(vectors) * roots,
                );
                for ((row, pair), entry) in block
                    .slice_mut(s![.., j * pairs.len()..(j + 1) * pairs.len()])
                    .indexed_iter_mut()
                {
                    let (p, q) = pairs[pair];
                    *entry = pair_weight(p, q)
                        * (left[[row, p]] * right[[row, q]] + left[[row, q]] * right[[row, p]]);
                }
            }
            for (slot, &j) in varied.iter().enumerate() {
                let start = first_shape + slot * points * size;
                block
                    .slice_mut(s![.., start..start + points * size])
                    .assign(&(&slopes.shapes * (factors[j] * spreads[j])));
            }
        }
        let solution = real::ridge_regression(design.view(), side.view(), tolerance)?;
        let mut goal = self.clone();
        for (j, (roots, vectors)) in priors.iter().enumerate() {
            let mut normal = Array2::zeros((size, size));
            for (&(p, q), value) in pairs.iter().zip(solution.slice(s![j * pairs.len()..])) {
                normal[[p, q]] += pair_weight(p, q) * value;
                normal[[q, p]] += pair_weight(p, q) * value;
            }
            let root = vectors * roots;
            goal.stiffness.index_axis_mut(Axis(0), j).assign(&root.dot(&normal).dot(&root.t()));
        }
        goal.shapes.slice_mut(s![1.., .., ..]).fill(0.0);
        for (slot, &j) in varied.iter().enumerate() {
            let values = solution.slice(s![first_shape + slot * points * size..]);
            goal.shapes
                .index_axis_mut(Axis(0), j)
                .iter_mut()
                .zip(values)
                .for_each(|(entry, value)| *entry += spreads[j] * value);
        }
        Some(goal)
    }

    fn slopes(&self, eigen: &Eigen) -> Slopes {
        let (size, points) = (self.roots.len(), eigen.shapes.nrows());
        let scaled = (&eigen.vectors.t() * &self.roots).into_owned();
        let mut left = vec![&scaled / &eigen.values.view().insert_axis(Axis(1))];
        let mut shapes = Array2::zeros((size * (1 + self.ends.len()), points * size));
        for (channel, &[a, b]) in self.ends.iter().enumerate() {
            let phi = |point: usize, mode: usize| eigen.shapes[[point, mode]];
            let mixing = Array2::from_shape_fn((size, size), |(i, k)| {
                let gap = eigen.values[i] - eigen.values[k];
                // Zero for i = k, and bounded for two modes that coincide.
                RESIDUE_WEIGHT * (phi(a, k) * phi(b, i) + phi(a, i) * phi(b, k)) * gap
                    / (gap * gap + 1e-12 * eigen.values[i].powi(2))
            });
            left.push(mixing.dot(&scaled));
            for (i, (own, other)) in (0..size).flat_map(|i| [(i, (a, b)), (i, (b, a))]) {
                let mut entries =
                    shapes.slice_mut(s![(channel + 1) * size + i, own * size..(own + 1) * size]);
                entries.scaled_add(RESIDUE_WEIGHT * phi(other, i), &eigen.vectors.column(i));
            }
        }
        let stack = |parts: Vec<ArrayView2<'_, f64>>| {
            concatenate(Axis(0), &parts).expect("a column per mode")
        };
        Slopes {
            right: stack(vec![scaled.view(); left.len()]),
            left: stack(left.iter().map(|part| part.view()).collect()),
            shapes,
        }
    }
}

/// For each target of one solve, a row of each: its change is leftᵀ·dB·right + shapes·vec(dC).
struct Slopes {
    left: Array2<f64>,
    right: Array2<f64>,
    shapes: Array2<f64>,
}

/// Makes the symmetric unit matrices orthonormal.
fn pair_weight(p: usize, q: usize) -> f64 {
    if p == q { 0.5 } else { std::f64::consts::FRAC_1_SQRT_2 }
}

/// One mode's shape at each point, from its residues. Without a driving point the split of a
/// residue between its ends is open, and starts even.
fn factorise(ends: &[[usize; 2]], residues: &Array1<f64>, points: usize) -> Array1<f64> {
    let mut order: Vec<usize> = (0..ends.len()).collect();
    let rank = |&channel: &usize| (ends[channel][0] == ends[channel][1], residues[channel].abs());
    order.sort_by(|a, b| rank(b).partial_cmp(&rank(a)).unwrap_or(std::cmp::Ordering::Equal));
    let mut shape: Vec<Option<f64>> = vec![None; points];
    while shape.contains(&None) {
        let known = |channel: &&usize| {
            ends[**channel].iter().filter(|&&point| shape[point].is_some()).count()
        };
        let Some(&channel) =
            order.iter().find(|c| known(c) == 1).or_else(|| order.iter().find(|c| known(c) == 0))
        else {
            break;
        };
        let [a, b] = ends[channel];
        match (shape[a], shape[b]) {
            (Some(at_a), _) => shape[b] = Some(residues[channel] / at_a),
            (_, Some(at_b)) => shape[a] = Some(residues[channel] / at_b),
            _ => shape[b] = Some(residues[channel].abs().sqrt().max(1e-8)),
        }
    }
    shape.into_iter().map(|value| value.filter(|value| value.is_finite()).unwrap_or(0.0)).collect()
}
