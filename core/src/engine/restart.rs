//! Restarts: a new search, from a design elsewhere, after one that may have ended on a side peak.

use ndarray::Array2;

use super::assess::Extrapolation;
use super::search::LocalSearch;
use crate::misfit::Agreement;
use crate::{Design, Seed, TrustRegion};

/// A step of this many prior deviations that earns a trust region of so many shows a surrogate to
/// be nearly exact. Its own global search has then seen all that a restart could.
const LONG_STEP: f64 = 0.3;
const FAR: f64 = 100.0;

/// Whether a search from elsewhere may find a better peak than `leader`'s, now that `latest` has
/// ended. It may not if that peak fits the data.
pub(super) fn is_worthwhile(leader: &LocalSearch, latest: &LocalSearch) -> bool {
    let shows_exactness = |&step: &Extrapolation| {
        step.distance > LONG_STEP && TrustRegion::default().radius(step) > FAR
    };
    leader.agreement() != Some(Agreement::Good)
        && latest
            .assessment()
            .is_some_and(|state| !state.extrapolations.iter().any(shows_exactness))
}

/// Whether `latest` has solved in the bulk of a peak that an `earlier` search has settled, and has
/// no other peak in view. It could only settle that peak again.
pub(super) fn has_rejoined(latest: &LocalSearch, earlier: &[LocalSearch]) -> bool {
    let best = || latest.problem.space().scale_all([&latest.training().best_point()]);
    latest.assessment().is_some_and(|state| state.rival.is_none())
        && earlier
            .iter()
            .filter_map(LocalSearch::assessment)
            .any(|old| old.peak.has_in_bulk(&best()))
}

/// A design of the same shape as `like`, about a draw of the prior.
pub(super) fn design(design: &dyn Design, like: &Array2<f64>, seed: Seed) -> Array2<f64> {
    design.points(like.nrows(), seed.task("design")) + seed.random().normals(like.ncols())
}
