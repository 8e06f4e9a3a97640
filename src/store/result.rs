//! `result.json`.

use std::path::Path;

use frfit_core::{Engine, StopReason};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::{Error, Marginal, checks};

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
    /// The posterior of each parameter; empty until the run has ended.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub posterior: IndexMap<String, Marginal>,
    /// Its correlation matrix, in the order of `map`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub correlation: Vec<Vec<f64>>,
    /// The logarithm of the likelihood's mean under the prior.
    pub log_evidence: Option<f64>,
    /// The estimated error of the surrogate's log-posterior over the posterior's bulk.
    pub surrogate_error: Option<f64>,
    /// The values of the error model that were left to be estimated.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub error_model: IndexMap<String, f64>,
    /// Their posterior.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub error_model_posterior: IndexMap<String, Marginal>,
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

impl Warning {
    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}

impl RunResult {
    /// The result that is stored in a run folder.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self, Error> {
        super::read_versioned(&folder.as_ref().join(super::RESULT), FORMAT)
    }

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
        let converged = settled && !frfit_core::misfit::is_gross(engine.problem(), misfit);
        let mut warnings = Vec::new();
        if !settled {
            let advice = if stop == StopReason::Budget { "Raise `budget` and run" } else { "Run" };
            let message = format!(
                "The MAP has not converged, and may still move. {advice} again to carry on."
            );
            warnings.push(Warning::new("unconverged", message));
        }
        warnings.extend(checks::against_first_solves(engine));
        warnings.extend(checks::of_residuals(engine.problem(), checks::best_responses(engine)?));
        warnings.extend(checks::of_map(space, &engine.history().last()?.map));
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
            posterior: IndexMap::new(),
            correlation: Vec::new(),
            log_evidence: None,
            surrogate_error: None,
            error_model: engine.problem().error_model().unknowns().into_iter().collect(),
            error_model_posterior: IndexMap::new(),
            warnings,
            history,
        })
    }
}
