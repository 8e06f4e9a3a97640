//! End-to-end tests, through the binary and the public API.

mod ansys;
mod ask_tell;
mod bad_input;
mod calculix;
mod checks;
mod commands;
mod compliance;
mod convergence;
mod docs;
mod faults;
mod hard_cases;
mod kernel;
mod lab_files;
mod libraries;
mod measured;
mod modes;
mod parallel;
mod posterior;
mod reference;
mod report;
mod run_folder;
mod slurm;
mod solver;
mod study;
mod support;
mod wrong_model;
