//! Batch proposals during the initial design: work for the jobs that the design leaves free.
//!
//! Later proposals need nothing of their own, as a [`Step`](crate::Step) counts pending points
//! among those that are taken.

use ndarray::{Axis, aview1};

use crate::optimize::distance;
use crate::{LogPosterior, Physical, Problem, Seed, Surrogate, Training};

/// How far such a point may be from the best solve in each parameter, in prior deviations: a
/// surrogate of part of a design is no guide beyond the design's own size.
const REACH: f64 = 1.5;
/// How far apart they are, so that together they determine a slope.
const SPACING: f64 = 0.4;

/// A point near the peak that the solves so far suggest, and apart from those that are `pending`.
pub(in crate::engine) fn beside_design(
    problem: &Problem,
    training: &Training<'_>,
    surrogate: &dyn Surrogate,
    pending: &[Physical],
    seed: Seed,
) -> Option<Physical> {
    let space = problem.space();
    let fit =
        (training.points.count() > 1).then(|| surrogate.fit(training, seed.task("fit")).ok())??;
    let best = training.best_point();
    let bounds: Vec<_> = (space.to_scaled(&best).iter().zip(space.scaled_bounds()))
        .map(|(w, (lower, upper))| (lower.max(w - REACH), upper.min(w + REACH)))
        .collect();
    let peak =
        LogPosterior::of_fit(problem, fit.as_ref()).local_peak_within(&best, &bounds).ok()?;
    let taken = ndarray::concatenate![
        Axis(0),
        space.scale_rows(training.points.physical),
        space.scale_all(pending)
    ];
    let is_free =
        taken.rows().into_iter().all(|point| distance(point, aview1(&peak.scaled)) > 0.5 * SPACING);
    let step = seed.random().normals(bounds.len());
    let length = if is_free { 0.0 } else { SPACING / step.dot(&step).sqrt() };
    Some(space.unscale(&peak.moved_by(&(step * length), space).into_iter().collect()))
}
