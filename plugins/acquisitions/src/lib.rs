//! Acquisition functions for frfit.

mod ei_softplus;
mod logarithmic;
mod optimistic;
mod peak_search;

pub use ei_softplus::EiSoftplus;
pub use logarithmic::{LogEi, ProbabilityOfImprovement};
pub use optimistic::{Thompson, UpperConfidenceBound};
pub use peak_search::PeakSearch;

use frfit_core::ConfigError;

/// More draws than this change no decision, and only fill the memory.
const MOST_DRAWS: usize = 10_000;

fn require_draws(samples: usize) -> Result<(), ConfigError> {
    ConfigError::require_count("samples", samples, 1, MOST_DRAWS)
}
