//! Which modes of two sets are the same ones: of a test and a model, or of two solves.
//!
//! Parameters tend to move all frequencies, and to scale all residues, together. Modes are therefore
//! paired by what is left after the best common shift and factor.

use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};
use frfit_core::{Complex64, Modes};

use crate::assign;

/// The common shifts of ln frequency that are tried: so many steps of this size each way.
const SHIFT_STEP: f64 = 0.02;
const SHIFT_STEPS: i32 = 35;
/// A shift of this size counts as much as one mode's error of the usual size.
const USUAL_SHIFT: f64 = 0.2;
/// The usual differences within a pair: of ln frequency, and of the residues relative to their size.
const USUAL_FREQUENCY_ERROR: f64 = 0.05;
const USUAL_SHAPE_ERROR: f64 = 0.2;
/// A mode's residues count as at least this share of the typical one, as small ones say little.
const LEAST_SIZE: f64 = 0.2;
/// The cost at which two modes are no pair: a frequency that is 30 % off, or 10 % with a shape that
/// has nothing in common.
const UNPAIRED: f64 = 6.0;
const WORST_SHAPE: f64 = 4.0;

/// The modal assurance criterion (Allemang and Brown, 1982) of each mode of `a`, by row, with each
/// of `b`: 1 for the same shape, 0 for orthogonal ones. With one channel it is always 1.
pub fn mac(a: &Modes, b: &Modes) -> Array2<f64> {
    Array2::from_shape_fn((a.count(), b.count()), |(i, j)| {
        let (a, b) = (a.residues.row(i), b.residues.row(j));
        let product: Complex64 = a.iter().zip(b).map(|(a, b)| a.conj() * b).sum();
        let cosine = product.norm() / power(a).sqrt() / power(b).sqrt();
        if cosine.is_finite() { (cosine * cosine).min(1.0) } else { 0.0 }
    })
}

fn power(residues: ArrayView1<'_, Complex64>) -> f64 {
    residues.iter().map(Complex64::norm_sqr).sum()
}

/// For each mode of `a`, its partner in `b`, if it has one.
pub fn pair(a: &Modes, b: &Modes) -> Vec<Option<usize>> {
    let gaps = Array2::from_shape_fn((a.count(), b.count()), |(i, j)| {
        (b.frequency_hz[j] / a.frequency_hz[i]).ln()
    });
    let by_shape = |factor| shape_costs(a.residues.view(), b.residues.view(), factor);
    let first = with_best_shift(&gaps, &by_shape(typical_size(a) / typical_size(b)));
    let sizes = |modes: &Modes, mode: usize| power(modes.residues.row(mode)).sqrt();
    let ratios = first.iter().enumerate().filter_map(|(i, j)| Some(sizes(a, i) / sizes(b, (*j)?)));
    median(ratios).map_or(first, |factor| with_best_shift(&gaps, &by_shape(factor)))
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.filter(|value| value.is_normal()).collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied()
}

fn typical_size(modes: &Modes) -> f64 {
    median(modes.residues.rows().into_iter().map(power)).unwrap_or(1.0).sqrt()
}

/// Minus the log-density of Student's t with three degrees of freedom.
fn cost(squared_error: f64) -> f64 {
    2.0 * (squared_error / 3.0).ln_1p()
}

/// With the residues of `b` times `factor`.
fn shape_costs(
    a: ArrayView2<'_, Complex64>,
    b: ArrayView2<'_, Complex64>,
    factor: f64,
) -> Array2<f64> {
    // Channels may differ in their unit.
    let sizes: Array1<f64> =
        a.map_axis(Axis(0), |channel| power(channel).sqrt() + f64::MIN_POSITIVE);
    let typical = median(sizes.iter().copied()).unwrap_or(1.0);
    let sizes = sizes.mapv(|size| size.max(LEAST_SIZE * typical));
    let [a, b] = [(a, 1.0), (b, factor)].map(|(set, factor)| {
        Array2::from_shape_fn(set.dim(), |(i, c)| set[[i, c]] * (factor / sizes[c]))
    });
    let floor = LEAST_SIZE.powi(2) * median(a.rows().into_iter().map(power)).unwrap_or(1.0);
    Array2::from_shape_fn((a.nrows(), b.nrows()), |(i, j)| {
        let (a, b) = (a.row(i), b.row(j));
        let difference: f64 = a.iter().zip(b).map(|(a, b)| (a - b).norm_sqr()).sum();
        let size = 0.5 * (power(a) + power(b)) + floor;
        cost(difference / (size * USUAL_SHAPE_ERROR.powi(2))).min(WORST_SHAPE)
    })
}

fn with_best_shift(gaps: &Array2<f64>, shape_costs: &Array2<f64>) -> Vec<Option<usize>> {
    let at = |step: i32| {
        let shift = f64::from(step) * SHIFT_STEP;
        let by_frequency = gaps.mapv(|gap| cost(((gap - shift) / USUAL_FREQUENCY_ERROR).powi(2)));
        let costs = by_frequency + shape_costs - UNPAIRED;
        let partners = assign(costs.view());
        let paired = partners.iter().zip(costs.rows()).filter_map(|(j, row)| Some(row[(*j)?]));
        (paired.sum::<f64>() + 0.5 * (shift / USUAL_SHIFT).powi(2), partners)
    };
    let all = (-SHIFT_STEPS..=SHIFT_STEPS).map(at);
    all.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, partners)| partners).unwrap_or_default()
}

/// Follows the modes of the solve `centre` through all `solves`, whose parameters are the rows of
/// `points`. Entry (solve, mode) is that mode's position in that solve, if it is found there.
///
/// The nearest solves come first, and each is paired with the nearest one before it.
pub fn track(
    points: ArrayView2<'_, f64>,
    solves: &[Modes],
    centre: usize,
) -> Array2<Option<usize>> {
    let distance = |a: usize, b: usize| (&points.row(a) - &points.row(b)).pow2().sum();
    let mut order: Vec<usize> = (0..solves.len()).filter(|&solve| solve != centre).collect();
    order.sort_by(|&a, &b| distance(a, centre).total_cmp(&distance(b, centre)));
    let count = solves[centre].count();
    let mut positions = Array2::from_elem((solves.len(), count), None);
    positions.row_mut(centre).assign(&(0..count).map(Some).collect::<Array1<_>>());
    // Where a solve lacks a mode, that of the solve before it stands in.
    let mut known = vec![(centre, solves[centre].clone())];
    for solve in order {
        let nearest =
            known.iter().min_by(|a, b| distance(a.0, solve).total_cmp(&distance(b.0, solve)));
        let (mut tracked, own) = (nearest.expect("the centre is known").1.clone(), &solves[solve]);
        let partners = pair(&tracked, own);
        let found = || partners.iter().enumerate().filter_map(|(i, j)| Some((i, (*j)?)));
        let shift = median(found().map(|(i, j)| own.frequency_hz[j] / tracked.frequency_hz[i]));
        tracked.frequency_hz *= shift.unwrap_or(1.0);
        for (i, j) in found() {
            tracked.frequency_hz[i] = own.frequency_hz[j];
            tracked.residues.row_mut(i).assign(&own.residues.row(j));
            positions[[solve, i]] = Some(j);
        }
        known.push((solve, tracked));
    }
    positions
}
