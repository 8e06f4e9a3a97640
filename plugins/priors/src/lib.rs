//! Prior distributions for frfit.
