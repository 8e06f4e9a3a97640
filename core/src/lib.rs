//! Domain types, plugin traits, the registry and the ask/tell engine of frfit.
//!
//! This crate names no plugin and does no I/O. Programs and plugin authors depend on `frfit` or
//! `frfit-plugin`, which re-export [`api`]. Whatever else it exports serves frfit's own crates, and
//! may change in any release.

mod ascent;
mod choice;
mod climb;
mod engine;
mod error;
mod expression;
mod frf;
mod label;
mod landscape;
mod levels;
pub mod misfit;
mod modes;
mod peak;
mod plugin;
mod posterior;
mod problem;
mod registry;
mod scaled;
mod seed;
mod space;
mod suggest;
mod unwind;

/// What programs and plugins may rely on.
pub mod api {
    #[doc(no_inline)]
    pub use {indexmap::IndexMap, ndarray, num_complex::Complex64};

    pub use crate::choice::Choice;
    pub use crate::engine::{
        Assessment, Engine, Estimate, Method, Next, Outcome, Solve, Step, StopReason, StopRule,
    };
    pub use crate::error::{ConfigError, Fault, MethodError, SolveError};
    pub use crate::expression::{Expression, Formula};
    pub use crate::frf::{FrfKind, Measurements, Observation};
    pub use crate::label::Label;
    pub use crate::modes::Modes;
    pub use crate::peak::Peak;
    pub use crate::plugin::{
        Acquisition, AcquisitionConfig, Design, DesignConfig, Draws, ErrorModel, ErrorModelConfig,
        Executor, ExecutorConfig, Fit, Gaussian, Job, Model, ModelConfig, ModelSetting, Objective,
        Optimizer, OptimizerConfig, Optimum, Prior, PriorConfig, Sampler, SamplerConfig, Samples,
        Search, SolveContext, Strategy, Surrogate, SurrogateConfig, Target, Training,
    };
    pub use crate::problem::Problem;
    pub use crate::register;
    pub use crate::seed::{Random, Seed};
    pub use crate::space::{ParameterSpace, Physical, PointSet, Points, Standard};
}

pub use api::*;
pub use engine::{Bulk, Inspection};
pub use landscape::Landscape;
pub use plugin::Configures;
pub use posterior::{Posterior, Start};
pub use registry::{Kind, PluginInfo, add_plugin, check_registry, plugins};
pub use suggest::suggestion;
pub use unwind::catching;

use scaled::Scaled;

#[doc(hidden)]
pub use inventory as __inventory;
