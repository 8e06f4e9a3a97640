//! The weights with which the solves are combined at a point: kriging about the best solve.
//!
//! Each offset z from that solve is warped to x = (exp(γ·σ·z) − 1)/(γ·σ), where σ is the parameter's
//! relative spread. For a lognormal parameter that is its power γ (Box and Cox, 1964), which makes a
//! thickness cubed or a spring's flexibility enter linearly. With Pⱼ = xⱼ·x′ⱼ, the kernel is
//!
//! ```text
//! exp(c·Σₘ aₘ²·Pₘ)·Σⱼ aⱼ²·Pⱼ·(1 + o·σⱼ²·Pⱼ/8)⁸
//! ```
//!
//! So parameter j has a slope of the size aⱼ, which changes with the strong parameters as c says, and
//! with its own relative change as o says. A rough term of the size r is added, which grows with the
//! distance from the best solve, and is correlated only over a part of that distance. It lets near
//! solves overrule far ones. All outputs share these and the noise, which maximise the
//! marginal likelihood. That depends on the outputs only through their Gram matrix.

use frfit_core::Random;
use frfit_core::ndarray::{Array1, Array2, ArrayView2, Axis, s};
use frfit_numerics::lbfgs::{self, Limits};
use frfit_numerics::linalg::real;
use serde::{Deserialize, Serialize};

use crate::kernel::others;

/// The median and the deviation of the logarithm of c, o, the noise's variance and r. A parameter's
/// deviation moves a frequency by a few per cent, and the slopes of the others by about as much.
const PRIORS: [(f64, f64); 4] = [(0.003, 1.0), (0.1, 1.0), (1e-12, 4.0), (1e-7, 3.0)];
/// Added to c and o once they are learnt. With many parameters the alignment can turn any curvature
/// away, and a kernel that believed it would let far solves overrule near ones.
const LEAST_COMMON: f64 = 1e-3;
const LEAST_OWN: f64 = 0.03;
/// How far ln aⱼ may stray from what a plane through the solves gives, and the least such aⱼ.
const SLOPE_DEVIATION: f64 = 0.5;
const LEAST_SLOPE: f64 = 0.01;
/// Powers beyond a cube are no physics. Their prior is standard normal.
const HIGHEST_POWER: f64 = 3.0;
/// The outputs err together, and count as so many independent ones.
const INDEPENDENT_OUTPUTS: f64 = 10.0;
/// The rough term's correlation length, as a share of the distance from the best solve.
const ROUGH_REACH: f64 = 0.7;
/// The logarithms, over their medians, of the noise and the roughness from which a fit may start.
const SCANNED: [f64; 4] = [0.0, 6.0, 11.0, 16.0];
const LIMITS: Limits = Limits { iterations: 30, gradient: 1e-2 };
/// The noise that a solver's digits show is a lower bound of its true noise.
const NOISE_MARGIN: f64 = 3.0;
/// Keeps the kernel's rounding errors from making its matrix indefinite.
const JITTER: f64 = 1e-13;
const LARGEST_EXPONENT: f64 = 50.0;

/// The hyperparameters: each ln aⱼ, each γⱼ, and the logarithms of the rest over their medians.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Kernel {
    coordinates: Vec<f64>,
    spreads: Vec<f64>,
}

/// A [`Kernel`]'s values.
struct Terms {
    /// aⱼ², whose mean is 1; o·σⱼ²; and γⱼ·σⱼ.
    slopes: Vec<f64>,
    own: Vec<f64>,
    rates: Vec<f64>,
    common: f64,
    noise: f64,
    rough: f64,
}

impl Terms {
    fn warp(&self, offsets: ArrayView2<'_, f64>) -> Array2<f64> {
        Array2::from_shape_fn(offsets.dim(), |(i, j)| warped(offsets[[i, j]], self.rates[j]).0)
    }

    /// Σₘ aₘ²·Pₘ, and the exponential that all terms share.
    fn shared(&self, x: &[f64], y: &[f64]) -> (f64, f64) {
        let linear: f64 = x.iter().zip(y).zip(&self.slopes).map(|((x, y), a)| x * y * a).sum();
        (linear, (self.common * linear).min(LARGEST_EXPONENT).exp())
    }

    /// Of each term: Pⱼ, the base of its power, and aⱼ² times its seventh power. That power stands for
    /// an exponential, at a tenth of the cost.
    fn parts<'a>(&'a self, x: &'a [f64], y: &'a [f64]) -> impl Iterator<Item = [f64; 3]> + 'a {
        x.iter().zip(y).zip(self.slopes.iter().zip(&self.own)).map(|((x, y), (slope, own))| {
            let base = 1.0 + own * x * y / 8.0;
            [x * y, base, slope * base.powi(7)]
        })
    }

    fn between(&self, x: &[f64], y: &[f64]) -> f64 {
        self.shared(x, y).1 * self.parts(x, y).map(|part| part.iter().product::<f64>()).sum::<f64>()
    }

    /// Without the noise and the rough term.
    fn matrix(&self, warped: &Array2<f64>) -> Array2<f64> {
        let mut matrix = Array2::zeros((warped.nrows(), warped.nrows()));
        for (k, l) in (0..warped.nrows()).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            matrix[[k, l]] = self.between(row(warped, k), row(warped, l));
            matrix[[l, k]] = matrix[[k, l]];
        }
        matrix
    }

    /// Minus the log-likelihood of outputs with the Gram matrix `root`·`root`ᵀ, at their best scale;
    /// the Cholesky factor of the whole kernel's matrix; and `root` whitened by it.
    fn evidence(
        &self,
        smooth: &Array2<f64>,
        roughness: &Array2<f64>,
        root: &Array2<f64>,
    ) -> Option<(f64, Array2<f64>, Array2<f64>)> {
        let factor =
            real::cholesky(with_noise(&(roughness * self.rough + smooth), self.noise).view())?;
        let whitened = real::solve_lower(factor.view(), root.view());
        let of_scale = 0.5 * root.nrows() as f64 * whitened.pow2().sum().ln();
        Some((INDEPENDENT_OUTPUTS * (of_scale + factor.diag().ln().sum()), factor, whitened))
    }
}

/// The origin's own noise is common to all.
fn with_noise(matrix: &Array2<f64>, noise: f64) -> Array2<f64> {
    let mut matrix = matrix + noise;
    matrix.diag_mut().mapv_inplace(|entry| entry * (1.0 + JITTER) + noise);
    matrix
}

/// The rough term at unit size, between the rows of two tables of offsets. Its correlation is a
/// Gaussian in their directions and in the logarithms of their lengths.
fn roughness(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Array2<f64> {
    let lengths = |rows: ArrayView2<'_, f64>| rows.pow2().sum_axis(Axis(1)).sqrt() + 1e-100;
    let (first, second, mut products) = (lengths(a), lengths(b), real::product(a, b.t()));
    for ((k, l), entry) in products.indexed_iter_mut() {
        let both = first[k] * second[l];
        let gap = 2.0 * (1.0 - *entry / both) + (first[k] / second[l]).ln().powi(2);
        *entry = both * both * (-0.5 * gap / (ROUGH_REACH * ROUGH_REACH)).exp();
    }
    products
}

fn row(matrix: &Array2<f64>, row: usize) -> &[f64] {
    matrix.row(row).to_slice().expect("the rows are contiguous")
}

/// x, and its derivative by the rate γ·σ.
fn warped(offset: f64, rate: f64) -> (f64, f64) {
    if (rate * offset).abs() < 1e-6 {
        return (offset * (1.0 + 0.5 * rate * offset), 0.5 * offset * offset);
    }
    let value = (rate * offset).exp_m1() / rate;
    (value, (offset * (1.0 + rate * value) - value) / rate)
}

impl Kernel {
    /// Before anything is known but the parameters' relative `spreads`.
    pub(super) fn new(spreads: Vec<f64>) -> Self {
        Self { coordinates: vec![0.0; 2 * spreads.len() + PRIORS.len()], spreads }
    }

    fn terms_at(&self, coordinates: &[f64]) -> Terms {
        let (slopes, rest) = coordinates.split_at(self.spreads.len());
        let (powers, rest) = rest.split_at(self.spreads.len());
        let [common, own, noise, rough] = [0, 1, 2, 3].map(|k| PRIORS[k].0 * rest[k].exp());
        let mean = slopes.iter().map(|log| (2.0 * log).exp()).sum::<f64>() / slopes.len() as f64;
        Terms {
            slopes: slopes.iter().map(|log| (2.0 * log).exp() / mean).collect(),
            own: self.spreads.iter().map(|spread| own * spread * spread).collect(),
            rates: (powers.iter().zip(&self.spreads))
                .map(|(power, spread)| power.clamp(-HIGHEST_POWER, HIGHEST_POWER) * spread)
                .collect(),
            common,
            noise,
            rough,
        }
    }

    /// The kernel for outputs whose changes at `offsets` have the Gram matrix `gram`.
    pub(super) fn fitted(&self, offsets: ArrayView2<'_, f64>, gram: &Array2<f64>) -> Self {
        let (count, size) = offsets.dim();
        let scaled =
            gram / (gram.diag().sum() + f64::MIN_POSITIVE) + Array2::<f64>::eye(count) * 1e-15;
        let Some(root) = real::cholesky(scaled.view()) else { return self.clone() };
        let plane = real::least_squares(offsets, root.view(), 0.03).pow2().sum_axis(Axis(1));
        let least = LEAST_SLOPE * plane.mean().unwrap_or(0.0).sqrt() + f64::MIN_POSITIVE;
        let logs = (plane.sqrt() + least).ln();
        let expected = &logs - logs.mean().unwrap_or(0.0);
        let mut fitted = self.clone();
        fitted.coordinates[..size].iter_mut().zip(&expected).for_each(|(own, log)| *own = *log);
        // Up to d + 1 solves fit a plane, and say nothing about the rest.
        if count > size {
            let roughness = roughness(offsets, offsets);
            let prior_cost = |at: &[f64], gradient: &mut [f64]| {
                let mut cost = 0.0;
                for (k, value) in at.iter().enumerate() {
                    let (mean, deviation) = match k.checked_sub(2 * size) {
                        Some(rest) => (0.0, PRIORS[rest].1),
                        None if k < size => (expected[k], SLOPE_DEVIATION),
                        None => (0.0, 1.0),
                    };
                    cost += 0.5 * ((value - mean) / deviation).powi(2);
                    if let Some(slope) = gradient.get_mut(k) {
                        *slope += (value - mean) / (deviation * deviation);
                    }
                }
                cost
            };
            // Noise and roughness have no slope while they are too small to matter.
            let mut fresh = Self::new(self.spreads.clone()).coordinates;
            fresh[..size].copy_from_slice(&fitted.coordinates[..size]);
            let mut starts = Vec::new();
            for base in [&fitted.coordinates, &fresh] {
                let (terms, (head, own)) = (self.terms_at(base), base.split_at(2 * size + 2));
                let smooth = terms.matrix(&terms.warp(offsets));
                let grid = SCANNED.iter().flat_map(|&noise| SCANNED.map(|rough| [noise, rough]));
                starts.extend(grid.chain([[own[0], own[1]]]).map(|levels| {
                    let at = [head, &levels].concat();
                    let evidence = self.terms_at(&at).evidence(&smooth, &roughness, &root);
                    (evidence.map_or(f64::INFINITY, |each| each.0) + prior_cost(&at, &mut []), at)
                }));
            }
            fitted.coordinates =
                starts.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are starts").1;
            let cost = |at: &[f64], gradient: &mut [f64]| {
                self.evidence_cost(at, offsets, (&root, &roughness), gradient)
                    + prior_cost(at, gradient)
            };
            lbfgs::minimize(cost, &mut fitted.coordinates, LIMITS);
        }
        fitted
    }

    /// That of [`Terms::evidence`], and its `gradient`.
    fn evidence_cost(
        &self,
        at: &[f64],
        offsets: ArrayView2<'_, f64>,
        (root, roughness): (&Array2<f64>, &Array2<f64>),
        gradient: &mut [f64],
    ) -> f64 {
        let ((count, size), terms) = (offsets.dim(), self.terms_at(at));
        gradient.fill(0.0);
        let x = terms.warp(offsets);
        let smooth = terms.matrix(&x);
        let Some((cost, factor, whitened)) = terms.evidence(&smooth, roughness, root) else {
            return f64::INFINITY;
        };
        let squares = whitened.pow2().sum();
        let inverse = real::solve_cholesky(factor.view(), Array2::eye(count).view());
        let solved = real::solve_upper(factor.t(), whitened.view());
        // The derivative by each entry of the kernel's matrix.
        let by_entry = (inverse
            - real::product(solved.view(), solved.t()) * (count as f64 / squares))
            * (0.5 * INDEPENDENT_OUTPUTS);
        let mut by_x = vec![0.0; x.len()];
        for (k, l) in (0..count).flat_map(|k| (0..=k).map(move |l| (k, l))) {
            let weight = by_entry[[k, l]] * if k == l { 1.0 } else { 2.0 };
            let (first, second) = (row(&x, k), row(&x, l));
            let ((linear, growth), value) = (terms.shared(first, second), smooth[[k, l]]);
            gradient[2 * size] += weight * value * terms.common * linear;
            for (j, [product, base, factor]) in terms.parts(first, second).enumerate() {
                let direct = growth * factor * base + value * terms.common * terms.slopes[j];
                let by_own = product * growth * factor * terms.own[j];
                gradient[j] += 2.0 * weight * product * direct;
                gradient[2 * size + 1] += weight * by_own * product;
                by_x[k * size + j] += weight * (direct + by_own) * second[j];
                by_x[l * size + j] += weight * (direct + by_own) * first[j];
            }
        }
        let total: f64 = gradient[..size].iter().sum();
        for j in 0..size {
            gradient[j] -= total * terms.slopes[j] / size as f64;
            let by_rate = |k: usize| by_x[k * size + j] * warped(offsets[[k, j]], terms.rates[j]).1;
            if at[size + j].abs() < HIGHEST_POWER {
                gradient[size + j] = self.spreads[j] * (0..count).map(by_rate).sum::<f64>();
            }
        }
        gradient[2 * size + 2] = terms.noise * (by_entry.sum() + by_entry.diag().sum());
        gradient[2 * size + 3] = terms.rough * (by_entry * roughness).sum();
        cost
    }
}

/// A kernel, conditioned on where the solves are.
pub(super) struct Kriging {
    terms: Terms,
    origin: Array1<f64>,
    offsets: Array2<f64>,
    warped: Array2<f64>,
    /// The kernel's matrix over the solves but the centre, without noise.
    matrix: Array2<f64>,
}

/// The prior covariances of some points: a column each, with the solves; and their variances.
pub(super) struct Covariances(Array2<f64>, Array1<f64>);

impl Kriging {
    /// About the row `centre` of `inputs`.
    pub(super) fn new(kernel: &Kernel, inputs: ArrayView2<'_, f64>, centre: usize) -> Self {
        let (mut terms, origin) =
            (kernel.terms_at(&kernel.coordinates), inputs.row(centre).to_owned());
        terms.common += LEAST_COMMON;
        for (own, spread) in terms.own.iter_mut().zip(&kernel.spreads) {
            *own += LEAST_OWN * spread * spread;
        }
        let offsets = inputs.select(Axis(0), &others(inputs.nrows(), centre)) - &origin;
        let warped = terms.warp(offsets.view());
        let matrix =
            terms.matrix(&warped) + roughness(offsets.view(), offsets.view()) * terms.rough;
        Self { terms, origin, offsets, warped, matrix }
    }

    /// The variance of the noise that was learnt, at unit scale.
    pub(super) fn noise(&self) -> f64 {
        self.terms.noise
    }

    /// For outputs whose noise has the variance that was learnt, but within these limits.
    pub(super) fn smoother(&self, least: f64, most: f64) -> Smoother {
        let noise = self.terms.noise.min(most).max(least);
        Smoother { factor: crate::kernel::definite_factor(with_noise(&self.matrix, noise)), noise }
    }

    /// For outputs with this Gram matrix, whose noise is known to be about of the size `noise`. Any more
    /// that was learnt is roughness, which is to be followed.
    pub(super) fn smoother_within(&self, noise: f64, gram: &Array2<f64>) -> Smoother {
        let scale = gram.diag().sum() / self.matrix.diag().sum();
        self.smoother(0.0, (NOISE_MARGIN * noise).powi(2) / (scale + f64::MIN_POSITIVE))
    }

    /// Of each row of `inputs` from the centre.
    pub(super) fn distances(&self, inputs: ArrayView2<'_, f64>) -> Array1<f64> {
        (&inputs - &self.origin).pow2().sum_axis(Axis(1)).sqrt()
    }

    pub(super) fn covariances(&self, inputs: ArrayView2<'_, f64>) -> Covariances {
        let offsets = &inputs - &self.origin;
        let x = self.terms.warp(offsets.view());
        let mut across = roughness(self.offsets.view(), offsets.view()) * self.terms.rough;
        for ((k, i), entry) in across.indexed_iter_mut() {
            *entry += self.terms.between(row(&self.warped, k), row(&x, i));
        }
        let variance = |i: usize| {
            let own = offsets.slice(s![i..=i, ..]);
            self.terms.between(row(&x, i), row(&x, i))
                + self.terms.rough * roughness(own, own)[[0, 0]]
        };
        Covariances(across, (0..x.nrows()).map(variance).collect())
    }
}

/// The kernel's matrix with some noise.
pub(super) struct Smoother {
    /// Its Cholesky factor L.
    pub(super) factor: Array2<f64>,
    noise: f64,
}

impl Smoother {
    /// L⁻¹·`changes`: the table from which [`weights`](Self::weights) give a change at any point.
    pub(super) fn whiten(&self, changes: ArrayView2<'_, f64>) -> Array2<f64> {
        real::solve_lower(self.factor.view(), changes)
    }

    /// A row per point.
    pub(super) fn weights(&self, at: &Covariances) -> Array2<f64> {
        self.whiten((&at.0 + self.noise).view()).reversed_axes()
    }

    /// The posterior's deviation at each point, at unit scale, from its `weights`.
    pub(super) fn deviations(&self, at: &Covariances, weights: &Array2<f64>) -> Array1<f64> {
        let explained = weights.pow2().sum_axis(Axis(1));
        (&at.1 + self.noise - explained).mapv(|variance| variance.max(0.0).sqrt())
    }

    /// For each of `count` draws, what a unit deviation adds to the weights. Outputs that changed
    /// together thus err together.
    pub(super) fn errors(&self, count: usize, random: &mut Random) -> Array2<f64> {
        random.normals((count, self.factor.nrows())) / (self.factor.nrows().max(1) as f64).sqrt()
    }

    /// The inverse of the kernel's matrix, as it acts on all solves' own values.
    pub(super) fn precision(&self, centre: usize) -> Array2<f64> {
        let count = self.factor.nrows();
        let mut differences = Array2::eye(count + 1).select(Axis(0), &others(count + 1, centre));
        differences.slice_mut(s![.., centre]).fill(-1.0);
        let whitened = self.whiten(differences.view());
        real::product(whitened.t(), whitened.view())
    }
}

#[cfg(test)]
mod tests {
    use frfit_core::Seed;

    use super::*;

    #[test]
    fn gradient_of_the_evidence_matches_finite_differences() {
        let mut random = Seed::new(1).random();
        let (offsets, root) = (random.normals((7, 3)), random.normals((7, 7)));
        let kernel = Kernel::new(vec![0.1, 0.5, 0.8]);
        let mut at = random.normals(10).to_vec();
        at[9] = 12.0;
        let rough = roughness(offsets.view(), offsets.view());
        at[8] = 22.0;
        let (mut gradient, mut spare) = (vec![0.0; 10], vec![0.0; 10]);
        kernel.evidence_cost(&at, offsets.view(), (&root, &rough), &mut gradient);
        for (k, slope) in gradient.into_iter().enumerate() {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = at.clone();
                moved[k] += step;
                kernel.evidence_cost(&moved, offsets.view(), (&root, &rough), &mut spare)
            });
            assert!(((above - below) / 2e-5 - slope).abs() < 1e-4 * (1.0 + slope.abs()), "{k}");
        }
    }

    #[test]
    fn a_flexibility_is_learnt_from_a_few_solves() {
        let mut random = Seed::new(2).random();
        let mixing = random.normals((2, 30));
        let outputs = |z: &Array2<f64>| {
            Array2::from_shape_fn(z.dim(), |(i, j)| [z[[i, 0]], (-0.8 * z[[i, 1]]).exp()][j])
                .dot(&mixing)
        };
        let (inputs, tests) = (random.normals((7, 2)), random.normals((20, 2)));
        let values = outputs(&inputs);
        let changes = &values.slice(s![1.., ..]) - &values.row(0);
        let offsets = &inputs.slice(s![1.., ..]) - &inputs.row(0);
        let kernel = Kernel::new(vec![0.1, 0.8]).fitted(offsets.view(), &changes.dot(&changes.t()));
        let kriging = Kriging::new(&kernel, inputs.view(), 0);
        let smoother = kriging.smoother(0.0, 1.0);
        let predicted = smoother
            .weights(&kriging.covariances(tests.view()))
            .dot(&smoother.whiten(changes.view()))
            + values.row(0);
        assert!((kernel.coordinates[3] + 1.0).abs() < 0.05, "{:?}", kernel.coordinates);
        assert!((predicted - outputs(&tests)).iter().all(|error| error.abs() < 0.03));
    }
}
