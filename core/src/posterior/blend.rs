//! What predicts best over the posterior's bulk, where it has its mass, and how well.
//!
//! A search ends with tiny steps, and the surrogate that foresaw those best need not be the best
//! one a few deviations away. Unless it is exact there too, the other members of its ensemble are
//! blended with it, each weighted inversely to the scatter of its draws.

use ndarray::{Array2, Axis};
use num_complex::Complex64;

use crate::engine::assess::draw_scatter;
use crate::engine::assess::map_error::{ErrorScale, plane_covariance};
use crate::{
    Assessment, Fit, LogPosterior, MethodError, ParameterSpace, Peak, Points, Problem, Seed,
    Training,
};

/// The draws of the posterior that stand for its bulk, and those of a surrogate at each: enough for
/// an error to about a tenth of itself.
const PROBES: usize = 48;
const DRAWS: usize = 8;
/// An error of the log-posterior that no blend need improve on.
const NEGLIGIBLE: f64 = 0.03;
/// A fit whose draws scatter this many times as widely as the best one's is left out.
const OUTCLASSED: f64 = 5.0;

/// Points that stand for the bulk of `peak`, in scaled coordinates.
pub(crate) fn bulk_probes(peak: &Peak, space: &ParameterSpace, seed: Seed) -> Array2<f64> {
    peak.draws(PROBES, space, seed.task("bulk"))
}

/// The best prediction over the posterior's bulk.
#[non_exhaustive]
pub struct Blend<'a> {
    /// Weights that sum to 1.
    fits: Vec<(f64, &'a dyn Fit)>,
    /// The estimated error of its log-posterior there; `None` if no solve has tested the
    /// surrogate.
    pub error: Option<f64>,
}

impl<'a> Blend<'a> {
    pub(crate) fn new(
        problem: &Problem,
        training: &Training<'_>,
        fit: &'a dyn Fit,
        assessment: &Assessment,
        seed: Seed,
    ) -> Result<Self, MethodError> {
        let misfit = problem.misfit_of(&training.best_outputs());
        // An error of this length in the whitened residuals changes the log-posterior by so much.
        let effect = |length: f64| length * misfit.sqrt() + 0.5 * length * length;
        let solved = problem.space().scale_rows(training.points.physical);
        let probes = bulk_probes(assessment.recommended(), problem.space(), seed);
        let over_bulk = |scale: &ErrorScale| {
            let variances = probes.map_axis(Axis(1), |probe| {
                plane_covariance(solved.view(), probe, scale.resolution())[[0, 0]]
            });
            effect(scale.factor * variances.mean().unwrap_or(0.0).sqrt())
        };
        let own = Self {
            fits: vec![(1.0, fit)],
            error: assessment.convergence.scales.iter().map(over_bulk).reduce(f64::max),
        };
        // Modes cannot be averaged, as two fits need not have the same ones.
        if own.error.is_none_or(|error| error < NEGLIGIBLE) || problem.modal_errors().is_some() {
            return Ok(own);
        }
        let points = problem.space().points_at_scaled(probes);
        let judge = |member| {
            let seed = seed.task("scatter");
            let drawn = draw_scatter::of_draws(problem, member, points.view(), DRAWS, seed).ok()?;
            let scatter = drawn.squared_distances.mean()?.sqrt();
            scatter.is_normal().then_some((scatter, member, drawn.residuals))
        };
        let mut members: Vec<_> = fit.members().into_iter().filter_map(judge).collect();
        let Some(least) = members.iter().map(|member| member.0).reduce(f64::min) else {
            return Ok(own);
        };
        members.retain(|member| member.0 < OUTCLASSED * least);
        let total: f64 = members.iter().map(|member| member.0.recip()).sum();
        let mut blend = Self {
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

    /// The log-posterior of `problem` on it.
    pub fn log_posterior<'b>(&'b self, problem: &'b Problem) -> LogPosterior<'b> {
        match self.fits[..] {
            [(_, only)] => LogPosterior::of_fit(problem, only),
            _ => LogPosterior::new(problem, |points| self.predict(points)),
        }
    }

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
