//! Where a solve would help a MAP that is not settled.

use ndarray::{Array1, Axis, aview1};

use super::accuracy;
use super::assessment::is_visited;
use crate::{Assessment, Physical, Step};

/// The farthest probe of the slope, in posterior deviations.
const FARTHEST_PROBE: f64 = 1.4;

impl Step<'_> {
    /// `point`, or as much of the way to it from the nearest solve as the surrogate has earned
    /// trust for.
    pub fn within_reach(&self, point: Physical) -> Physical {
        let space = self.problem.space();
        let target = space.to_scaled(&point);
        let solved = space.scale_rows(self.training.points.physical);
        let offsets = solved - aview1(&target);
        let nearest = offsets
            .rows()
            .into_iter()
            .min_by(|a, b| a.dot(a).total_cmp(&b.dot(b)))
            .expect("there is a solve");
        let excess = 1.0 - self.assessment.reach / nearest.dot(&nearest).sqrt();
        if excess > 0.0 {
            space.unscale(&(&nearest * excess + aview1(&target)).into_iter().collect())
        } else {
            point
        }
    }

    /// The point whose solve would most lower the error of the assessment's peak: the peak itself,
    /// or a neighbour about as far away as the peak is uncertain.
    pub fn refinement(&self) -> Physical {
        let Assessment { peak, radius, tolerances, sensitivity, .. } = self.assessment;
        let (space, centre) = (self.problem.space(), aview1(&peak.scaled));
        let solved = self.taken();
        let mut candidates = vec![centre.to_owned()];
        let plane = accuracy::plane_covariance(solved.view(), centre, *radius);
        if let Some(direction) =
            sensitivity.best_direction(&plane, *radius).filter(|_| is_visited(peak, &solved))
        {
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
