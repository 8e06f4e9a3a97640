//! Domain types, plugin traits, the registry and the ask/tell engine of frfit.
//!
//! This crate names no plugin and does no I/O. Programs and plugin authors usually depend on
//! `frfit`, which re-exports it.

mod ascent;
mod choice;
mod climb;
mod engine;
mod error;
mod expression;
mod frf;
mod landscape;
mod levels;
mod peak;
mod plugin;
mod posterior;
mod problem;
mod registry;
mod scaled;
mod seed;
mod space;
mod suggest;

pub use {ndarray, num_complex::Complex64};

pub use choice::Choice;
pub use engine::{
    Assessment, Bulk, Engine, Estimate, Method, Next, Outcome, Solve, Step, StopReason, StopRule,
};
pub use error::{ConfigError, Fault, MethodError, SolveError};
pub use expression::{Expression, Formula};
pub use frf::{FrfKind, Label, Measurements, Observation};
pub use landscape::Landscape;
pub use peak::Peak;
pub use plugin::*;
pub use posterior::{Posterior, Start};
pub use problem::Problem;
pub use registry::{Kind, PluginInfo, add_plugin, check_registry, plugins};
pub use scaled::Scaled;
pub use seed::{Random, Seed};
pub use space::{ParameterSpace, Physical, PointSet, Points, Standard};
pub use suggest::suggestion;

#[doc(hidden)]
pub use inventory as __inventory;
