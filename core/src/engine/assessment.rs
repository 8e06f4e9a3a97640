//! What the surrogate's peaks, and its record of predictions, say about a run: whether the MAP is
//! settled, and where a solve would help if it is not.

use ndarray::{Array1, Axis, aview1, s};

use super::accuracy::{self, ErrorLevel, Sensitivity};
use super::rivals;
use super::trial::{self, Trial};
use crate::{
    Fit, Landscape, MethodError, Optimizer, Peak, Physical, Problem, Seed, Step, Training,
};

/// The MAP is settled when its error is below both of these: in posterior deviations, and as a share
/// of its distance from the prior's median, which counts as half a prior deviation at least.
const SETTLED_DEVIATIONS: f64 = 0.02;
const SETTLED_SHARE: f64 = 5e-4;
/// The second gives way to this multiple of what the solver's noise leaves open in a slope taken
/// over one prior deviation.
const NOISE_MARGIN: f64 = 10.0;
/// How many of the latest solves must bear it out.
const WITNESSES: usize = 2;
/// A solve must also lie within this many posterior deviations of the MAP.
pub(super) const CONFIRMED_WITHIN: f64 = 1.5;
/// The farthest probe of the slope: in prior deviations, unless noise needs more, and in posterior ones.
const WIDEST_PROBE: f64 = 0.3;
const FARTHEST_PROBE: f64 = 1.4;
/// A mean squared residual above this is far beyond what the error model allows.
const GROSS_MISFIT: f64 = 4.0;

/// What an assessment is made from.
pub(super) struct Evidence<'a> {
    pub(super) problem: &'a Problem,
    pub(super) training: Training<'a>,
    pub(super) fit: &'a dyn Fit,
    pub(super) optimizer: &'a dyn Optimizer,
    /// Oldest first.
    pub(super) trials: &'a [Trial],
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
    radius: f64,
    /// The errors that count as settled, in prior and in posterior deviations.
    tolerances: [f64; 2],
    /// Whether a solve lies in the bulk of `peak`.
    visited: bool,
    sensitivity: Sensitivity,
}

impl Problem {
    /// Whether a [`misfit`](Self::misfit) is far beyond what the error model allows.
    pub fn is_gross(&self, misfit: f64) -> bool {
        // Few residuals scatter widely by chance.
        misfit > GROSS_MISFIT.max(1.0 + 5.0 / (self.measurements().values().len() as f64).sqrt())
    }
}

impl Assessment {
    pub(super) fn new(evidence: &Evidence<'_>) -> Result<Self, MethodError> {
        let &Evidence { problem, training, trials, .. } = evidence;
        let landscape = Landscape::of_fit(problem, evidence.fit);
        let peak =
            landscape.climb(&training.points.physical.row(training.best()).to_vec().into())?;
        let other_peaks = rivals::other_peaks(evidence, &landscape, &peak)?;
        let misfit = problem.misfit(training.responses.row(training.best()));
        let sensitivity = Sensitivity { covariance: peak.covariance(), mean_square: misfit };
        let (solved, centre) =
            (problem.space().scale_rows(training.points.physical), aview1(&peak.scaled));

        let close = solved
            .rows()
            .into_iter()
            .filter(|point| peak.deviations_to(&point.to_vec()) < CONFIRMED_WITHIN)
            .count();
        let mut noise = trial::rounding_noise(problem, &training, evidence.seed.task("rounding"));
        if close > 2 * (centre.len() + WITNESSES) {
            // Many close solves that settle nothing point to noise of another kind. No error is below it.
            noise =
                noise.max(trials.iter().map(|trial| trial.error).reduce(f64::min).unwrap_or(0.0));
        }
        let floor = NOISE_MARGIN * noise * (misfit * sensitivity.covariance.pow2().sum()).sqrt();
        let tolerances =
            [(SETTLED_SHARE * centre.dot(&centre).sqrt().max(0.5)).max(floor), SETTLED_DEVIATIONS];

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
        let blur = levels.first().map_or(0.0, |level| level.blur());
        if std::env::var("DBG").is_ok() {
            eprintln!(
                "n {} lp {:.2} peak {:.2} misfit {misfit:.2} err {:?} tol {:.1e} near {:.2} others {:.1?}",
                solved.nrows(),
                training.log_posterior[training.best()],
                peak.log_posterior,
                errors.iter().map(|e| format!("{:.1e} {:.1e}", e[0], e[1])).collect::<Vec<_>>(),
                tolerances[0],
                peak.nearest(&solved),
                other_peaks.iter().map(|p| p.log_posterior).collect::<Vec<_>>()
            );
        }
        Ok(Self {
            rival: rivals::find(evidence, &peak, &other_peaks, misfit)?,
            settled: errors.len() == WITNESSES && errors.iter().all(within) && close > 0,
            radius: errors
                .first()
                .map_or(WIDEST_PROBE, |errors| errors[0].min(WIDEST_PROBE))
                .max(2.0 * blur),
            visited: peak.nearest(&solved) < 3.0 * (centre.len() as f64).sqrt(),
            peak,
            other_peaks,
            tolerances,
            sensitivity,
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

impl Step<'_> {
    /// The point whose solve would most lower the error of the assessment's peak: the peak itself,
    /// or a neighbour about as far away as the peak is uncertain.
    pub fn refinement(&self) -> Physical {
        let Assessment { peak, radius, tolerances, sensitivity, visited, .. } = self.assessment;
        let (space, centre) = (self.problem.space(), aview1(&peak.scaled));
        let solved = space.scale_rows(self.training.points.physical);
        let mut candidates = vec![centre.to_owned()];
        let plane = accuracy::plane_covariance(solved.view(), centre, *radius);
        if let Some(direction) = sensitivity.best_direction(&plane, *radius).filter(|_| *visited) {
            let reach =
                radius.min(FARTHEST_PROBE / direction.dot(&peak.precision.dot(&direction)).sqrt());
            candidates
                .extend([reach, -reach].map(|length| peak.moved_by(&(&direction * length), space)));
        }
        let error_after = |candidate: &Array1<f64>| {
            let all = ndarray::concatenate![Axis(0), solved, candidate.view().insert_axis(Axis(0))];
            let [prior, posterior] =
                sensitivity.errors(&accuracy::plane_covariance(all.view(), centre, *radius));
            (prior / tolerances[0]).hypot(posterior / tolerances[1])
        };
        let scored = candidates.into_iter().map(|candidate| (error_after(&candidate), candidate));
        let (_, best) = scored.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the peak is a candidate");
        space.unscale(&best.into_iter().collect())
    }
}
