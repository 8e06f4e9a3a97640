//! Surrogate models for frfit.
