//! `result.json`.

use std::path::Path;

use frfit_core::StopReason;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::Error;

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

/// The posterior of one quantity.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Marginal {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub sd: f64,
    /// The values below which given shares of the posterior lie.
    pub quantiles: Quantiles,
}

/// Quantiles, named by their percentage.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quantiles {
    /// The lower end of the 90 % interval.
    #[serde(rename = "0.05")]
    pub p05: f64,
    /// The lower quartile.
    #[serde(rename = "0.25")]
    pub p25: f64,
    /// The median.
    #[serde(rename = "0.5")]
    pub p50: f64,
    /// The upper quartile.
    #[serde(rename = "0.75")]
    pub p75: f64,
    /// The upper end of the 90 % interval.
    #[serde(rename = "0.95")]
    pub p95: f64,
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
    /// The newest version of the format.
    pub(crate) const FORMAT: u32 = 1;

    /// The result that is stored in a run folder.
    pub fn load(folder: impl AsRef<Path>) -> Result<Self, Error> {
        super::read_versioned(&folder.as_ref().join(super::RESULT), Self::FORMAT)
    }
}
