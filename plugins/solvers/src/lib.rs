//! Outside solvers as models for frfit.

mod command;
mod matching;
mod process;

pub use command::Command;
