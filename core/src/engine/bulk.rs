//! The posterior's bulk: how exact the surrogate is there, and which solve would make it more so.

use ndarray::{Array1, ArrayView2, Axis};

use super::{Engine, accuracy};
use crate::{Fit, Peak, Physical, Step};

/// Draws of the posterior among which the least known is solved.
const CANDIDATES: usize = 64;
/// Samples beyond so many add nothing to a mean error.
const PROBES: usize = 100;
/// Peaks closer than this many posterior deviations share their bulk.
const APART: f64 = 4.0;

impl Step<'_> {
    /// The draw of Laplace's approximation about which the solves say least.
    pub(super) fn bulk_point(&self) -> Physical {
        let (peak, space, taken) = (&self.assessment.peak, self.problem.space(), self.taken());
        let ((variances, axes), mut random) =
            (peak.principal_axes(), self.seed.task("bulk").random());
        let candidates = (0..CANDIDATES).map(|_| {
            let step = axes.dot(&variances.mapv(|variance| variance.sqrt() * random.normal()));
            let point: Array1<f64> = peak.moved_by(&step, space);
            (accuracy::plane_covariance(taken.view(), point.view(), 1e-6)[[0, 0]], point)
        });
        let (_, point) =
            candidates.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are candidates");
        space.unscale(&point.into_iter().collect())
    }
}

impl Engine {
    /// The surrogate of the search that found the best solve.
    pub fn fit(&self) -> Option<&dyn Fit> {
        self.leader().fitted.as_ref().map(|(fit, _)| fit.as_ref())
    }

    /// The root mean square error of the surrogate's log-posterior over `samples`, rows of physical
    /// values. It is scaled from the errors with which the latest solves were predicted; `None`
    /// before there are any.
    pub fn surrogate_error(&self, samples: ArrayView2<'_, f64>) -> Option<f64> {
        let (leader, space) = (self.leader(), self.problem().space());
        let (levels, misfit) = (&leader.assessment()?.levels, self.history.last()?.misfit);
        let solved = space.scale_rows(leader.training().points.physical);
        let probes = space.scale_rows(samples.split_at(Axis(0), PROBES.min(samples.nrows())).0);
        let mean_square = |level: &accuracy::ErrorLevel| {
            let squares = probes.map_axis(Axis(1), |probe| {
                let length = level.factor
                    * accuracy::plane_covariance(solved.view(), probe, level.blur())[[0, 0]].sqrt();
                (length * misfit.sqrt() + 0.5 * length * length).powi(2)
            });
            squares.mean().unwrap_or(0.0)
        };
        levels.iter().map(mean_square).reduce(f64::max).map(f64::sqrt)
    }

    /// The peaks that stand apart from the recommended one, as far as any search has seen them.
    pub fn other_peaks(&self) -> Vec<&Peak> {
        let Some(leading) = self.assessment() else { return Vec::new() };
        let states =
            self.earlier.iter().chain([&self.attempt]).filter_map(|attempt| attempt.assessment());
        let mut peaks: Vec<&Peak> =
            states.flat_map(|state| state.other_peaks.iter().chain([&state.peak])).collect();
        peaks.retain(|peak| leading.recommended().deviations_to(&peak.scaled) > APART);
        peaks.sort_by(|a, b| b.log_posterior.total_cmp(&a.log_posterior));
        peaks
    }
}
