//! What the surrogate's peaks, and its record of predictions, say about a run after each solve.
//!
//! | Question | Module |
//! |---|---|
//! | How exact are the solves? | [`solver_noise`] |
//! | Is the MAP settled? | [`convergence`], from [`prediction_error`] and [`map_error`] |
//! | How far can the surrogate be trusted? | [`prediction_error::Extrapolation`] |
//! | May another peak be higher? | [`other_peaks`] |

mod approach;
mod convergence;
pub(crate) mod draw_scatter;
pub(crate) mod map_error;
mod other_peaks;
mod prediction_error;
pub(super) mod solver_noise;

use ndarray::{Array2, aview1};
use serde::{Deserialize, Serialize};

pub use self::convergence::Tolerances;
pub(crate) use self::convergence::{Convergence, Milestone};
pub use self::other_peaks::Exploration;
use self::other_peaks::Explored;
pub(super) use self::prediction_error::Extrapolation;
pub(crate) use self::prediction_error::PredictionError;
use self::solver_noise::SolverNoise;
use super::propose::FailureRegions;
use crate::{Fit, LogPosterior, MethodError, Optimizer, Peak, Physical, Problem, Seed, Training};

/// A solve within this many posterior deviations of a peak confirms its height.
pub(super) const CONFIRMED_WITHIN: f64 = 1.5;

/// What the method's options say about an assessment.
#[derive(Clone, Copy)]
pub(super) struct Criteria<'a> {
    pub(super) optimizer: &'a dyn Optimizer,
    pub(super) tolerances: Tolerances,
    pub(super) exploration: Exploration,
}

/// What an assessment is made from.
pub(crate) struct Evidence<'a> {
    pub(crate) problem: &'a Problem,
    pub(crate) training: Training<'a>,
    pub(crate) fit: &'a dyn Fit,
    pub(crate) failures: &'a FailureRegions<'a>,
    /// Oldest first.
    pub(crate) prediction_errors: &'a [PredictionError],
    /// The state before each solve that tested the surrogate.
    pub(crate) milestones: &'a [Milestone],
    pub(crate) seed: Seed,
}

impl Evidence<'_> {
    /// The solves in scaled coordinates, one per row.
    fn solved(&self) -> Array2<f64> {
        self.problem.space().scale_rows(self.training.points.physical)
    }
}

/// The state of the search for the MAP after one solve.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assessment {
    /// The surrogate's peak above the best solve.
    pub peak: Peak,
    /// Its other peaks, highest first.
    pub other_peaks: Vec<Peak>,
    /// Another peak that may be the highest, and that no solve has checked.
    pub rival: Option<Peak>,
    /// While the surrogate is too rough for its peaks to be worth a solve: the point where it has
    /// its resonances most nearly in place.
    pub waypoint: Option<Physical>,
    /// Whether real solves confirm that `peak` is the true one, to a small part of a deviation.
    pub settled: bool,
    pub(crate) convergence: Convergence,
    /// One for each solve that was predicted, oldest first.
    pub(super) extrapolations: Vec<Extrapolation>,
    /// The relative noise that would explain why the peak does not settle; else 0.
    pub(super) suspected_noise: f64,
    /// Whether a solve lies in the bulk of `peak`.
    visited: bool,
    /// Whether failed solves bar the way to `peak`, and no higher one is in view.
    pub(super) is_blocked: bool,
}

impl Assessment {
    pub(super) fn new(
        evidence: &Evidence<'_>,
        criteria: Criteria<'_>,
    ) -> Result<Self, MethodError> {
        let &Evidence { problem, training, prediction_errors, .. } = evidence;
        let peak =
            LogPosterior::of_fit(problem, evidence.fit).local_peak(&training.best_point())?;
        let residuals = problem.whitened(&training.best_outputs());
        let misfit = residuals.pow2().mean().unwrap_or(0.0);
        let solved = evidence.solved();
        let confirming = peak.rows_within(CONFIRMED_WITHIN, &solved);

        let noise = SolverNoise::new(evidence, &confirming)?;
        let compares_modes = problem.modal_errors().is_some();
        let convergence = Convergence::new(
            &convergence::Record {
                solved: solved.view(),
                prediction_errors,
                noise,
                misfit,
                compares_modes,
            },
            &peak,
            criteria.tolerances,
        );
        let earlier = evidence.milestones.last().map(|milestone| aview1(&milestone.map));
        let settled = !confirming.is_empty() && convergence.is_settled(&peak, evidence.milestones);

        let residual_length = (misfit * residuals.len() as f64).sqrt();
        let extrapolations = (prediction_errors.iter())
            .map(|error| Extrapolation::new(error, solved.view(), residual_length))
            .collect();

        let Explored { other_peaks, rival, waypoint } =
            other_peaks::explore(evidence, criteria, &peak, settled)?;
        let is_blocked = !settled
            && rival.as_ref().is_none_or(|rival| rival.log_posterior < peak.log_posterior)
            && earlier.is_some_and(|earlier| evidence.failures.bar(aview1(&peak.scaled), earlier));
        Ok(Self {
            is_blocked,
            visited: peak.has_in_bulk(&solved),
            suspected_noise: noise.suspected,
            peak,
            other_peaks,
            rival,
            waypoint,
            settled,
            convergence,
            extrapolations,
        })
    }

    pub(super) fn milestone(&self) -> Milestone {
        Milestone { map: self.recommended().scaled.clone(), excess: self.convergence.excess() }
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
