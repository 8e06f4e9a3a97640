//! Posterior samplers for frfit.
