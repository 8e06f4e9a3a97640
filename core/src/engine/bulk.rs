//! The posterior's bulk: what predicts best there, how well, and which solve would improve that.
//!
//! A search ends with tiny steps, and the surrogate that foresaw those best need not be the best
//! one a few deviations away. Unless it is exact there too, its rivals are blended with it, each
//! weighted inversely to the scatter of its draws.

use ndarray::{Array2, Axis};
use num_complex::Complex64;

use super::{Engine, accuracy, scatter};
use crate::{Fit, MethodError, ParameterSpace, Peak, Physical, Points, Seed, Step};

/// The draws of the posterior that stand for its bulk, and those of a surrogate at each.
const PROBES: usize = 48;
const DRAWS: usize = 8;
/// An error of the log-posterior that no blend need improve on.
const NEGLIGIBLE: f64 = 0.03;
/// A fit whose draws scatter this many times as widely as the best one's is left out.
const OUTCLASSED: f64 = 5.0;

/// Draws of Laplace's approximation, in scaled coordinates.
fn probes(peak: &Peak, space: &ParameterSpace, seed: Seed) -> Array2<f64> {
    let (variances, axes) = peak.principal_axes();
    let mut random = seed.task("bulk").random();
    let mut points = Array2::zeros((PROBES, variances.len()));
    for mut point in points.rows_mut() {
        point.assign(&peak.moved_by(
            &axes.dot(&variances.mapv(|variance| variance.sqrt() * random.normal())),
            space,
        ));
    }
    points
}

impl Step<'_> {
    /// The probe about which the solves say least.
    pub(super) fn bulk_point(&self) -> Physical {
        let (space, taken) = (self.problem.space(), self.taken());
        let probes = probes(&self.assessment.peak, space, self.seed);
        let scored = probes
            .rows()
            .into_iter()
            .map(|point| (accuracy::plane_covariance(taken.view(), point, 1e-6)[[0, 0]], point));
        let (_, point) = scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there are probes");
        space.unscale(&point.iter().copied().collect())
    }
}

/// The best prediction over the posterior's bulk.
#[non_exhaustive]
pub struct Bulk<'a> {
    /// Weights that sum to 1.
    fits: Vec<(f64, &'a dyn Fit)>,
    /// The estimated error of its log-posterior there; `None` if no solve has tested the
    /// surrogate.
    pub error: Option<f64>,
}

impl Bulk<'_> {
    /// A row per point, a column per observation.
    pub fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        if let [(_, only)] = self.fits[..] {
            return only.predict(points);
        }
        let mut parts = self.fits.iter().map(|(weight, fit)| Ok(fit.predict(points)? * *weight));
        let first = parts.next().expect("there is a fit")?;
        parts.try_fold(first, |sum, part: Result<_, MethodError>| Ok(sum + part?))
    }
}

impl Engine {
    /// What the posterior is to be sampled on.
    pub(super) fn bulk(&self) -> Result<Bulk<'_>, MethodError> {
        let (leader, problem) = (self.leader(), self.problem());
        let (Some((fit, state)), Some(estimate)) = (&leader.fitted, self.history.last()) else {
            return Err(MethodError::new("no surrogate has been fitted"));
        };
        // An error of this length in the whitened residuals changes the log-posterior by so much.
        let effect = |length: f64| length * estimate.misfit.sqrt() + 0.5 * length * length;
        let solved = problem.space().scale_rows(leader.training().points.physical);
        let probes = probes(state.recommended(), problem.space(), self.seed);
        let scaled_up = |level: &accuracy::ErrorLevel| {
            let variances = probes.map_axis(Axis(1), |probe| {
                accuracy::plane_covariance(solved.view(), probe, level.blur())[[0, 0]]
            });
            effect(level.factor * variances.mean().unwrap_or(0.0).sqrt())
        };
        let own = Bulk {
            fits: vec![(1.0, fit.as_ref())],
            error: state.levels.iter().map(scaled_up).reduce(f64::max),
        };
        if own.error.is_none_or(|error| error < NEGLIGIBLE) {
            return Ok(own);
        }
        let points = problem.space().points_at_scaled(probes);
        let judge = |member| {
            let seed = self.seed.task("scatter");
            let drawn = scatter::of_draws(problem, member, points.view(), DRAWS, seed).ok()?;
            let scatter = drawn.squared_distances.mean()?.sqrt();
            scatter.is_normal().then_some((scatter, member, drawn.residuals))
        };
        let mut members: Vec<_> = fit.members().into_iter().filter_map(judge).collect();
        let Some(least) = members.iter().map(|member| member.0).reduce(f64::min) else {
            return Ok(own);
        };
        members.retain(|member| member.0 < OUTCLASSED * least);
        let total: f64 = members.iter().map(|member| member.0.recip()).sum();
        let mut blend = Bulk {
            fits: members.iter().map(|&(scatter, fit, _)| (1.0 / (scatter * total), fit)).collect(),
            error: None,
        };
        let blended = problem.whitened_residuals(blend.predict(points.view())?.view());
        let mut variance = 0.0;
        for ((weight, _), (scatter, _, residuals)) in blend.fits.iter().zip(members) {
            let disagreement = (residuals - &blended).pow2().sum() / PROBES as f64;
            variance += weight * (scatter * scatter + disagreement);
        }
        blend.error = Some(effect(variance.sqrt()));
        Ok(blend)
    }
}
