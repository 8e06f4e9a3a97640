//! The surrogate's other peaks, and which of them could still prove the highest.

use ndarray::Array2;

use super::assessment::{CONFIRMED_WITHIN, Evidence};
use super::scatter::{self, Scatter};
use super::search;
use crate::{Landscape, MethodError, Peak};

/// Peaks closer than this many posterior deviations are one.
const SAME_PEAK: f64 = 1.0;
/// A peak further below the best in log-posterior needs no exact position.
const WORTH_POLISHING: f64 = 20.0;
const DRAWS: usize = 9;
/// The share of the surrogate's error at a peak that might turn out in that peak's favour.
const LUCK: f64 = 0.7;

/// The distinct peaks that the optimizer finds besides `own` in so many searches, highest first.
pub(super) fn other_peaks(
    evidence: &Evidence<'_>,
    landscape: &Landscape<'_>,
    own: &Peak,
    rounds: usize,
) -> Result<Vec<Peak>, MethodError> {
    let space = evidence.problem.space();
    let mut peaks = vec![own.clone()];
    let mut starts = Vec::new();
    for round in 0..rounds {
        let found = search::from_solves(
            evidence.optimizer,
            landscape,
            &evidence.training,
            evidence.seed.task("peaks").index(round),
        )?;
        starts.extend(std::iter::once(found.point).chain(found.others));
    }
    let is_new = |peaks: &[Peak], scaled: &[f64]| {
        peaks.iter().all(|known| known.deviations_to(scaled) > SAME_PEAK)
    };
    for start in starts.iter().map(|point| space.to_physical(point)) {
        if is_new(&peaks, &space.to_scaled(&start)) {
            let mut peak = landscape.climb_roughly(&start)?;
            if peak.log_posterior > own.log_posterior - WORTH_POLISHING {
                peak = landscape.climb(&peak.point)?;
            }
            if peak.log_posterior.is_finite() && is_new(&peaks, &peak.scaled) {
                peaks.push(peak);
            }
        }
    }
    peaks.remove(0);
    peaks.retain(|peak| !evidence.terrain.doubts(&peak.scaled));
    peaks.sort_by(|a, b| b.log_posterior.total_cmp(&a.log_posterior));
    Ok(peaks)
}

/// The highest of `others` that is above `own`, or that no solve is near and that would be above
/// it were its residuals shorter by part of the scatter of the surrogate's draws there.
pub(super) fn find(
    evidence: &Evidence<'_>,
    own: &Peak,
    others: &[Peak],
    misfit: f64,
) -> Result<Option<Peak>, MethodError> {
    if others.first().is_none_or(|first| first.log_posterior > own.log_posterior) {
        return Ok(others.first().cloned());
    }
    let problem = evidence.problem;
    let solved = problem.space().scale_rows(evidence.training.points.physical);
    let points = problem
        .space()
        .points_at_physical(Array2::from_shape_fn((others.len(), solved.ncols()), |(i, j)| {
            others[i].point[j]
        }));
    let seed = evidence.seed.task("rivals");
    let Scatter { residuals, squared_distances } =
        scatter::of_draws(problem, evidence.fit, points.view(), DRAWS, seed)?;
    // No peak fits much better than the errors allow.
    let shortest = (residuals.nrows() as f64 * misfit.min(1.0)).sqrt();
    let hope = |i: usize| {
        let mut scatter = squared_distances.row(i).sqrt().to_vec();
        scatter.sort_by(f64::total_cmp);
        let length = residuals.column(i).pow2().sum().sqrt();
        let shortened = (length - LUCK * scatter[DRAWS / 2]).max(shortest.min(length));
        others[i].log_posterior + 0.5 * (length * length - shortened * shortened)
    };
    let open =
        |&i: &usize| others[i].nearest(&solved) > CONFIRMED_WITHIN && hope(i) > own.log_posterior;
    Ok((0..others.len()).find(open).map(|i| others[i].clone()))
}
