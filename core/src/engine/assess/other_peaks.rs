//! The surrogate's other peaks, and which of them could still prove the highest.
//!
//! The test is optimism in the face of uncertainty, as in an upper confidence bound (Srinivas,
//! Krause, Kakade and Seeger, 2010): a peak is a rival if it would be the highest were its residuals
//! shorter by a share of the scatter of the surrogate's draws there.

use ndarray::Array2;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::draw_scatter::{self, Scatter};
use super::{CONFIRMED_WITHIN, Criteria, Evidence, approach};
use crate::misfit::Agreement;
use crate::optimize::global;
use crate::{ConfigError, LogPosterior, MethodError, Optimizer, Peak, Physical};

/// Peaks closer than this many posterior deviations are one.
const SAME_PEAK: f64 = 1.0;
/// A peak further below the best in log-posterior needs no exact position.
const WORTH_POLISHING: f64 = 20.0;
/// Enough draws for a median.
const DRAWS: usize = 9;
/// A peak that does not fit the data is likely a side peak, so the searches are so many times more.
const POOR_FIT_EFFORT: usize = 10;

/// How other peaks of the posterior are sought and ruled out.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Exploration {
    /// Whether to look for other peaks at all. If not, the search stays on the best solve's peak.
    pub enabled: bool,
    /// The share of the surrogate's uncertainty at another peak that is counted in its favour. With
    /// 0, a solve goes only to a peak that is predicted to be higher.
    pub optimism: f64,
    /// The global searches of the surrogate, which cost no solve, before a settled peak is taken
    /// for the highest. There are ten times as many if it does not fit the data.
    pub searches: usize,
}

impl Default for Exploration {
    /// An error of the surrogate seldom points straight at the data, so the optimism is below 1.
    fn default() -> Self {
        Self { enabled: true, optimism: 0.7, searches: 3 }
    }
}

impl Exploration {
    /// Checks the options.
    pub fn check(&self) -> Result<(), ConfigError> {
        let is_sound = self.optimism >= 0.0 && self.optimism.is_finite();
        ConfigError::require(is_sound, "optimism", "0 or more", self.optimism)?;
        ConfigError::require_count("searches", self.searches, 1, 1000)
    }
}

/// The fields of an [`Assessment`](super::Assessment) of these names.
#[derive(Default)]
pub(super) struct Explored {
    pub(super) other_peaks: Vec<Peak>,
    pub(super) rival: Option<Peak>,
    pub(super) waypoint: Option<Physical>,
}

/// The peaks besides `own`, and where a solve should go to check one.
pub(super) fn explore(
    evidence: &Evidence<'_>,
    Criteria { optimizer, exploration, .. }: Criteria<'_>,
    own: &Peak,
    settled: bool,
) -> Result<Explored, MethodError> {
    if !exploration.enabled {
        return Ok(Explored::default());
    }
    let (problem, best) = (evidence.problem, evidence.training.best_outputs());
    let agreement = problem.agreement(&evidence.training);
    let (fits, is_large) = (agreement == Agreement::Good, approach::has_many_lines(problem));
    let searches = match (settled, fits || is_large) {
        (false, _) => usize::from(!is_large),
        (true, true) => exploration.searches,
        (true, false) => exploration.searches * POOR_FIT_EFFORT,
    };
    let ends = if is_large { approach::ends(evidence, own, searches, fits)? } else { Vec::new() };
    let others = find(evidence, optimizer, own, searches, &ends)?;
    let highest = others.first().filter(|other| other.log_posterior > own.log_posterior);
    let is_far =
        !settled && !ends.is_empty() && approach::is_far(evidence, highest.unwrap_or(own))?;
    let waypoint = ends.into_iter().next().filter(|_| is_far);
    // Estimated errors give any peak a misfit of 1, so that says nothing of a better one's.
    let is_hidden = !fits && !problem.hyperparameters.is_empty();
    let least_misfit = if is_hidden { 0.0 } else { problem.misfit_of(&best).min(1.0) };
    let rival = rival(evidence, own, &others, least_misfit, exploration.optimism)?;
    Ok(Explored { other_peaks: others, rival, waypoint })
}

/// The distinct peaks that so many global searches find besides `own`, or that lie above `ends`,
/// highest first.
fn find(
    evidence: &Evidence<'_>,
    optimizer: &dyn Optimizer,
    own: &Peak,
    searches: usize,
    ends: &[Physical],
) -> Result<Vec<Peak>, MethodError> {
    let space = evidence.problem.space();
    let density = LogPosterior::of_fit(evidence.problem, evidence.fit);
    let mut peaks = vec![own.clone()];
    let mut starts = ends.to_vec();
    let tempered = evidence.problem.modal_errors().map(|_| evidence.problem.tempered());
    let effort = approach::effort(evidence.problem);
    for search in 0..if effort > 0.0 { searches } else { 0 } {
        // Narrow modal errors leave flat ground between the peaks, but only they show every peak.
        let problem = tempered.as_ref().filter(|_| search % 2 == 0).unwrap_or(evidence.problem);
        let density = LogPosterior::of_fit(problem, evidence.fit);
        let seed = evidence.seed.task("peaks").index(search);
        let found = global::from_solves(optimizer, &density, &evidence.training, effort, seed)?;
        starts.extend([found.point].iter().chain(&found.others).map(|at| space.to_physical(at)));
    }
    let is_new = |peaks: &[Peak], scaled: &[f64]| {
        peaks.iter().all(|known| known.deviations_to(scaled) > SAME_PEAK)
    };
    for start in starts {
        if is_new(&peaks, &space.to_scaled(&start))
            && !approach::is_on_a_flank(&density, &peaks, &start)?
        {
            let mut peak = density.rough_local_peak(&start)?;
            if peak.log_posterior > own.log_posterior - WORTH_POLISHING {
                peak = density.local_peak(&peak.point)?;
            }
            if peak.log_posterior.is_finite() && is_new(&peaks, &peak.scaled) {
                peaks.push(peak);
            }
        }
    }
    peaks.remove(0);
    peaks.retain(|peak| !evidence.failures.contains(&peak.scaled));
    peaks.sort_by(|a, b| b.log_posterior.total_cmp(&a.log_posterior));
    Ok(peaks)
}

/// The highest of `others` that is above `own`, or that no solve is near and that may be above it.
/// No peak is expected to have less than `least_misfit`.
fn rival(
    evidence: &Evidence<'_>,
    own: &Peak,
    others: &[Peak],
    least_misfit: f64,
    optimism: f64,
) -> Result<Option<Peak>, MethodError> {
    if others.first().is_none_or(|first| first.log_posterior > own.log_posterior) {
        return Ok(others.first().cloned());
    }
    let (problem, solved) = (evidence.problem, evidence.solved());
    let physical =
        Array2::from_shape_fn((others.len(), solved.ncols()), |(i, j)| others[i].point[j]);
    let points = problem.space().points_at_physical(physical);
    let seed = evidence.seed.task("rivals");
    let Scatter { residuals, squared_distances } =
        draw_scatter::of_draws(problem, evidence.fit, points.view(), DRAWS, seed)?;
    let shortest = (residuals.nrows() as f64 * least_misfit).sqrt();
    let upper_bound = |i: usize| {
        let mut scatter = squared_distances.row(i).sqrt().to_vec();
        scatter.sort_by(f64::total_cmp);
        let length = residuals.column(i).pow2().sum().sqrt();
        let shortened = (length - optimism * scatter[DRAWS / 2]).max(shortest.min(length));
        others[i].log_posterior + 0.5 * (length * length - shortened * shortened)
    };
    let is_open = |&i: &usize| {
        others[i].nearest(&solved) > CONFIRMED_WITHIN && upper_bound(i) > own.log_posterior
    };
    Ok((0..others.len()).find(is_open).map(|i| others[i].clone()))
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;
    use crate::Tolerances;
    use crate::testing::{Ends, Function, Solved, problem};

    /// x² = 1 has two roots, and the second value puts the one at −1 lower by ½·(0.2/0.1)² = 2.
    const TWO_PEAKS: Function = Function(|x| vec![x[0] * x[0], 0.1 * x[0]]);

    fn explore_from(solved: Array2<f64>, exploration: Exploration) -> (Vec<Peak>, Option<Peak>) {
        let problem = problem(1, &[1.0, 0.1]);
        let solved = Solved::new(&problem, solved, &TWO_PEAKS);
        let density = LogPosterior::of_fit(&problem, &TWO_PEAKS);
        let own = density.local_peak(&solved.training().best_point()).unwrap();
        let criteria =
            Criteria { optimizer: &Ends, tolerances: Tolerances::default(), exploration };
        solved.with_evidence(&problem, &TWO_PEAKS, |evidence| {
            let found = explore(&evidence, criteria, &own, true).unwrap();
            (found.other_peaks, found.rival)
        })
    }

    #[test]
    fn higher_peak_is_the_rival_unless_exploration_is_off() {
        let (others, rival) = explore_from(array![[-1.0]], Exploration::default());
        assert!(others.len() == 1 && (rival.unwrap().point[0] - 1.0).abs() < 0.01);
        let off = Exploration { enabled: false, ..Exploration::default() };
        assert!(matches!(explore_from(array![[-1.0]], off), (others, None) if others.is_empty()));
    }

    #[test]
    fn lower_peak_is_a_rival_while_it_is_in_doubt() {
        // The draws scatter by 1, and the lower peak's residuals have the length 2.
        let has_rival = |solved, optimism| {
            explore_from(solved, Exploration { optimism, ..Exploration::default() }).1.is_some()
        };
        assert!(has_rival(array![[1.0]], 2.0) && !has_rival(array![[1.0]], 0.7));
        assert!(!has_rival(array![[1.0], [-1.0]], 2.0));
    }
}
