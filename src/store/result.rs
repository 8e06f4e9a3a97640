//! `result.json`.

use std::path::Path;

use frfit_core::{Engine, StopReason};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

const FORMAT: u32 = 1;

/// What a run found. Each estimate maps a parameter's name to its value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunResult {
    /// The version of this format.
    pub format: u32,
    /// The recommended estimate of the most probable parameters.
    pub map: IndexMap<String, f64>,
    /// The surrogate's highest peak.
    pub global_reward: IndexMap<String, f64>,
    /// The best point that was solved.
    pub simple_reward: IndexMap<String, f64>,
    /// The solves spent, failed ones included.
    pub evaluations: usize,
    /// The solves that failed.
    pub failures: Vec<FailedSolve>,
    /// Why the run ended.
    pub stop: StopReason,
    /// Whether real solves confirm `map`, and it fits the data.
    pub converged: bool,
    /// The best solve's mean squared residual, in units of the error model: about 1 if that holds.
    pub misfit: Option<f64>,
    /// What speaks against trusting the result.
    pub warnings: Vec<Warning>,
    /// What was known after each solve, from the first successful one on.
    pub history: Vec<HistoryEntry>,
}

/// A solve that gave no result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FailedSolve {
    /// Where it was tried.
    pub parameters: IndexMap<String, f64>,
    /// The cause.
    pub error: String,
    /// The folder with its input and log, within the run folder.
    pub log: Option<String>,
}

/// A reason for caution.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A fixed word for scripts, such as `unconverged` or `misfit`.
    pub code: String,
    /// The same in a sentence, with the way forward.
    pub message: String,
}

/// The estimates of [`RunResult`] at one step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HistoryEntry {
    /// The solves spent by then.
    pub evaluations: usize,
    /// The recommended estimate.
    pub map: IndexMap<String, f64>,
    /// The surrogate's highest peak.
    pub global_reward: IndexMap<String, f64>,
    /// The best point solved.
    pub simple_reward: IndexMap<String, f64>,
    /// The logarithm of likelihood times prior density at `simple_reward`, if it is finite.
    pub log_posterior: Option<f64>,
}

impl RunResult {
    /// `None` until a solve has succeeded.
    pub(crate) fn new(engine: &Engine, stop: StopReason, folder: Option<&Path>) -> Option<Self> {
        let space = engine.problem().space();
        let history: Vec<HistoryEntry> = (engine.history().iter())
            .map(|estimate| HistoryEntry {
                evaluations: estimate.evaluations,
                map: space.named(&estimate.map),
                global_reward: space.named(&estimate.global_reward),
                simple_reward: space.named(&estimate.simple_reward),
                log_posterior: Some(estimate.log_posterior).filter(|value| value.is_finite()),
            })
            .collect();
        let HistoryEntry { map, global_reward, simple_reward, evaluations, .. } =
            history.last()?.clone();
        let failed = engine
            .solves()
            .iter()
            .filter_map(|solve| Some((&solve.parameters, solve.outcome.as_ref().err()?)));
        let failures = failed
            .map(|(point, error)| FailedSolve {
                parameters: space.named(point),
                error: error.message.clone(),
                log: error
                    .log
                    .as_deref()
                    .filter(|_| folder.is_some())
                    .map(|log| super::relative(log, folder)),
            })
            .collect();
        let settled =
            engine.settled() || matches!(stop, StopReason::Converged | StopReason::PoorFit);
        let misfit = engine.history().last()?.misfit;
        let converged = settled && !engine.problem().is_gross(misfit);
        let mut warnings = Vec::new();
        let mut warn =
            |code: &str, message: String| warnings.push(Warning { code: code.to_owned(), message });
        if !settled {
            let advice = if stop == StopReason::Budget { "Raise `budget` and run" } else { "Run" };
            warn(
                "unconverged",
                format!(
                    "The MAP has not converged, and may still move. {advice} again to carry on."
                ),
            );
        }
        if engine.problem().is_gross(misfit) {
            warn(
                "misfit",
                format!(
                    "The residuals are {:.1} times as large as the error model allows. The model may not be able to match the measurements, the error model may be too strict, or a better peak was not found.",
                    misfit.sqrt()
                ),
            );
        }
        let misfit = Some(misfit).filter(|value| value.is_finite());
        Some(Self {
            format: FORMAT,
            map,
            global_reward,
            simple_reward,
            evaluations,
            failures,
            stop,
            converged,
            misfit,
            warnings,
            history,
        })
    }
}
