//! Optimizers for frfit.
