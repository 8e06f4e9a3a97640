//! Domain types, plugin traits, the registry and the ask/tell engine of frfit.
//!
//! This crate names no plugin and does no I/O. Programs and plugin authors depend on `frfit` or
//! `frfit-plugin`, which re-export [`api`]. Whatever else it exports serves frfit's own crates, and
//! may change in any release.

mod config;
mod engine;
mod error;
mod optimize;
mod plugin;
mod posterior;
mod problem;
mod seed;
pub mod stored;
mod superposition;
#[cfg(test)]
mod testing;
mod unwind;

/// What programs and plugins may rely on.
pub mod api {
    #[doc(no_inline)]
    pub use {indexmap::IndexMap, ndarray, num_complex::Complex64};

    pub use crate::config::{Choice, Expression, Formula};
    pub use crate::engine::{
        Assessment, Engine, Estimate, Exploration, Method, Next, Outcome, Solve, Step, StopReason,
        StopRule, Tolerances, TrustRegion,
    };
    pub use crate::error::{ConfigError, Fault, MethodError, SolveError};
    pub use crate::optimize::Peak;
    pub use crate::plugin::{
        Acquisition, AcquisitionConfig, Design, DesignConfig, Draws, ErrorModel, ErrorModelConfig,
        Executor, ExecutorConfig, Fit, Gaussian, Job, ModalErrors, Model, ModelConfig,
        ModelSetting, Objective, Optimizer, OptimizerConfig, Optimum, Prior, PriorConfig, Progress,
        Sampler, SamplerConfig, Samples, Search, SolveContext, Strategy, Surrogate,
        SurrogateConfig, Target, Termination, TerminationConfig, Training,
    };
    pub use crate::problem::{
        FrfKind, Label, Measurements, Modes, Observation, ParameterSpace, Physical, PointSet,
        Points, Problem, Standard,
    };
    pub use crate::register;
    pub use crate::seed::{Random, Seed};
    pub use crate::superposition::{ModalDamping, ModalSolver, ModeSuperposition, NormalModes};
}

pub use api::*;
pub use config::{Kind, PluginInfo, add_plugin, check_registry, plugins, suggestion};
pub use engine::{Inspection, OtherPeak};
pub use optimize::LogPosterior;
pub use plugin::Configures;
pub use posterior::{Blend, Posterior, Start};
pub use problem::{Interruption, Sharpened, misfit};
pub use superposition::ModalSum;
pub use unwind::catching;

use problem::Scaled;

#[doc(hidden)]
pub use inventory as __inventory;
