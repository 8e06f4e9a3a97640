//! Each observation's logarithm, interpolated directly, for where that does better than the modes.
//!
//! Where modes overlap they are identified poorly, and where a response decays along the structure it
//! is a small difference of large modal terms. In both cases its logarithm is smooth. So each solve
//! tests both predictions of each observation, and they are averaged with weights inverse to their
//! squared errors (Bates and Granger, 1969). Beyond the distance from the best solve at which they were
//! tested, the direct one's error is taken to grow as its square, so the modes decide on other peaks.

use std::sync::Arc;

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, ArrayViewMut2, Axis};
use serde::{Deserialize, Serialize};

use super::changes::Changes;
use super::kriging::{Kernel, Kriging, Smoother};
use crate::kernel::{judges, others};

/// The weight of the earlier record against the latest solve.
const MEMORY: f64 = 0.5;
/// An observation whose direct prediction would have less weight is left to the modes.
const LEAST_WEIGHT: f64 = 0.3;
/// The direct error has doubled at this multiple of the distance at which it was tested.
const REACH: f64 = 2.0;
/// Keeps a wild extrapolation finite.
const LARGEST_LOGARITHM: f64 = 30.0;
/// The observations that are tested at a time, which keeps their table small; and that choose the kernel.
const BATCH: usize = 1 << 14;
const MOST_JUDGES: usize = 500;

/// How the two predictions have done.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// Of each observation: ln of the direct prediction's squared error over that of the modes.
    log_ratios: Vec<f32>,
    /// How far the tests were from the best solve.
    reach: f64,
}

impl Record {
    /// The weight of each observation's direct prediction at the best solve, if it has any.
    pub(super) fn weight(&self, observation: usize) -> f64 {
        let weight = self.ratio(observation).map_or(0.0, |ratio| 1.0 / (1.0 + ratio));
        if weight < LEAST_WEIGHT { 0.0 } else { weight }
    }

    fn ratio(&self, observation: usize) -> Option<f64> {
        self.log_ratios.get(observation).map(|&log| f64::from(log).exp())
    }
}

/// The solves that take part.
#[derive(Clone, Copy)]
pub(super) struct Solves<'a> {
    pub(super) responses: ArrayView2<'a, Complex64>,
    /// Their relative noise.
    pub(super) noise: f64,
    pub(super) rows: &'a [usize],
    pub(super) centre: usize,
}

impl Solves<'_> {
    fn logarithms(&self, observations: &[usize]) -> Changes {
        let base = self.responses.row(self.rows[self.centre]);
        Changes::new(self.rows.len(), self.centre, |k| {
            let own = self.responses.row(self.rows[k]);
            observations.iter().map(|&at| (own[at] / base[at]).ln()).collect()
        })
    }

    /// Of the logarithms that are predicted best, by `record`.
    fn gram(&self, record: &Record) -> Array2<f64> {
        let all = 0..self.responses.ncols();
        let mut chosen = Vec::from_iter(all.clone().filter(|&at| record.weight(at) > 0.0));
        if chosen.is_empty() {
            chosen.extend(all);
        }
        let judges = Vec::from_iter(judges(chosen.len(), MOST_JUDGES).iter().map(|&k| chosen[k]));
        self.logarithms(&judges).gram(|_| 1.0)
    }
}

/// The kriging of the logarithms.
pub(super) struct Weighing {
    pub(super) kriging: Kriging,
    pub(super) smoother: Smoother,
}

pub(super) struct Direct {
    pub(super) weighing: Arc<Weighing>,
    /// The observations that it has a say in: each one's position, ratio of errors, and best response.
    chosen: Vec<(usize, f64, Complex64)>,
    logarithms: Changes,
    reach: f64,
}

fn exp(logarithm: Complex64) -> Complex64 {
    Complex64::from_polar(logarithm.re.min(LARGEST_LOGARITHM).exp(), logarithm.im)
}

impl Direct {
    /// The kernel for the observations that it predicts best.
    pub(super) fn kernel(
        from: &Kernel,
        record: &Record,
        solves: Solves<'_>,
        inputs: ArrayView2<'_, f64>,
    ) -> Kernel {
        let offsets = inputs.select(Axis(0), &others(inputs.nrows(), solves.centre))
            - inputs.row(solves.centre);
        from.fitted(offsets.view(), &solves.gram(record))
    }

    pub(super) fn new(
        kernel: &Kernel,
        record: &Record,
        solves: Solves<'_>,
        inputs: ArrayView2<'_, f64>,
    ) -> Self {
        let kriging = Kriging::new(kernel, inputs, solves.centre);
        let smoother = kriging.smoother_within(solves.noise, &solves.gram(record));
        let base = solves.responses.row(solves.rows[solves.centre]);
        let observations = Vec::from_iter((0..base.len()).filter(|&at| record.weight(at) > 0.0));
        let of = |&at: &usize| Some((at, record.ratio(at)?, base[at]));
        Self {
            chosen: observations.iter().filter_map(of).collect(),
            logarithms: solves.logarithms(&observations).whitened(&smoother),
            weighing: Arc::new(Weighing { kriging, smoother }),
            reach: record.reach,
        }
    }

    /// Adds to `record` how it and the modes, which predicted `by_modes`, do on a further solve.
    pub(super) fn test(
        &self,
        record: &mut Record,
        solves: Solves<'_>,
        input: ArrayView1<'_, f64>,
        [by_modes, solved]: [ArrayView1<'_, Complex64>; 2],
    ) {
        let Weighing { kriging, smoother } = &*self.weighing;
        let input = input.insert_axis(Axis(0));
        let weights = smoother.weights(&kriging.covariances(input));
        let base = solves.responses.row(solves.rows[solves.centre]);
        let kept = if record.log_ratios.is_empty() { 0.0 } else { MEMORY };
        record.log_ratios.resize(base.len(), 0.0);
        for batch in Vec::from_iter(0..base.len()).chunks(BATCH) {
            let logarithms = solves.logarithms(batch).whitened(smoother).at(weights.view());
            for (&at, &logarithm) in batch.iter().zip(&logarithms) {
                let error = |predicted: Complex64| {
                    let square = (predicted / solved[at]).ln().norm_sqr();
                    if square.is_finite() { square.max(f64::MIN_POSITIVE) } else { f64::MAX }
                };
                let latest = error(base[at] * exp(logarithm)).ln() - error(by_modes[at]).ln();
                let log = &mut record.log_ratios[at];
                *log = (kept * f64::from(*log) + (1.0 - kept) * latest) as f32;
            }
        }
        record.reach = kept * record.reach + (1.0 - kept) * kriging.distances(input)[0];
    }

    /// Draws the modes' `responses` towards its own, which these `weights` give at these `distances`.
    pub(super) fn blend(
        &self,
        weights: ArrayView2<'_, f64>,
        distances: &Array1<f64>,
        mut responses: ArrayViewMut2<'_, Complex64>,
    ) {
        let logarithms: Array2<Complex64> = self.logarithms.at(weights);
        let rows = responses.rows_mut().into_iter().zip(logarithms.rows()).zip(distances);
        for ((mut responses, logarithms), distance) in rows {
            let growth = 1.0 + (distance / (self.reach * REACH)).powi(4);
            for (&(at, ratio, base), &logarithm) in self.chosen.iter().zip(logarithms) {
                let by_modes = responses[at];
                responses[at] += (base * exp(logarithm) - by_modes) / (1.0 + ratio * growth);
            }
        }
    }

    /// That of these observations only, in this order.
    pub(super) fn select(&self, observations: &[usize]) -> Self {
        let (columns, chosen): (Vec<usize>, _) = (observations.iter().enumerate())
            .filter_map(|(position, at)| {
                let column = self.chosen.binary_search_by_key(at, |each| each.0).ok()?;
                Some((column, (position, self.chosen[column].1, self.chosen[column].2)))
            })
            .unzip();
        let logarithms = self.logarithms.select(&columns);
        Self { weighing: self.weighing.clone(), chosen, logarithms, reach: self.reach }
    }
}
