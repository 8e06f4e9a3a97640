//! Logarithms of Monte Carlo means, with the fat tails of Ament et al. (NeurIPS 2023).
//!
//! With x = gain/τ, max(gain, 0) becomes τ·(ln(1 + eˣ) + 0.1/(1 + x²)), and the step of "gain > 0"
//! becomes ½·(1 + x/√(1 + x²)). Both fall off as 1/x² for x → −∞, not exponentially, so that their
//! mean cannot underflow, and a hopeless candidate still shows the way to a better one.

use frfit_core::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit_core::{Acquisition, AcquisitionConfig, ConfigError, register};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Beyond this, ln(1 + eˣ) is max(x, 0) to the last digit that the tail leaves.
const SHARP: f64 = 50.0;

fn log_means(
    gains: ArrayViewMut2<'_, f64>,
    mut scores: ArrayViewMut1<'_, f64>,
    utility: impl Fn(f64) -> f64,
) {
    for (score, draws) in scores.iter_mut().zip(gains.rows()) {
        let finite = draws.iter().filter(|gain| gain.is_finite());
        *score = (finite.map(|&gain| utility(gain)).sum::<f64>() / draws.len() as f64).ln();
    }
}

/// The logarithm of the expected gain in log-posterior over the best solve. It still guides the
/// optimizer where that gain is almost zero.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct LogEi {
    /// The number of functions drawn at random from the surrogate, to represent its uncertainty.
    pub samples: usize,
    /// The improvement is max(gain, 0); its kink is rounded over this width, in units of
    /// log-posterior.
    pub smoothing: f64,
}

impl Default for LogEi {
    fn default() -> Self {
        Self { samples: 100, smoothing: 1e-3 }
    }
}

register!(Acquisition, LogEi, "log_ei", "{type: log_ei, samples: 30}");

#[typetag::serde(name = "log_ei")]
impl AcquisitionConfig for LogEi {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        crate::require_draws(self.samples)?;
        ConfigError::require_positive("smoothing", self.smoothing)?;
        Ok(Box::new(self.clone()))
    }
}

impl Acquisition for LogEi {
    fn draws(&self) -> usize {
        self.samples
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, scores: ArrayViewMut1<'_, f64>) {
        log_means(gains, scores, |gain| {
            let x = gain / self.smoothing;
            let softplus = if x.abs() < SHARP { x.exp().ln_1p() } else { x.max(0.0) };
            self.smoothing * (softplus + 0.1 / (1.0 + x * x))
        });
    }
}

/// Probability of improvement: solves where the best solve so far is most likely to be beaten.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ProbabilityOfImprovement {
    /// The number of functions drawn at random from the surrogate, to represent its uncertainty.
    pub samples: usize,
    /// The gain in log-posterior that counts as an improvement. The threshold is blurred over the
    /// same width.
    pub margin: f64,
}

impl Default for ProbabilityOfImprovement {
    fn default() -> Self {
        Self { samples: 100, margin: 0.1 }
    }
}

register!(Acquisition, ProbabilityOfImprovement, "pi", "{type: pi, samples: 30}");

#[typetag::serde(name = "pi")]
impl AcquisitionConfig for ProbabilityOfImprovement {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        crate::require_draws(self.samples)?;
        ConfigError::require_positive("margin", self.margin)?;
        Ok(Box::new(self.clone()))
    }
}

impl Acquisition for ProbabilityOfImprovement {
    fn draws(&self) -> usize {
        self.samples
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, scores: ArrayViewMut1<'_, f64>) {
        log_means(gains, scores, |gain| {
            let x = gain / self.margin - 1.0;
            let root = (1.0 + x * x).sqrt();
            // The step, in a form that does not cancel.
            let tail = 0.5 / (root * (root + x.abs()));
            if x < 0.0 { tail } else { 1.0 - tail }
        });
    }
}
