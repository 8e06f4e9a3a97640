//! What the surrogate's peaks, and its record of predictions, say about a run: whether the MAP is
//! settled, and how far the surrogate can be trusted.

use ndarray::{Array2, ArrayView1, aview1, s};

use super::accuracy::{self, ErrorLevel, Sensitivity};
use super::failures::Terrain;
use super::rivals;
use super::trial::{self, Trial};
use crate::misfit::{is_gross, may_be_hidden};
use crate::{Fit, Landscape, MethodError, Optimizer, Peak, Problem, Seed, Training};

/// The MAP is settled when its error is below both of these: in posterior deviations, and as a
/// share of its distance from the prior's median, which counts as half a prior deviation at least.
const SETTLED_DEVIATIONS: f64 = 0.02;
const SETTLED_SHARE: f64 = 5e-4;
/// The second gives way to this multiple of what the solver's noise leaves open in a slope taken
/// over one prior deviation.
const NOISE_MARGIN: f64 = 10.0;
/// How many of the latest solves must bear it out.
const WITNESSES: usize = 2;
/// A solve must also lie within this many posterior deviations of the MAP.
pub(super) const CONFIRMED_WITHIN: f64 = 1.5;
/// The farthest probe of the slope in prior deviations, unless noise needs more.
const WIDEST_PROBE: f64 = 0.3;
/// The surrogate is trusted as far as its error stays below this share of the misfit, and over this
/// many prior deviations in any case.
const TRUSTED_SHARE: f64 = 0.5;
const LEAST_REACH: f64 = 1.5;
/// A step of this many prior deviations that earns trust over so many shows a surrogate to be
/// nearly exact.
const LONG_STEP: f64 = 0.3;
const FAR: f64 = 100.0;
/// The global searches before a settled peak is left unrivalled: if it fits the data, and if not.
const LAST_SEARCHES: (usize, usize) = (3, 30);
/// What an assessment is made from.
pub(super) struct Evidence<'a> {
    pub(super) problem: &'a Problem,
    pub(super) training: Training<'a>,
    pub(super) fit: &'a dyn Fit,
    pub(super) optimizer: &'a dyn Optimizer,
    pub(super) terrain: &'a Terrain<'a>,
    /// Oldest first.
    pub(super) trials: &'a [Trial],
    /// The assessment before the latest solve.
    pub(super) previous: Option<&'a Assessment>,
    pub(super) seed: Seed,
}

/// The state of the search for the MAP after one solve.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assessment {
    /// The surrogate's peak above the best solve.
    pub peak: Peak,
    /// Its other peaks, highest first.
    pub other_peaks: Vec<Peak>,
    /// Another peak that may be the highest, and that no solve has checked.
    pub rival: Option<Peak>,
    /// Whether real solves confirm that `peak` is the true one, to a small part of a deviation.
    pub settled: bool,
    /// How far from `peak` a solve teaches most, in prior deviations.
    pub(super) radius: f64,
    /// How far from the nearest solve the surrogate is trusted, in prior deviations.
    pub(super) reach: f64,
    /// Whether a long step was predicted so well that the surrogate's other peaks can be believed.
    pub(super) sees_far: bool,
    /// The relative noise that would explain why the peak does not settle; else 0.
    pub(super) suspected_noise: f64,
    /// The errors that count as settled, in prior and in posterior deviations.
    pub(super) tolerances: [f64; 2],
    /// Whether a solve lies in the bulk of `peak`.
    visited: bool,
    pub(super) sensitivity: Sensitivity,
    /// The surrogate's errors, as each of the latest solves shows them.
    pub(super) levels: Vec<ErrorLevel>,
}

/// Whether one of `points` lies in the bulk of `peak`.
pub(super) fn is_visited(peak: &Peak, points: &Array2<f64>) -> bool {
    peak.nearest(points) < 3.0 * (points.ncols() as f64).sqrt()
}

impl Assessment {
    pub(super) fn new(evidence: &Evidence<'_>) -> Result<Self, MethodError> {
        let &Evidence { problem, training, trials, .. } = evidence;
        let landscape = Landscape::of_fit(problem, evidence.fit);
        let peak =
            landscape.climb(&training.points.physical.row(training.best()).to_vec().into())?;
        let misfit = problem.misfit(training.responses.row(training.best()));
        let sensitivity = Sensitivity { covariance: peak.covariance(), mean_square: misfit };
        let solved = problem.space().scale_rows(training.points.physical);
        let centre = aview1(&peak.scaled);

        let is_close =
            |&row: &usize| peak.deviations_to(&solved.row(row).to_vec()) < CONFIRMED_WITHIN;
        let close: Vec<usize> = (0..solved.nrows()).filter(is_close).collect();
        let gain = trial::noise_gain(problem, evidence.seed.task("noise"));
        let floor = NOISE_MARGIN
            * gain
            * training.noise
            * (misfit * sensitivity.covariance.pow2().sum()).sqrt();
        let tolerances =
            [(SETTLED_SHARE * centre.dot(&centre).sqrt().max(0.5)).max(floor), SETTLED_DEVIATIONS];
        // A surrogate that does not pass through its solves is no better than one with that much
        // noise.
        let noise =
            trial::slack(problem, evidence.fit, &training, &close)?.max(gain * training.noise);
        // Many close solves that settle nothing point to noise that is not rounding. No error is
        // below it.
        let crowded = close.len() > 2 * (centre.len() + WITNESSES);
        let least_error =
            trials.iter().map(|trial| trial.error).reduce(f64::min).filter(|_| crowded);

        let level_of = |trial: &Trial| {
            ErrorLevel::of_prediction(solved.slice(s![..=trial.row, ..]), trial.error, noise)
        };
        let levels: Vec<ErrorLevel> = trials.iter().rev().take(WITNESSES).map(level_of).collect();
        let errors_at = |level: &ErrorLevel| {
            sensitivity
                .errors(&accuracy::plane_covariance(solved.view(), centre, level.blur()))
                .map(|error| error * level.factor)
        };
        let errors: Vec<[f64; 2]> = levels.iter().map(errors_at).collect();
        let within = |errors: &[f64; 2]| errors[0] < tolerances[0] && errors[1] < tolerances[1];
        let distance =
            |a: ArrayView1<'_, f64>, b: ArrayView1<'_, f64>| (&a - &b).pow2().sum().sqrt();
        let moved = evidence
            .previous
            .map(|previous| distance(aview1(&previous.recommended().scaled), centre));
        let reach_of = |trial: &Trial| {
            let step = (0..trial.row)
                .map(|row| distance(solved.row(row), solved.row(trial.row)))
                .fold(f64::INFINITY, f64::min);
            let share = trial.error / (2.0 * misfit * training.responses.ncols() as f64).sqrt();
            (step, step * (TRUSTED_SHARE / share).max(0.5))
        };
        let reaches: Vec<(f64, f64)> = trials.iter().map(reach_of).collect();
        let blur = levels.first().map_or(0.0, |level| level.blur());
        let settled = errors.len() == WITNESSES
            && errors.iter().all(within)
            && !close.is_empty()
            && accuracy::is_spanned(solved.view())
            && moved.is_some_and(|moved| moved < tolerances[0]);
        let is_hidden = may_be_hidden(problem, training.responses.row(training.best()));
        let rounds = if !settled {
            1
        } else if is_hidden || is_gross(problem, misfit) {
            LAST_SEARCHES.1
        } else {
            LAST_SEARCHES.0
        };
        let other_peaks = rivals::other_peaks(evidence, &landscape, &peak, rounds)?;
        Ok(Self {
            rival: rivals::find(
                evidence,
                &peak,
                &other_peaks,
                if is_hidden { 0.0 } else { misfit },
            )?,
            settled,
            radius: errors
                .first()
                .map_or(WIDEST_PROBE, |errors| errors[0].min(WIDEST_PROBE))
                .max(2.0 * blur),
            visited: is_visited(&peak, &solved),
            reach: reaches.last().map_or(f64::INFINITY, |(_, reach)| reach.max(LEAST_REACH)),
            sees_far: reaches.iter().any(|&(step, reach)| step > LONG_STEP && reach > FAR),
            suspected_noise: least_error.unwrap_or(0.0) / gain,
            peak,
            other_peaks,
            tolerances,
            sensitivity,
            levels,
        })
    }

    /// The highest peak of the surrogate.
    pub fn highest(&self) -> &Peak {
        self.other_peaks
            .first()
            .filter(|other| other.log_posterior > self.peak.log_posterior)
            .unwrap_or(&self.peak)
    }

    /// The best estimate of the MAP: a peak that a solve has been near, before a higher one that is
    /// only predicted.
    pub fn recommended(&self) -> &Peak {
        if self.visited { &self.peak } else { self.highest() }
    }
}
