//! Acquisitions that take one draw at its word.

use frfit_core::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit_core::{Acquisition, AcquisitionConfig, ConfigError, register};
use frfit_numerics::normal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Upper confidence bound: solves where an optimistic estimate of the log-posterior is highest.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct UpperConfidenceBound {
    /// The number of functions drawn at random from the surrogate, to represent its uncertainty.
    pub samples: usize,
    /// How optimistic the estimate is, in standard deviations. It selects that quantile of the
    /// draws which has the same probability in a normal distribution: 93 % for 1.5.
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

/// Thompson sampling: draws one function at random from the surrogate, and solves at its MAP.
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
