//! What frfit's own driver and report may know of an engine, beyond its public methods.

use super::Engine;
use super::assess::CONFIRMED_WITHIN;
use super::propose::FailureRegions;
use crate::misfit::Agreement;
use crate::{Blend, Interruption, MethodError, Peak, Physical, Seed, Solve, Tolerances};

/// Peaks closer than this many posterior deviations share their bulk.
const APART: f64 = 4.0;

/// A view of an [`Engine`].
#[derive(Clone, Copy)]
pub struct Inspection<'a>(pub &'a Engine);

impl<'a> Inspection<'a> {
    /// The origin of its random numbers.
    pub fn seed(self) -> Seed {
        self.0.seed
    }

    /// What ends its searches and its posterior's sampler early.
    pub fn interruption(self) -> &'a Interruption {
        &self.0.problem.interruption
    }

    /// How many solves may fail before any succeeds.
    pub fn patience(self) -> usize {
        self.0.patience()
    }

    /// The solves that it made itself, from the modes of others.
    pub fn free_solves(self) -> impl Iterator<Item = &'a Solve> {
        self.0.free_solves.iter().map(|(_, solve)| solve)
    }

    /// What sat out or fell back in the surrogate that gave the MAP.
    pub fn surrogate_notes(self) -> Vec<String> {
        self.0.leader().fitted.as_ref().map(|(fit, _)| fit.notes()).unwrap_or_default()
    }

    /// At how many points the solver has failed that are nearer to the MAP than any success.
    pub fn failures_before_map(self) -> usize {
        let failures = FailureRegions::new(self.0.problem.space(), &self.0.solves);
        self.peak().map_or(0, |peak| failures.before(ndarray::aview1(&peak.scaled)))
    }

    /// What the posterior is to be sampled on.
    pub fn blend(self) -> Result<Blend<'a>, MethodError> {
        self.0.leader().blend(self.0.seed)
    }

    /// The peak of the recommended estimate, once there is a surrogate.
    pub fn peak(self) -> Option<&'a Peak> {
        Some(self.0.assessment()?.recommended())
    }

    /// If the search was taken for settled as it had stalled: the MAP's error in posterior deviations,
    /// and how many times its tolerance that error is.
    pub fn stalled_at(self) -> Option<(f64, f64)> {
        let convergence = &self.0.assessment().filter(|state| state.settled)?.convergence;
        Some((convergence.deviations(), convergence.excess())).filter(|&(_, excess)| excess >= 1.0)
    }

    /// How well the best solve fits the data, once there is one.
    pub fn agreement(self) -> Option<Agreement> {
        self.0.leader().agreement()
    }

    /// The error of the surrogate over the posterior's bulk that counts as small.
    pub fn surrogate_tolerance(self) -> f64 {
        let limit = self.0.termination.tolerances().surrogate_error;
        if limit.is_finite() { limit } else { Tolerances::default().surrogate_error }
    }

    /// The peaks that stand apart from the recommended one, highest first: those of its own
    /// surrogate, and those on which other searches ended.
    pub fn other_peaks(self) -> Vec<OtherPeak<'a>> {
        let (Some(leading), Some(state)) = (self.peak(), self.0.assessment()) else {
            return Vec::new();
        };
        let (problem, mut solves) = (self.0.problem(), Vec::new());
        let searches = || self.0.earlier.iter().chain([&self.0.search]);
        for search in searches() {
            let points = problem.space().scale_rows(search.training().points.physical);
            solves.extend(
                points.rows().into_iter().map(|row| row.to_vec()).zip(search.heights_in(problem)),
            );
        }
        let judge = |peak: &'a Peak, is_own: bool| {
            let near = solves.iter().map(|(point, height)| (peak.deviations_to(point), *height));
            let solved =
                near.filter(|(distance, _)| *distance < CONFIRMED_WITHIN).map(|(_, height)| height);
            let solved = solved.reduce(f64::max);
            // Another search's surrogate knows nothing of the solves since, and has other errors.
            let height = solved.or(is_own.then_some(peak.log_posterior))?;
            Some(OtherPeak {
                point: &peak.point,
                log_odds: height - leading.log_posterior,
                is_solved: solved.is_some(),
            })
        };
        let own = state.other_peaks.iter().chain([&state.peak]).map(|peak| (peak, true));
        let ended = searches().filter_map(|search| Some((&search.assessment()?.peak, false)));
        let mut peaks: Vec<OtherPeak<'_>> = (own.chain(ended))
            .filter(|(peak, _)| leading.deviations_to(&peak.scaled) > APART)
            .filter_map(|(peak, is_own)| judge(peak, is_own))
            .collect();
        peaks.sort_by(|a, b| b.log_odds.total_cmp(&a.log_odds));
        peaks
    }
}

/// A peak besides the MAP's.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct OtherPeak<'a> {
    /// Where it is.
    pub point: &'a Physical,
    /// Its log-posterior less the MAP's.
    pub log_odds: f64,
    /// Whether that is a solve's, and not only predicted.
    pub is_solved: bool,
}
