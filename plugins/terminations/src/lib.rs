//! Termination rules for frfit: when a run ends.

use frfit_core::{
    ConfigError, Progress, StopRule, Termination, TerminationConfig, Tolerances, register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Stops once solves confirm the MAP to within both tolerances, and no other peak may be higher.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Converged {
    /// The MAP's largest error, in posterior standard deviations.
    pub deviations: f64,
    /// Its largest error as a share of its distance from the prior's median. Left out, 5e-4 with an
    /// error model on lines, and no limit with one on modes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share: Option<f64>,
    /// While the surrogate's log-posterior may be off by more than this where the posterior has its
    /// mass, further solves are made there, up to three per parameter.
    pub surrogate_error: f64,
}

impl Default for Converged {
    fn default() -> Self {
        let Tolerances { deviations, share, surrogate_error, .. } = Tolerances::default();
        Self { deviations, share, surrogate_error }
    }
}

register!(Termination, Converged, "converged", "{type: converged, deviations: 0.02, share: 5e-4}");

#[typetag::serde(name = "converged")]
impl TerminationConfig for Converged {
    fn build(&self) -> Result<Box<dyn Termination>, ConfigError> {
        ConfigError::require_positive("deviations", self.deviations)?;
        self.share.map_or(Ok(()), |share| ConfigError::require_positive("share", share))?;
        ConfigError::require_positive("surrogate_error", self.surrogate_error)?;
        Ok(Box::new(self.clone()))
    }
}

impl Termination for Converged {
    fn should_stop(&self, progress: &Progress<'_>) -> bool {
        progress.finished
    }

    fn tolerances(&self) -> Tolerances {
        let mut tolerances = Tolerances::default();
        (tolerances.deviations, tolerances.share) = (self.deviations, self.share);
        tolerances.surrogate_error = self.surrogate_error;
        tolerances
    }
}

/// Spends the whole budget, as a comparison of methods may need.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Budget {}

register!(Termination, Budget, "budget", "{type: budget}");

#[typetag::serde(name = "budget")]
impl TerminationConfig for Budget {
    fn build(&self) -> Result<Box<dyn Termination>, ConfigError> {
        Ok(Box::new(StopRule::Budget))
    }
}
