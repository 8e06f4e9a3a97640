//! The convergence test: whether the error of the MAP is below the tolerances.
//!
//! Each of the latest solves, by the error with which it was predicted, gives an estimate of the
//! MAP's error (see [`map_error`](super::map_error)). The MAP is settled when all of these are
//! small enough, the solves spread in every direction, and the last solve has hardly moved it.
//!
//! Jitter, as from identifying overlapping modes, sets a floor to that error. A search that has
//! stalled a little above the tolerance is settled too, and the result says how exact it is.

use ndarray::{ArrayView2, aview1, s};
use serde::{Deserialize, Serialize};

use super::PredictionError;
use super::map_error::{self, ErrorScale, MapError, Sensitivity};
use super::solver_noise::SolverNoise;
use crate::optimize::distance;
use crate::{Peak, Scaled};

/// So many of the latest solves must bear the accuracy out, as one may be predicted well by luck.
pub(super) const WITNESSES: usize = 2;
/// A search has stalled if a round of solves has left more than this share of the MAP's error. It may
/// then end with so many times the tolerance, which by default is a tenth of a posterior deviation.
const PROGRESS: f64 = 0.5;
const MOST_EXCESS: f64 = 5.0;
/// A MAP nearer to the prior's median than this many prior deviations counts as this far, or a
/// share of that distance could never be met.
const LEAST_DISTANCE: f64 = 0.5;
/// Half the 0.1 % by which optimizers are compared.
const SHARE_FOR_LINES: f64 = 5e-4;
/// No tolerance is below this multiple of what the solver's noise leaves open in a slope that is
/// taken over one prior deviation.
const NOISE_MARGIN: f64 = 10.0;
/// The farthest that a solve to improve the slope goes, in prior deviations, unless noise needs
/// more. Beyond it, curvature spoils what the longer lever gains.
const WIDEST_SAMPLING_RADIUS: f64 = 0.3;

/// The MAP is settled when its estimated error is below both `deviations` and `share`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tolerances {
    /// In posterior standard deviations.
    pub deviations: f64,
    /// As a share of the MAP's distance from the prior's median. Without one, it is 5e-4 where
    /// lines are compared, and there is no such limit where modes are: that posterior is so wide that
    /// further digits would only cost solves.
    pub share: Option<f64>,
    /// No tolerance of the MAP, but of the posterior: while the surrogate's log-posterior is off by
    /// more than this over the bulk, solves are spent there.
    pub surrogate_error: f64,
}

impl Default for Tolerances {
    /// Far below what could change a decision.
    /// An error of 0.3 in the log-posterior moves the intervals by a notable part of a deviation.
    fn default() -> Self {
        Self { deviations: 0.02, share: None, surrogate_error: 0.3 }
    }
}

/// Where a search stood before a solve.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Milestone {
    pub(super) map: Scaled,
    /// As [`Convergence::excess`].
    pub(super) excess: f64,
}

/// What the solves so far show.
pub(super) struct Record<'a> {
    /// In scaled coordinates, one per row.
    pub(super) solved: ArrayView2<'a, f64>,
    pub(super) prediction_errors: &'a [PredictionError],
    pub(super) noise: SolverNoise,
    /// The mean square of the best solve's whitened residuals.
    pub(super) misfit: f64,
    pub(super) compares_modes: bool,
}

/// How accurate the MAP is, and how accurate it has to be.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Convergence {
    pub(in crate::engine) tolerance: MapError,
    pub(in crate::engine) sensitivity: Sensitivity,
    /// The surrogate's errors, as each of the latest solves shows them; the latest first.
    pub(crate) scales: Vec<ErrorScale>,
    /// The MAP's error by each of those.
    errors: Vec<MapError>,
    is_spanned: bool,
}

impl Convergence {
    pub(super) fn new(record: &Record<'_>, peak: &Peak, tolerances: Tolerances) -> Self {
        let &Record { solved, noise, misfit, .. } = record;
        let centre = aview1(&peak.scaled);
        let sensitivity = Sensitivity { covariance: peak.covariance(), mean_square: misfit };
        let left_by_noise = NOISE_MARGIN
            * noise.gain
            * noise.relative
            * (misfit * sensitivity.covariance.pow2().sum()).sqrt();
        let from_median = centre.dot(&centre).sqrt().max(LEAST_DISTANCE);
        let share = tolerances.share.or((!record.compares_modes).then_some(SHARE_FOR_LINES));
        let widest = tolerances.deviations * sensitivity.covariance.diag().sum().sqrt();
        let tolerance = MapError {
            prior_deviations: share.map_or(widest, |share| share * from_median).max(left_by_noise),
            posterior_deviations: tolerances.deviations,
        };
        let scale_of = |error: &PredictionError| {
            ErrorScale::of_prediction(solved.slice(s![..=error.row, ..]), error.size, noise.size)
        };
        let scales: Vec<ErrorScale> =
            record.prediction_errors.iter().rev().take(WITNESSES).map(scale_of).collect();
        let error_by = |scale: &ErrorScale| {
            let plane = map_error::plane_covariance(solved, centre, scale.resolution());
            sensitivity.map_error(&plane).times(scale.factor)
        };
        let errors = scales.iter().map(error_by).collect();
        Self { tolerance, sensitivity, scales, errors, is_spanned: map_error::is_spanned(solved) }
    }

    /// The largest of its errors over their tolerances.
    pub(in crate::engine) fn excess(&self) -> f64 {
        let excesses = self.errors.iter().map(|error| error.excess_over(self.tolerance));
        excesses
            .reduce(f64::max)
            .filter(|_| self.errors.len() == WITNESSES)
            .unwrap_or(f64::INFINITY)
    }

    /// The MAP's error in posterior deviations.
    pub(in crate::engine) fn deviations(&self) -> f64 {
        self.errors.iter().map(|error| error.posterior_deviations).fold(0.0, f64::max)
    }

    pub(super) fn is_settled(&self, peak: &Peak, earlier: &[Milestone]) -> bool {
        let has_stayed = |milestone: &Milestone| {
            distance(aview1(&milestone.map), aview1(&peak.scaled)) < self.tolerance.prior_deviations
        };
        let excess = self.excess();
        // So many solves give the slope anew in every direction.
        let (before, round) = earlier.split_at(earlier.len().saturating_sub(peak.scaled.len() + 1));
        let least =
            |of: &[Milestone]| of.iter().map(|each| each.excess).fold(f64::INFINITY, f64::min);
        let has_stalled =
            round.iter().all(has_stayed) && least(round).min(excess) > PROGRESS * least(before);
        self.is_spanned
            && earlier.last().is_some_and(has_stayed)
            && excess < if has_stalled { MOST_EXCESS } else { 1.0 }
    }

    /// How far from the peak a solve teaches most, in prior deviations: about as far as the peak is
    /// uncertain, and far enough to stand out from the solver's noise.
    pub(in crate::engine) fn sampling_radius(&self) -> f64 {
        let uncertainty = self.errors.first().map_or(f64::INFINITY, |error| error.prior_deviations);
        let resolution = self.scales.first().map_or(0.0, |scale| scale.resolution());
        uncertainty.min(WIDEST_SAMPLING_RADIUS).max(2.0 * resolution)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, array};

    use super::*;
    use crate::testing::peak_at;

    const QUIET: SolverNoise = SolverNoise { relative: 0.0, gain: 1.0, size: 0.0, suspected: 0.0 };

    fn spread() -> Array2<f64> {
        array![[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [3.1, 4.0], [3.0, 4.1]]
    }

    /// Of a peak at (3, 4) with the deviation 0.1, whose last two solves were missed by `sizes`.
    fn judge(solved: &Array2<f64>, sizes: &[f64], noise: SolverNoise) -> Convergence {
        let prediction_errors: Vec<_> =
            sizes.iter().zip(3..).map(|(&size, row)| PredictionError::of_size(row, size)).collect();
        let record = Record {
            solved: solved.view(),
            prediction_errors: &prediction_errors,
            noise,
            misfit: 1.0,
            compares_modes: false,
        };
        Convergence::new(&record, &peak_at(&[3.0, 4.0], 0.1), Tolerances::default())
    }

    #[test]
    fn tolerance_is_a_share_of_the_distance_unless_noise_forbids() {
        let tolerance = |noise| judge(&spread(), &[], noise).tolerance.prior_deviations;
        assert!((tolerance(QUIET) - 5.0 * 5e-4).abs() < 1e-15);
        // 10 · gain · noise · |Σ|, with Σ = 0.01·I.
        let noisy = SolverNoise { relative: 1e-3, gain: 100.0, ..QUIET };
        assert!((tolerance(noisy) - 0.01 * 2f64.sqrt()).abs() < 1e-12);
    }

    #[test]
    fn each_condition_is_needed() {
        let peak = peak_at(&[3.0, 4.0], 0.1);
        let settles = |solved: &Array2<f64>, sizes: &[f64], earlier: [f64; 2]| {
            judge(solved, sizes, QUIET)
                .is_settled(&peak, &[Milestone { map: earlier.to_vec().into(), excess: 1e3 }])
        };
        assert!(settles(&spread(), &[1e-6, 1e-6], [3.0, 4.0]));
        assert!(!settles(&spread(), &[1e-6], [3.0, 4.0]), "one witness");
        assert!(!settles(&spread(), &[1e4, 1e-6], [3.0, 4.0]), "one poor prediction");
        assert!(!settles(&spread(), &[1e-6, 1e-6], [3.0, 4.01]), "the MAP has moved");
        let on_a_line = Array2::from_shape_fn((5, 2), |(i, j)| i as f64 * [0.75, 1.0][j]);
        assert!(!settles(&on_a_line, &[1e-9, 1e-9], [3.0, 4.0]), "no spread");
    }

    #[test]
    fn a_search_that_stalls_near_the_tolerance_ends_and_no_other() {
        let peak = peak_at(&[3.0, 4.0], 0.1);
        let size = judge(&spread(), &[1.0, 1.0], QUIET).excess().recip();
        let settles = |excess: f64, earlier: &[(f64, f64)]| {
            let at =
                |&(by, excess): &(f64, f64)| Milestone { map: vec![3.0, 4.0 + by].into(), excess };
            let earlier = Vec::from_iter(earlier.iter().map(at));
            judge(&spread(), &[excess * size; 2], QUIET).is_settled(&peak, &earlier)
        };
        let flat = [(1.0, 4.0), (1e-3, 3.0), (0.0, 6.0), (0.0, 4.0)];
        assert!(settles(3.0, &flat));
        assert!(!settles(6.0, &flat), "too far from the tolerance");
        assert!(!settles(1.5, &flat), "it still gains");
        assert!(!settles(3.0, &flat[1..]), "too early to tell");
        assert!(!settles(3.0, &[flat[0], (3e-3, 3.0), flat[2], flat[3]]), "the MAP has moved");
    }
}
