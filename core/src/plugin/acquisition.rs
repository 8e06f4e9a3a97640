//! Acquisitions: where to solve next.

use std::fmt::Debug;

use ndarray::{ArrayViewMut1, ArrayViewMut2};

use crate::{ConfigError, Exploration, MethodError, Physical, Step};

/// Says where the next solve is worth most.
pub trait Acquisition: Send + Sync {
    /// How many draws of the surrogate a score is based on. They stay fixed during one search.
    fn draws(&self) -> usize;

    /// Scores candidates; higher is better. `gains` has a row per candidate and a column per draw:
    /// the log-posterior there less the best one solved so far. Gains may be −∞, and may be
    /// overwritten.
    fn score(&self, gains: ArrayViewMut2<'_, f64>, scores: ArrayViewMut1<'_, f64>);

    /// Its own way to choose the next point. Without one, that is the point with the highest
    /// score, or a neighbour if it is solved already.
    fn strategy(&self) -> Option<&dyn Strategy> {
        None
    }

    /// How the engine is to look for other peaks, which a run must rule out before it converges.
    fn exploration(&self) -> Exploration {
        Exploration::default()
    }
}

/// Chooses the next point with all that is known at a step. It cannot cross the C ABI.
pub trait Strategy {
    /// The next point to solve.
    fn propose(&self, step: &Step<'_>) -> Result<Physical, MethodError>;
}

/// The options of an [`Acquisition`].
#[typetag::serde(tag = "type")]
pub trait AcquisitionConfig: Debug + Send + Sync {
    /// Checks the options.
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError>;
}
