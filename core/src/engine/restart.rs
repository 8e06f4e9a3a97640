//! Restarts: a new search, from a design elsewhere, after one that may have ended on a side peak.

use ndarray::Array2;

use super::assess::{Extrapolation, SAME_PEAK};
use super::search::LocalSearch;
use crate::misfit::{is_gross, may_be_hidden};
use crate::{Assessment, Design, Seed, TrustRegion};

/// A step of this many prior deviations that earns a trust region of so many shows a surrogate to
/// be nearly exact. Its own global search has then seen all that a restart could.
const LONG_STEP: f64 = 0.3;
const FAR: f64 = 100.0;

/// Whether a search from elsewhere may find a better peak than `leader`, now that `latest` has
/// ended. It may not if that peak fits the data, or if an `earlier` search ended on the same one.
pub(super) fn is_worthwhile(
    leader: &LocalSearch,
    latest: &Assessment,
    earlier: &[LocalSearch],
) -> bool {
    let (problem, training) = (&leader.problem, leader.training());
    let best = training.responses.row(training.best());
    let shows_exactness = |&step: &Extrapolation| {
        step.distance > LONG_STEP && TrustRegion::default().radius(step) > FAR
    };
    let is_same = |other: &Assessment| latest.peak.deviations_to(&other.peak.scaled) < SAME_PEAK;
    (is_gross(problem, problem.misfit(best)) || may_be_hidden(problem, best))
        && !latest.extrapolations.iter().any(shows_exactness)
        && !earlier.iter().filter_map(LocalSearch::assessment).any(is_same)
}

/// A design of the same shape as `like`, about a draw of the prior.
pub(super) fn design(design: &dyn Design, like: &Array2<f64>, seed: Seed) -> Array2<f64> {
    design.points(like.nrows(), seed.task("design")) + seed.random().normals(like.ncols())
}
