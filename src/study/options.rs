//! The study file.

use std::path::PathBuf;

use frfit_core::ConfigError;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::HistoryEntry;

/// A comparison of variants of one pipeline, each run with several seeds.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "frfit study")]
pub(crate) struct StudyOptions {
    /// The base pipeline, relative to this file.
    pub(super) pipeline: PathBuf,
    /// Each variant is run once with each of these.
    pub(super) seeds: Vec<u64>,
    /// The variants, by name.
    pub(super) variants: IndexMap<String, Variant>,
    /// The true MAP, by parameter. Left out, Gauss-Newton steps on the model itself find it, from
    /// the best result of any run.
    pub(super) reference: Option<IndexMap<String, f64>>,
    /// A run has reached the MAP when its relative error is at most this.
    #[serde(default = "default_target")]
    pub(super) target: f64,
}

fn default_target() -> f64 {
    1e-3
}

/// Changes to the base pipeline.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Variant {
    /// New values by dotted path, as for `--set`; `null` removes a key.
    #[serde(default)]
    pub(super) set: IndexMap<String, Value>,
    /// The estimates to plot and to summarise.
    #[serde(default = "default_estimators")]
    pub(super) estimators: Vec<Estimator>,
    /// No active learning: for each of these sizes, one fit to a new design of that size.
    #[serde(default)]
    pub(super) fixed_design: Vec<usize>,
}

fn default_estimators() -> Vec<Estimator> {
    vec![Estimator::Map]
}

/// One of the estimates of a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Estimator {
    /// The recommended estimate.
    Map,
    /// The surrogate's highest peak.
    GlobalReward,
    /// The best solve.
    SimpleReward,
}

impl Estimator {
    pub(super) const ALL: [Self; 3] = [Self::Map, Self::GlobalReward, Self::SimpleReward];

    pub(super) fn of(self, entry: &HistoryEntry) -> &IndexMap<String, f64> {
        match self {
            Self::Map => &entry.map,
            Self::GlobalReward => &entry.global_reward,
            Self::SimpleReward => &entry.simple_reward,
        }
    }

    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Map => "MAP",
            Self::GlobalReward => "global reward",
            Self::SimpleReward => "simple reward",
        }
    }
}

impl StudyOptions {
    pub(super) fn check(&self) -> Result<(), ConfigError> {
        ConfigError::require_positive("target", self.target)?;
        let empty = |is_empty: bool, key: &str| {
            if is_empty {
                Err(ConfigError::new("there must be at least one").at(key))
            } else {
                Ok(())
            }
        };
        empty(self.seeds.is_empty(), "seeds")?;
        empty(self.variants.is_empty(), "variants")?;
        if let Some(position) =
            (0..self.seeds.len()).find(|&i| self.seeds[..i].contains(&self.seeds[i]))
        {
            return Err(ConfigError::new("this seed is given twice").at(position).at("seeds"));
        }
        self.variants.iter().try_for_each(|(name, variant)| {
            empty(variant.estimators.is_empty(), "estimators")
                .map_err(|error| error.at(name).at("variants"))
        })
    }
}
