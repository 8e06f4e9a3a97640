//! End-to-end tests, through the binary and the public API.

mod bad_input;
mod commands;
mod compliance;
mod convergence;
mod hard_cases;
mod reference;
mod run_folder;
mod solver;
mod study;
mod support;
