//! The AAA algorithm (Nakatsukasa, Sète and Trefethen, *The AAA Algorithm for Rational
//! Approximation*, 2018), for several curves with common poles, in relative error.
//!
//! A curve f is approximated by N(z)/D(z), with N = Σⱼ wⱼ·fⱼ/(z − zⱼ) and D = Σⱼ wⱼ/(z − zⱼ), which
//! passes through f at the support points zⱼ. These are added one by one where the error is largest,
//! and the weights w minimise |f·D − N| at the other points. It needs neither starting poles nor a
//! form of damping, but it does need curves that are nearly free of noise.

use std::ops::Mul;

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, ShapeBuilder, aview1};
use frfit_numerics::linalg::complex;

/// The relative error at which to stop. Poles and residues are then far more exact than a test's.
const TOLERANCE: f64 = 1e-9;
/// Once the error is below `PLATEAU`, so many points in a row that do not halve it show that only
/// the solver's rounding is left.
const PLATEAU: f64 = 1e-2;
const PATIENCE: usize = 5;
/// A point that lowers the error by more than this factor has completed the last mode.
const JUMP: f64 = 100.0;
const MOST_SUPPORT_POINTS: usize = 160;
/// Of the inverse iteration for the weights. Where it is slow, any of several vectors will do.
const ITERATIONS: usize = 6;
/// Keeps an exact fit's matrix from being singular, relative to columns of unit length.
const RIDGE: f64 = 1e-15;
/// The poles are found as eigenvalues in 1/(z − `PIVOT`), as one of them may be at infinity. No mode
/// lies near this point.
const PIVOT: Complex64 = Complex64::new(-0.5, -0.3);
/// Newton steps give a small pole the digits that an eigenvalue has only relative to the largest.
const NEWTON_STEPS: usize = 2;

/// The denominator of an approximation.
#[derive(Clone)]
pub(crate) struct Barycentric {
    /// The positions of the support points among the points.
    pub(crate) support: Vec<usize>,
    at: Array1<f64>,
    weights: Array1<Complex64>,
    /// The root mean square of the relative error.
    pub(crate) error: f64,
}

impl Barycentric {
    /// Fits `curves`, which have a row for each of `points`. Those are distinct and within 0 to 1.
    /// The second fit shows what is stable in the first. It has one more support point, if there is room
    /// for it; but fewer if only rounding was left, as a further point would then change nothing.
    pub(crate) fn fit(
        points: ArrayView1<'_, f64>,
        curves: ArrayView2<'_, Complex64>,
    ) -> Option<(Self, Option<Self>)> {
        let (count, width) = curves.dim();
        let sizes = curves.map_axis(Axis(1), length);
        // More weights than equations would fit anything.
        let most = (count * width / (width + 1)).min(MOST_SUPPORT_POINTS);
        let (mut support, mut worst) = (Vec::new(), count / 2);
        let (mut best, mut idle) = (None::<Self>, 0);
        let (mut record, mut coarser, mut next) = (f64::INFINITY, None, None);
        // Column after column: one per support point.
        let (mut loewner, mut cauchy) = (Vec::<Complex64>::new(), Vec::<f64>::new());
        while support.len() < most && (record > TOLERANCE || next.is_none()) && idle < PATIENCE {
            support.push(worst);
            // A support point has no equation.
            let reciprocals = points.mapv(|z| 1.0 / (z - points[worst]));
            let entries = curves.indexed_iter().map(|((row, curve), value)| {
                (value - curves[[worst, curve]]) * (reciprocals[row] / sizes[row])
            });
            loewner.extend(entries);
            cauchy.extend(&reciprocals);
            for column in loewner.chunks_exact_mut(count * width) {
                column[worst * width..][..width].fill(Complex64::ZERO);
            }
            let latest = loewner.len() - count * width;
            support
                .iter()
                .for_each(|row| loewner[latest + row * width..][..width].fill(Complex64::ZERO));
            let weights = least_singular_vector(&loewner, count * width);
            let misses = combination(&loewner, &weights);
            let denominators = combination(&cauchy, &weights);
            let others: Vec<usize> = (0..count).filter(|row| !support.contains(row)).collect();
            let errors = Array1::from_shape_fn(others.len(), |i| {
                let miss = length(aview1(&misses[others[i] * width..][..width]));
                // `min` also takes the place of NaN.
                (miss / denominators[others[i]].norm_sqr().sqrt()).min(f64::MAX.cbrt())
            });
            worst = others[(0..others.len()).max_by(|&a, &b| errors[a].total_cmp(&errors[b]))?];
            let error = errors.pow2().mean()?.sqrt();
            let is_exact = record <= TOLERANCE;
            (record, idle) = if !is_exact && (error < 0.5 * record || record > PLATEAU) {
                (error.min(record), 0)
            } else {
                (record, idle + 1)
            };
            let at = points.select(Axis(0), &support);
            let fit = Some(Self { support: support.clone(), at, weights, error });
            if idle == 0 && error <= record {
                (coarser, best, next) = (best, fit, None);
            } else {
                next = next.or(fit);
            }
        }
        let is_gradual = |coarser: &Self| record > TOLERANCE && coarser.error < JUMP * record;
        Some((best?, coarser.filter(is_gradual).or(next)))
    }

    /// The zeros of D.
    pub(crate) fn poles(&self) -> Vec<Complex64> {
        let mapped = self.at.mapv(|z| (z - PIVOT).inv());
        let weights = &self.weights * &mapped;
        let (total, size) = (weights.sum(), mapped.len());
        let matrix = Array2::from_shape_fn((size, size), |(i, j)| {
            (f64::from(u8::from(i == j)) - weights[j] / total) * mapped[j]
        });
        let zeros = complex::eigenvalues(matrix.view()).unwrap_or_default();
        let polished = zeros.into_iter().map(|zero| {
            (0..NEWTON_STEPS).fold(zero.inv() + PIVOT, |z, _| z + self.sum(z, 1) / self.sum(z, 2))
        });
        polished.filter(|pole| pole.is_finite()).collect()
    }

    /// Σⱼ wⱼ/(z − zⱼ)^power.
    fn sum(&self, z: Complex64, power: i32) -> Complex64 {
        self.at.iter().zip(&self.weights).map(|(at, weight)| weight / (z - at).powi(power)).sum()
    }

    /// The A of the term A/(`pole` − z), in a curve that has `values` at the support points.
    pub(crate) fn residue(
        &self,
        pole: Complex64,
        values: impl Iterator<Item = Complex64>,
    ) -> Complex64 {
        let terms = self.at.iter().zip(&self.weights).zip(values);
        let numerator: Complex64 =
            terms.map(|((at, weight), value)| weight * value / (pole - at)).sum();
        numerator / self.sum(pole, 2)
    }
}

pub(crate) fn length(vector: ArrayView1<'_, Complex64>) -> f64 {
    vector.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt()
}

/// The sum of the `columns`, each times its weight.
fn combination<T>(columns: &[T], weights: &Array1<Complex64>) -> Vec<Complex64>
where
    T: Copy + Mul<Complex64, Output = Complex64>,
{
    let mut sums = vec![Complex64::ZERO; columns.len() / weights.len()];
    for (column, &weight) in columns.chunks_exact(sums.len()).zip(weights) {
        sums.iter_mut().zip(column).for_each(|(sum, &entry)| *sum += entry * weight);
    }
    sums
}

/// The w that makes |A·w| least, among those of unit length once A's `columns` have unit length.
fn least_singular_vector(columns: &[Complex64], rows: usize) -> Array1<Complex64> {
    let size = columns.len() / rows;
    let (mut lengths, mut entries) = (Vec::new(), Vec::with_capacity(size * (rows + size)));
    for (j, column) in columns.chunks_exact(rows).enumerate() {
        lengths.push(length(aview1(column)) + f64::MIN_POSITIVE);
        let factor = lengths[j].recip();
        entries.extend(column.iter().map(|entry| entry * factor));
        entries.extend((0..size).map(|i| Complex64::from(if i == j { RIDGE } else { 0.0 })));
    }
    let stacked =
        Array2::from_shape_vec((rows + size, size).f(), entries).expect("all columns are there");
    let lower = complex::adjoint(complex::triangular_factor(stacked.view()).view());
    let mut vector = Array1::from_shape_fn(lengths.len(), |j| Complex64::cis((j * j) as f64));
    for _ in 0..ITERATIONS {
        vector = complex::on_vector(complex::solve_cholesky, lower.view(), vector.view());
        vector /= Complex64::from(length(vector.view()));
    }
    vector.iter().zip(lengths).map(|(entry, length)| entry / length).collect()
}
