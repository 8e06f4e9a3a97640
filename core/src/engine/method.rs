//! The choice of plugins and rules that an engine works by.

use crate::{
    AcquisitionConfig, Choice, DesignConfig, OptimizerConfig, StopRule, SurrogateConfig,
    TerminationConfig,
};

/// The plugins that make up a method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Method {
    /// The first points.
    pub design: Choice<dyn DesignConfig>,
    /// The stand-in for the model.
    pub surrogate: Choice<dyn SurrogateConfig>,
    /// Where to solve next.
    pub acquisition: Choice<dyn AcquisitionConfig>,
    /// The global search on the surrogate.
    pub optimizer: Choice<dyn OptimizerConfig>,
    /// When the run ends, unless there is a `termination`.
    pub stop: StopRule,
    /// The plugin that says when the run ends.
    pub termination: Option<Choice<dyn TerminationConfig>>,
    /// The most searches from elsewhere after one that ends on a peak which does not fit the data.
    pub restarts: usize,
    /// How often a solve is tried again after a passing fault.
    pub retries: usize,
    /// Solves to spend in the posterior's bulk once the MAP is settled.
    pub extra_solves: usize,
}

impl Method {
    /// A method from its plugins.
    pub fn new(
        design: impl Into<Choice<dyn DesignConfig>>,
        surrogate: impl Into<Choice<dyn SurrogateConfig>>,
        acquisition: impl Into<Choice<dyn AcquisitionConfig>>,
        optimizer: impl Into<Choice<dyn OptimizerConfig>>,
    ) -> Self {
        Self {
            design: design.into(),
            surrogate: surrogate.into(),
            acquisition: acquisition.into(),
            optimizer: optimizer.into(),
            stop: StopRule::default(),
            termination: None,
            restarts: 2,
            retries: 2,
            extra_solves: 0,
        }
    }
}
