//! Modes that a solve shows poorly or not at all take the values that are smoothest.
//!
//! A mode beyond the band is identified roughly, and one with a driving point near its node has a
//! rough split. Interpolating that noise would spoil the other modes. So each such value moves by the δ
//! that minimises roughness/σ² + |δ|²/error², where σ² is the mean square of an entry's slope.

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, s};
use frfit_numerics::linalg::complex;

use super::{Alignment, LARGEST_ANGLE, RIDGE, Stack, mix};
use crate::modal::matrix::frame::Frame;

/// A value with a smaller error stays as it was identified; so do all but so many besides the missing.
const FIRM: f64 = 1e-6;
const MOST_LOOSE: usize = 500;

/// The solve, the mode and the error of each value that may move.
fn loose(frames: &[Frame], error: impl Fn(&Frame, usize) -> f64) -> Vec<(usize, usize, f64)> {
    let places = frames
        .iter()
        .enumerate()
        .flat_map(|(k, frame)| (0..frame.size()).map(move |mode| (k, mode)));
    let mut loose = Vec::from_iter(places.map(|(k, mode)| (k, mode, error(&frames[k], mode))));
    loose.retain(|&(.., error)| error > FIRM);
    loose.sort_by(|a, b| b.2.total_cmp(&a.2));
    loose.truncate(MOST_LOOSE + loose.partition_point(|each| each.2.is_infinite()));
    loose
}

impl Alignment<'_> {
    /// σ², from the size of the `changes` from the centre, which noise does not inflate.
    fn variance(&self, changes: &Stack) -> f64 {
        let (_, size, width) = changes.dim();
        let squares = changes.mapv(|change| change.norm_sqr()) * &self.weights;
        squares.sum() / (self.covariance.diag().sum().re * (size * (width - size)) as f64)
    }

    /// Moves the splits, where they are not open anyway.
    pub(super) fn loosen(&self, frames: &mut [Frame]) {
        let loose = loose(frames, |frame, mode| {
            let is_missing = frame.doubts[mode].is_missing();
            if is_missing { 0.0 } else { self.stations.split_doubt(frame, mode, self.points) }
        });
        if loose.is_empty() || self.stations.is_split_open() {
            return;
        }
        let (size, changes) = (self.weights.nrows(), self.changes(&self.matrices(frames)));
        let pull = self.pull(&changes);
        let variance = self.variance(&changes);
        let roots = self.weights.slice(s![.., size..]).sqrt();
        let mut slopes = Array2::zeros((loose.len(), 1));
        let mut directions = Array2::zeros((loose.len(), roots.len()));
        for (m, &(k, mode, error)) in loose.iter().enumerate() {
            let Frame { basis, shapes, shifts, .. } = &frames[k];
            slopes[[m, 0]] = shifts[[mode, 0]] * variance / (error * error);
            for (((row, at), root), entry) in roots.indexed_iter().zip(directions.row_mut(m)) {
                let change =
                    (basis[[row, mode]] * shapes[[mode, at]] * self.stations.sides[at]).conj();
                slopes[[m, 0]] += change * pull[[k, row, size + at]];
                *entry = change * root;
            }
        }
        let mut curvature =
            complex::product(directions.view(), complex::adjoint(directions.view()).view());
        for ((m, n), entry) in curvature.indexed_iter_mut() {
            *entry *= self.precision[[loose[m].0, loose[n].0]];
            *entry += if m == n { variance / loose[m].2.powi(2) } else { 0.0 };
        }
        let steps = complex::solve(curvature.view(), slopes.view());
        let largest = steps.fold(0.0, |most: f64, step| most.max(step.norm()));
        if steps.iter().all(|step| step.is_finite()) {
            let share = (0.5 * LARGEST_ANGLE / largest).min(1.0);
            for (&(k, mode, _), step) in loose.iter().zip(&steps) {
                frames[k].resplit(self.stations, mode, -step * share);
            }
        }
    }

    /// Moves the poles and the shapes.
    pub(super) fn impute(&self, frames: &mut [Frame]) {
        let loose = loose(frames, |frame, mode| frame.doubts[mode].shape);
        if loose.is_empty() {
            return;
        }
        let ((size, width), count) = (self.weights.dim(), loose.len());
        let changes = self.changes(&self.matrices(frames));
        let (variance, pull) = (self.variance(&changes), mix(&self.precision, &changes));
        let conjugates = Array2::from_shape_fn((count, size), |(m, row)| {
            frames[loose[m].0].basis[[row, loose[m].1]].conj()
        });
        let overlaps =
            complex::product(conjugates.view(), complex::adjoint(conjugates.view()).view());
        let (mut slopes, mut holds) = (Array2::zeros((count, 1 + width - size)), Vec::new());
        for ((&(k, mode, _), vector), mut slope) in
            loose.iter().zip(conjugates.rows()).zip(slopes.rows_mut())
        {
            let (doubt, shifts) = (frames[k].doubts[mode], frames[k].shifts.row(mode));
            let hold = [doubt.pole, doubt.shape]
                .map(|error| variance / (error * error + f64::EPSILON.powi(2)));
            let projected: Array1<Complex64> = vector.dot(&pull.slice(s![k, .., ..]));
            slope[0] = projected.slice(s![..size]).dot(&vector) + shifts[1] * hold[0];
            slope
                .slice_mut(s![1..])
                .assign(&(&shifts.slice(s![2..]) * hold[1] + projected.slice(s![size..])));
            holds.push(hold);
        }
        // A pole enters the matrices through its vector twice, and a shape once.
        let [poles, shapes] =
            [(0, 2, 0..1), (1, 1, 1..slopes.ncols())].map(|(kind, power, columns)| {
                let mut curvature = Array2::from_shape_fn((count, count), |(m, n)| {
                    self.precision[[loose[m].0, loose[n].0]] * overlaps[[m, n]].powi(power)
                });
                for (entry, hold) in curvature.diag_mut().into_iter().zip(&holds) {
                    *entry = *entry * (1.0 + 1e-9) + RIDGE + hold[kind];
                }
                complex::solve(curvature.view(), slopes.slice(s![.., columns]))
            });
        if poles.iter().chain(&shapes).all(|change| change.is_finite()) {
            for (m, &(k, mode, _)) in loose.iter().enumerate() {
                let frame = &mut frames[k];
                frame.log_poles[mode] -= poles[[m, 0]];
                frame.shifts[[mode, 1]] -= poles[[m, 0]];
                for mut values in
                    [frame.shapes.row_mut(mode), frame.shifts.slice_mut(s![mode, 2..])]
                {
                    values -= &shapes.row(m);
                }
            }
            frames.iter_mut().for_each(|frame| frame.confine(self.stations));
        }
    }
}
