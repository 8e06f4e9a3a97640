//! Work for the jobs that the initial design leaves free.

use ndarray::{Axis, aview1};

use super::attempt::Attempt;
use crate::{Landscape, Physical, Seed, Surrogate};

/// In prior deviations: how far a scout may go from the best solve in each parameter, and from
/// another scout.
const SCOUTING_REACH: f64 = 1.5;
const SCOUTING_SPACING: f64 = 0.4;

impl Attempt {
    /// A point for a job that would idle while the design's last points are being solved: near the
    /// peak that the solves so far suggest, and apart from those that are `pending`.
    pub(super) fn scout(
        &self,
        surrogate: &dyn Surrogate,
        pending: &[Physical],
        seed: Seed,
    ) -> Option<Physical> {
        let (space, training) = (self.problem.space(), self.training());
        let fit =
            (self.successes() > 1).then(|| surrogate.fit(&training, seed.task("fit")).ok())??;
        let best: Physical = training.points.physical.row(training.best()).to_vec().into();
        let bounds = space
            .to_scaled(&best)
            .iter()
            .zip(space.scaled_bounds())
            .map(|(w, (lower, upper))| {
                (lower.max(w - SCOUTING_REACH), upper.min(w + SCOUTING_REACH))
            })
            .collect::<Vec<_>>();
        let peak =
            Landscape::of_fit(&self.problem, fit.as_ref()).climb_within(&best, &bounds).ok()?;
        let taken = ndarray::concatenate![
            Axis(0),
            space.scale_rows(training.points.physical),
            space.scale_all(pending)
        ];
        let is_free = (taken - aview1(&peak.scaled))
            .pow2()
            .sum_axis(Axis(1))
            .iter()
            .all(|square| square.sqrt() > 0.5 * SCOUTING_SPACING);
        let mut random = seed.random();
        let step = random.normals(bounds.len());
        let length = if is_free { 0.0 } else { SCOUTING_SPACING / step.dot(&step).sqrt() };
        Some(space.unscale(&peak.moved_by(&(step * length), space).into_iter().collect()))
    }
}
