//! The trust region (Conn, Gould and Toint, *Trust-Region Methods*, 2000): how far from the solves a
//! step may go.
//!
//! The latest solve lay at the distance s from the earlier ones, and was predicted with an error
//! that is the share e of the residuals. If errors grow as the distance, they reach the share
//! `share` at the radius s·share/e. Before any solve has been predicted there is no limit.

use ndarray::aview1;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::engine::assess::Extrapolation;
use crate::{ConfigError, Physical, Step};

/// One poor prediction leaves at least this share of its own distance, as in the classic method.
const MOST_SHRINKING: f64 = 0.5;

/// How far from the nearest solve the surrogate is believed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TrustRegion {
    /// Whether steps are limited at all.
    pub enabled: bool,
    /// The region ends where the surrogate's error is expected to be this share of the residuals.
    pub share: f64,
    /// Its least radius, in prior deviations.
    pub least_radius: f64,
}

impl Default for TrustRegion {
    /// With half the residuals as its error a step still gains, and a radius somewhat beyond the
    /// design's steps lets a search leave the design.
    fn default() -> Self {
        Self { enabled: true, share: 0.5, least_radius: 1.5 }
    }
}

impl TrustRegion {
    /// Checks the options.
    pub fn check(&self) -> Result<(), ConfigError> {
        ConfigError::require_positive("share", self.share)?;
        ConfigError::require_positive("least_radius", self.least_radius)
    }

    /// The radius after a prediction, in prior deviations.
    pub(in crate::engine) fn radius(&self, after: Extrapolation) -> f64 {
        (after.distance * (self.share / after.error).max(MOST_SHRINKING)).max(self.least_radius)
    }
}

impl Step<'_> {
    /// As [`within`](Self::within) the default [`TrustRegion`].
    pub fn within_reach(&self, point: Physical) -> Physical {
        self.within(&TrustRegion::default(), point)
    }

    /// `point`, or as much of the way to it from the nearest solve as lies in `region`.
    pub fn within(&self, region: &TrustRegion, point: Physical) -> Physical {
        let Some(&latest) = self.assessment.extrapolations.last().filter(|_| region.enabled) else {
            return point;
        };
        let space = self.problem.space();
        let target = space.to_scaled(&point);
        let offsets = space.scale_rows(self.training.points.physical) - aview1(&target);
        let nearest = offsets
            .rows()
            .into_iter()
            .min_by(|a, b| a.dot(a).total_cmp(&b.dot(b)))
            .expect("there is a solve");
        let excess = 1.0 - region.radius(latest) / nearest.dot(&nearest).sqrt();
        if excess > 0.0 {
            space.unscale(&(&nearest * excess + aview1(&target)).into_iter().collect())
        } else {
            point
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::engine::assess::{Criteria, PredictionError};
    use crate::testing::{Ends, Function, Solved, problem};
    use crate::{Assessment, Exploration, Seed, Tolerances};

    #[test]
    fn radius_grows_with_a_good_prediction_and_shrinks_with_a_poor_one() {
        let radius =
            |distance, error| TrustRegion::default().radius(Extrapolation { distance, error });
        assert_eq!([radius(2.0, 0.125), radius(4.0, 9.0), radius(1.0, 9.0)], [8.0, 2.0, 1.5]);
    }

    #[test]
    fn step_is_cut_short_on_the_way_from_the_nearest_solve() {
        let (problem, fit) = (problem(1, &[3.0]), Function(|x| vec![x[0]]));
        let solved = Solved::new(&problem, array![[0.0], [1.0]], &fit);
        let (tolerances, exploration) = (Tolerances::default(), Exploration::default());
        let limited = |errors: &[PredictionError], region: TrustRegion| {
            let assessment = solved.with_evidence(&problem, &fit, |mut evidence| {
                evidence.prediction_errors = errors;
                Assessment::new(&evidence, Criteria { optimizer: &Ends, tolerances, exploration })
            });
            let step = Step {
                problem: &problem,
                training: solved.training(),
                fit: &fit,
                optimizer: &Ends,
                assessment: &assessment.unwrap(),
                pending: &[],
                seed: Seed::new(0),
            };
            step.within(&region, vec![6.0].into())[0]
        };
        // The best solve's residuals have the length 20, so an error of 5 earns the radius 2.
        let (errors, region) = ([PredictionError::of_size(1, 5.0)], TrustRegion::default());
        assert!((limited(&errors, region) - 3.0).abs() < 1e-9);
        assert_eq!(limited(&[], region), 6.0);
        assert_eq!(limited(&errors, TrustRegion { enabled: false, ..region }), 6.0);
    }
}
