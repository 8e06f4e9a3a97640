//! Expected improvement by Monte Carlo: the mean over draws of softplus(g) = ln(1 + exp(γ·g))/γ,
//! where g is the draw's gain in log-posterior over the best solve.

use frfit_core::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit_core::{
    Acquisition, AcquisitionConfig, ConfigError, MethodError, Physical, Step, Strategy, register,
};
use frfit_numerics::simd;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The paper's expected improvement, with the kink of max(gain, 0) smoothed.
///
/// It draws random surrogates that agree with the solves so far. A draw's gain at a point is its
/// log-posterior there less that of the best solve. The next solve is where the gain, counted only
/// if positive, is highest on average.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct EiSoftplus {
    /// The number of random surrogates that the average is taken over.
    pub samples: usize,
    /// γ in ln(1 + exp(γ·gain))/γ, which stands in for max(gain, 0). A larger one is closer to it.
    pub sharpness: f64,
    /// Whether a proposal that all but repeats a solve is moved to a point nearby, where a solve
    /// tells more about the slope. The paper does not do this.
    pub step_aside: bool,
}

impl Default for EiSoftplus {
    fn default() -> Self {
        Self { samples: 100, sharpness: 1.0, step_aside: true }
    }
}

register!(Acquisition, EiSoftplus, "ei_softplus", "{type: ei_softplus, samples: 100}");

#[typetag::serde(name = "ei_softplus")]
impl AcquisitionConfig for EiSoftplus {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        crate::require_draws(self.samples)?;
        ConfigError::require_positive("sharpness", self.sharpness)?;
        Ok(Box::new(self.clone()))
    }
}

impl Acquisition for EiSoftplus {
    fn draws(&self) -> usize {
        self.samples
    }

    fn score(&self, mut gains: ArrayViewMut2<'_, f64>, mut scores: ArrayViewMut1<'_, f64>) {
        simd::softplus(self.sharpness, gains.as_slice_mut().expect("gains are contiguous"));
        for (score, improvements) in scores.iter_mut().zip(gains.rows()) {
            *score = improvements.sum() / improvements.len() as f64;
        }
    }

    fn strategy(&self) -> Option<&dyn Strategy> {
        (!self.step_aside).then_some(self)
    }
}

impl Strategy for EiSoftplus {
    fn propose(&self, step: &Step<'_>) -> Result<Physical, MethodError> {
        step.maximize(self)
    }
}

#[cfg(test)]
mod tests {
    use frfit_core::ndarray::array;

    use super::*;

    #[test]
    fn averages_the_softplus_without_overflow() {
        let mut gains = array![[0.0, 2000.0], [-50.0, f64::NEG_INFINITY]];
        let mut scores = array![0.0, 0.0];
        EiSoftplus { samples: 2, sharpness: 2.0, step_aside: true }
            .score(gains.view_mut(), scores.view_mut());
        assert!((scores[0] - (2000.0 + 0.5 * 2f64.ln()) / 2.0).abs() < 1e-12);
        assert!((scores[1] / (0.25 * (-100f64).exp()) - 1.0).abs() < 1e-12);
    }
}
