use std::fmt::Debug;

use ndarray::{ArrayViewMut1, ArrayViewMut2};

use crate::{ConfigError, MethodError, Physical, Step};

/// Says where the next solve is worth most.
pub trait Acquisition: Send + Sync {
    /// How many draws of the surrogate a score is based on. They stay fixed during one search.
    fn draws(&self) -> usize;

    /// Scores candidates; higher is better. `gains` has a row per candidate and a column per draw:
    /// the log-posterior there less the best one solved so far. Gains may be −∞, and may be
    /// overwritten.
    fn score(&self, gains: ArrayViewMut2<'_, f64>, scores: ArrayViewMut1<'_, f64>);

    /// The next point to solve: by default, the one with the highest score, unless that is solved.
    fn propose(&self, step: &Step<'_>) -> Result<Physical, MethodError> {
        step.unless_solved(step.maximize(self.draws(), &|gains, scores| self.score(gains, scores))?)
    }
}

/// The options of an [`Acquisition`].
#[typetag::serde(tag = "type")]
pub trait AcquisitionConfig: Debug + Send + Sync {
    /// Checks the options.
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError>;
}
