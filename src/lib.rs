//! Bayesian model updating from measured frequency response functions, in few solves.
//!
//! An [`Update`] joins a [`Problem`], a [`Model`] and a [`Method`]. It comes from a pipeline file,
//! or is put together in code as in `examples/from_rust.rs`.
//!
//! A program that calls [`command_line`] is the `frfit` command with that program's plugins added.
//!
//! ```no_run
//! # fn main() -> Result<(), frfit::Error> {
//! let update = frfit::Update::from_pipeline("pipeline.yaml", &["budget=40"])?;
//! let result = update.in_folder("runs/first").run()?;
//! println!("{:?} after {} solves", result.map, result.evaluations);
//! # Ok(())
//! # }
//! ```

mod checks;
mod cli;
#[doc(hidden)]
pub mod embedding;
mod error;
mod modes;
mod pipeline;
mod plot;
mod posterior;
mod report;
mod solve;
mod store;
mod study;
mod update;
mod yaml;

pub use frfit_core::Start;
pub use frfit_core::api::*;
pub use {
    frfit_acquisitions as acquisitions, frfit_designs as designs,
    frfit_error_models as error_models, frfit_models as models, frfit_optimizers as optimizers,
    frfit_priors as priors, frfit_samplers as samplers, frfit_solvers as solvers,
    frfit_surrogates as surrogates, frfit_terminations as terminations,
};

pub use frfit_plugin::load_library;

pub use cli::command_line;
pub use error::{Error, InputError};
pub use pipeline::default_method;
pub use posterior::{PosteriorOptions, SampledOn};
pub use report::rebuild_report;
pub use store::{
    FailedSolve, HistoryEntry, Marginal, ModePair, Pairing, Quantiles, RunResult, Warning,
};
pub use update::Update;
