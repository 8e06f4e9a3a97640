//! End-to-end tests, through the binary and the public API.

mod ansys;
mod bad_input;
mod calculix;
mod commands;
mod compliance;
mod convergence;
mod hard_cases;
mod libraries;
mod reference;
mod run_folder;
mod solver;
mod study;
mod support;
