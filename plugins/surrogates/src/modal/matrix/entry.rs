//! A new solve enters the common basis.
//!
//! Its modes are paired with those that were predicted for it, by frequency and shape. Close modes
//! may have mixed otherwise than predicted, so they are then turned among each other to match the
//! predicted shapes: the orthogonal Procrustes problem.

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, ArrayView1, Axis};
use frfit_numerics::linalg::{complex, real};

use super::frame::{Doubt, Frame, Stations};

/// The common shifts of ln t that are tried: so many steps of this size each way. One of the last
/// size counts as much as a mode's usual error.
const SHIFT_STEP: f64 = 0.03;
const SHIFT_STEPS: i32 = 20;
const USUAL_SHIFT: f64 = 0.2;
/// The usual error of a prediction in ln t, and in a shape relative to its size.
const USUAL_GAP: f64 = 0.06;
const USUAL_SHAPE_ERROR: f64 = 0.2;
/// The cost of two shapes that have nothing in common.
const WORST_SHAPE: f64 = 4.0;
/// The cost of leaving a mode unpaired: one that may be out of sight, a predicted one well within
/// the band, and one that was found in or beside the band.
const UNPAIRED: [f64; 3] = [2.0, 6.0, 8.0];
/// That margin of the band, in ln t. A mode found within it that none was predicted for is added.
const MARGIN: f64 = 0.1;
/// A split with a larger error starts as it was predicted, which is then likely nearer the truth.
const DOUBTFUL_SPLIT: f64 = 0.1;
/// A small pull towards the pairs, which decides where the points cannot tell shapes apart.
const LOYALTY: f64 = 0.02;

/// Minus the log-density of Student's t with three degrees of freedom.
fn cost(squared_error: f64) -> f64 {
    2.0 * (squared_error / 3.0).ln_1p()
}

fn powers(rows: &Array2<Complex64>) -> Array1<f64> {
    rows.mapv(|value| value.norm_sqr()).sum_axis(Axis(1))
}

/// The real part of each row of `a` times each row of `b`.
fn overlaps(a: &Array2<Complex64>, b: &Array2<Complex64>) -> Array2<f64> {
    complex::product(a.view(), complex::adjoint(b.view()).view()).mapv(|value| value.re)
}

pub(super) struct Entry<'a> {
    pub(super) stations: &'a Stations,
    /// Of each point, such that a typical weighted shape has unit length.
    pub(super) weights: &'a Array1<f64>,
}

impl Entry<'_> {
    fn weighted(&self, shapes: &Array2<Complex64>) -> Array2<Complex64> {
        shapes * &self.weights.mapv(Complex64::from)
    }

    /// The partner in `found` of each mode of `predicted`, and the common shift of ln t.
    fn pairs(&self, predicted: &Frame, found: &Frame) -> (Vec<Option<usize>>, f64) {
        // An open split leaves only the residues to compare.
        let [a, b] = [predicted, found].map(|frame| {
            let (shapes, channels) =
                (self.weighted(&frame.shapes), self.stations.ends.len() as f64);
            if self.stations.is_split_open() {
                self.stations.residues(&shapes) * (self.weights.len() as f64 / channels.sqrt())
            } else {
                shapes
            }
        });
        let (first, second, overlaps) = (powers(&a), powers(&b), overlaps(&a, &b));
        let usual = USUAL_SHAPE_ERROR.powi(2);
        let by_shape = Array2::from_shape_fn(overlaps.dim(), |(i, j)| {
            let power = first[i] + second[j];
            let error = (power - 2.0 * overlaps[[i, j]].abs()) / ((0.5 * power + usual) * usual);
            let is_seen = self.stations.has(found.log_poles[j], MARGIN);
            cost(error).min(WORST_SHAPE) - UNPAIRED[if is_seen { 2 } else { 0 }]
        });
        let at = |step: i32| {
            let shift = f64::from(step) * SHIFT_STEP;
            let unpaired = predicted
                .log_poles
                .mapv(|pole| UNPAIRED[usize::from(self.stations.has(pole + shift, -MARGIN))]);
            let costs = Array2::from_shape_fn(by_shape.dim(), |(i, j)| {
                let gap = found.log_poles[j].re - predicted.log_poles[i].re - shift;
                cost((gap / USUAL_GAP).powi(2)) + by_shape[[i, j]] - unpaired[i]
            });
            let partners = frfit_modal::assign(costs.view());
            let paired = partners.iter().zip(costs.rows()).filter_map(|(j, row)| Some(row[(*j)?]));
            let total = paired.sum::<f64>() + unpaired.sum() + 0.5 * (shift / USUAL_SHIFT).powi(2);
            (total, partners, shift)
        };
        let best = (-SHIFT_STEPS..=SHIFT_STEPS).map(at).min_by(|a, b| a.0.total_cmp(&b.0));
        best.map(|(_, partners, shift)| (partners, shift)).expect("there are shifts")
    }

    /// The shape of a `mode` that was `found`, with the sign that is nearest to `predicted`, and such
    /// a split too where the solve leaves that in doubt; and ln of the split's change, if it is to be held.
    fn like(
        &self,
        found: &Frame,
        mode: usize,
        predicted: ArrayView1<'_, Complex64>,
    ) -> (Array1<Complex64>, Complex64) {
        let (sides, shape) = (&self.stations.sides, found.shapes.row(mode));
        let overlap = |a: ArrayView1<'_, Complex64>, b: ArrayView1<'_, Complex64>, side: f64| {
            let own = (0..sides.len()).filter(|&at| sides[at] == side);
            own.map(|at| a[at].conj() * b[at] * self.weights[at].powi(2)).sum::<Complex64>()
        };
        let along = overlap(shape, predicted, 1.0);
        let growth = (overlap(predicted, predicted, 1.0).re / overlap(shape, shape, 1.0).re).sqrt();
        let doubt = self.stations.split_doubt(found, mode, self.weights);
        let factor = if self.stations.is_split_open() {
            Complex64::from(growth * along.re.signum())
        } else if doubt > DOUBTFUL_SPLIT {
            growth * along / along.norm()
        } else {
            Complex64::from((along + overlap(shape, predicted, -1.0)).re.signum())
        };
        let factor = if factor.norm().is_normal() { factor } else { Complex64::ONE };
        let shift = if doubt < 1.0 { (factor * factor.re.signum()).ln() } else { Complex64::ZERO };
        (&shape * &sides.mapv(|side| if side > 0.0 { factor } else { factor.inv() }), shift)
    }

    /// The frame of the modes `found`, in the basis of those `predicted`. Modes that are new are
    /// added to the `earlier` frames too.
    pub(super) fn enter(
        &self,
        predicted: &Frame,
        found: &Frame,
        earlier: &mut [&mut Frame],
    ) -> Frame {
        let (partners, shift) = self.pairs(predicted, found);
        let mut frame = predicted.clone();
        frame.shifts.fill(Complex64::ZERO);
        frame.log_poles += Complex64::from(shift);
        let expected = frame.log_poles.clone();
        frame.doubts =
            partners.iter().map(|j| j.map_or(Doubt::MISSING, |j| found.doubts[j])).collect();
        for (i, j) in partners.iter().enumerate().filter_map(|(i, j)| Some((i, (*j)?))) {
            frame.log_poles[i] = found.log_poles[j];
            let (shape, shift) = self.like(found, j, predicted.shapes.row(i));
            frame.shapes.row_mut(i).assign(&shape);
            frame.shifts[[i, 0]] = shift;
        }
        let mut affinity =
            overlaps(&self.weighted(&predicted.shapes), &self.weighted(&frame.shapes));
        for ((i, j), entry) in affinity.indexed_iter_mut() {
            *entry /= 1.0 + ((frame.log_poles[j].re - expected[i].re) / USUAL_GAP).powi(2);
            *entry += if i == j { LOYALTY } else { 0.0 };
        }
        if let Some(turn) = nearest_orthogonal(&affinity) {
            frame.basis = complex::product(frame.basis.view(), turn.mapv(Complex64::from).view());
        }
        for j in (0..found.size()).filter(|j| !partners.contains(&Some(*j))) {
            let (pole, shape) = (found.log_poles[j], found.shapes.row(j));
            if self.stations.has(pole, MARGIN) {
                frame.push(pole, shape, found.doubts[j]);
                earlier.iter_mut().for_each(|other| other.push(pole, shape, Doubt::MISSING));
            }
        }
        earlier.iter_mut().for_each(|other| other.confine(self.stations));
        frame.confine(self.stations);
        frame
    }
}

/// M·(Mᵀ·M)^−½, unless M is nearly singular.
fn nearest_orthogonal(matrix: &Array2<f64>) -> Option<Array2<f64>> {
    let (squares, vectors) = real::symmetric_eigen(matrix.t().dot(matrix).view())?;
    let rough = (squares[0] > 1e-12 * squares[squares.len() - 1])
        .then(|| matrix.dot(&(&vectors / &squares.sqrt())).dot(&vectors.t()))?;
    // Newton's iteration gives back the digits that squaring lost.
    Some((0..2).fold(rough, |turn, _| &turn * 1.5 - turn.dot(&turn.t()).dot(&turn) * 0.5))
}
