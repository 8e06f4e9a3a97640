//! Built-in structural models for frfit.
