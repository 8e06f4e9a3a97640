//! Acquisition functions for frfit.

mod ei_softplus;

pub use ei_softplus::EiSoftplus;

use frfit_core::ConfigError;

/// More draws than this change no decision, and only fill the memory.
const MOST_DRAWS: usize = 10_000;

fn require_draws(samples: usize, least: usize) -> Result<(), ConfigError> {
    ConfigError::require_count("samples", samples, least, MOST_DRAWS)
}
