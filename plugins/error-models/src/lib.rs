//! Error models for frfit.
