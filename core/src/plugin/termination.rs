//! Termination rules: when a run ends before its budget is spent.

use std::fmt::Debug;

use crate::{Assessment, ConfigError, Estimate, Problem, Solve, Tolerances};

/// The state of a run, as a [`Termination`] sees it.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// The problem.
    pub problem: &'a Problem,
    /// All solves so far, failed ones included.
    pub solves: &'a [Solve],
    /// The estimate after each solve, from the first successful one on.
    pub history: &'a [Estimate],
    /// What the surrogate says of the peaks; `None` during an initial design.
    pub assessment: Option<&'a Assessment>,
    /// Whether the method has nothing left to do: solves confirm the MAP to within the
    /// [`tolerances`](Termination::tolerances), no other peak is left to check, and the solves for
    /// the posterior are made.
    pub finished: bool,
}

/// Ends a run. The budget ends it in any case, and only a settled MAP is reported as converged.
pub trait Termination: Send + Sync {
    /// Whether to start no further solve. The answer must follow from `progress` alone, so that a
    /// run that is carried on stops where it would have.
    fn should_stop(&self, progress: &Progress<'_>) -> bool;

    /// The errors below which a MAP counts as settled.
    fn tolerances(&self) -> Tolerances {
        Tolerances::default()
    }
}

/// The options of a [`Termination`].
#[typetag::serde(tag = "type")]
pub trait TerminationConfig: Debug + Send + Sync {
    /// Checks the options.
    fn build(&self) -> Result<Box<dyn Termination>, ConfigError>;
}
