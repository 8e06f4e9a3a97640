//! Acquisitions that take one draw at its word.

use frfit_core::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit_core::{Acquisition, AcquisitionConfig, ConfigError, register};
use frfit_numerics::normal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// An upper confidence bound on the log-posterior.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct UpperConfidenceBound {
    /// The number of surrogate draws.
    pub samples: usize,
    /// The bound, in standard deviations of a normal distribution. It is taken as a quantile of
    /// the draws, whose long lower tail would inflate their own deviation.
    pub deviations: f64,
}

impl Default for UpperConfidenceBound {
    fn default() -> Self {
        Self { samples: 100, deviations: 1.5 }
    }
}

register!(Acquisition, UpperConfidenceBound, "ucb", "{type: ucb, samples: 30, deviations: 1.5}");

#[typetag::serde(name = "ucb")]
impl AcquisitionConfig for UpperConfidenceBound {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        crate::require_draws(self.samples)?;
        ConfigError::require(self.deviations >= 0.0, "deviations", "at least 0", self.deviations)?;
        let rank = (normal::cdf(self.deviations) * self.samples as f64) as usize;
        Ok(Box::new(Ranked { samples: self.samples, rank: rank.min(self.samples - 1) }))
    }
}

/// Thompson sampling: the peak of one random draw of the surrogate.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Thompson {}

register!(Acquisition, Thompson, "thompson", "{type: thompson}");

#[typetag::serde(name = "thompson")]
impl AcquisitionConfig for Thompson {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        Ok(Box::new(Ranked { samples: 1, rank: 0 }))
    }
}

/// The draw of this rank, counted from the lowest.
struct Ranked {
    samples: usize,
    rank: usize,
}

impl Acquisition for Ranked {
    fn draws(&self) -> usize {
        self.samples
    }

    fn score(&self, mut gains: ArrayViewMut2<'_, f64>, mut scores: ArrayViewMut1<'_, f64>) {
        for (score, draws) in scores.iter_mut().zip(gains.rows_mut()) {
            let draws = draws.into_slice().expect("gains are contiguous");
            *score = *draws.select_nth_unstable_by(self.rank, f64::total_cmp).1;
        }
    }
}
