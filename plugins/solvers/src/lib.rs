//! Outside solvers as models for frfit.
