//! Acquisition functions for frfit.
