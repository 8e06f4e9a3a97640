//! End-to-end tests, through the binary and the public API.

mod ansys;
mod ask_tell;
mod bad_input;
mod calculix;
mod commands;
mod compliance;
mod convergence;
mod faults;
mod hard_cases;
mod libraries;
mod parallel;
mod reference;
mod run_folder;
mod slurm;
mod solver;
mod study;
mod support;
