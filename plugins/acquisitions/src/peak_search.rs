//! Solves at another peak that is predicted to be higher, else where the present peak's error falls
//! most. Peaks that merely might be higher wait until the present one is settled, as it is likely
//! to stand.

use frfit_core::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit_core::{
    Acquisition, AcquisitionConfig, ConfigError, MethodError, Physical, Step, Strategy, register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Explores while another peak is plausible, and converges with well-spread local points.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct PeakSearch {}

register!(Acquisition, PeakSearch, "peak_search", "{type: peak_search}");

#[typetag::serde(name = "peak_search")]
impl AcquisitionConfig for PeakSearch {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

impl Acquisition for PeakSearch {
    fn draws(&self) -> usize {
        1
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, mut scores: ArrayViewMut1<'_, f64>) {
        scores.assign(&gains.column(0));
    }

    fn strategy(&self) -> Option<&dyn Strategy> {
        Some(self)
    }
}

impl Strategy for PeakSearch {
    fn propose(&self, step: &Step<'_>) -> Result<Physical, MethodError> {
        let state = step.assessment;
        match &state.rival {
            Some(rival) if state.settled || rival.log_posterior > state.peak.log_posterior => {
                step.unless_solved(rival.point.clone()).map(|point| step.within_reach(point))
            }
            // With solves to spare, draws of the surrogate look for what its mean does not show.
            None if state.settled => step.unless_solved(step.maximize(self)?),
            _ => Ok(step.within_reach(step.refinement())),
        }
    }
}
