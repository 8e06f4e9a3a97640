//! The plugin traits. Each kind has a working trait, and a config trait whose `build` checks the
//! options and returns the working object.

mod acquisition;
mod design;
mod error_model;
mod executor;
mod model;
mod optimizer;
mod prior;
mod sampler;
mod surrogate;
mod termination;

pub use acquisition::{Acquisition, AcquisitionConfig, Strategy};
pub use design::{Design, DesignConfig};
pub use error_model::{ErrorModel, ErrorModelConfig, ModalErrors};
pub use executor::{Executor, ExecutorConfig, Job};
pub use model::{Model, ModelConfig, ModelSetting, SolveContext};
pub use optimizer::{Objective, Optimizer, OptimizerConfig, Optimum, Search};
pub use prior::{Prior, PriorConfig};
pub use sampler::{Gaussian, Sampler, SamplerConfig, Samples, Target};
pub use surrogate::{Draws, Fit, Surrogate, SurrogateConfig, Training};
pub use termination::{Progress, Termination, TerminationConfig};

use crate::{Choice, Kind};

/// Ties a config trait to its kind of plugin.
pub trait Configures: 'static {
    /// The kind that it configures.
    const KIND: Kind;
}

macro_rules! configures {
    ($($config:ident => $kind:ident),*) => {$(
        impl Configures for dyn $config {
            const KIND: Kind = Kind::$kind;
        }

        impl<C: $config + 'static> From<C> for Choice<dyn $config> {
            fn from(config: C) -> Self {
                Self { config: std::sync::Arc::new(config), written: None }
            }
        }
    )*};
}

configures! {
    AcquisitionConfig => Acquisition,
    DesignConfig => Design,
    ErrorModelConfig => ErrorModel,
    ExecutorConfig => Executor,
    ModelConfig => Model,
    OptimizerConfig => Optimizer,
    PriorConfig => Prior,
    SamplerConfig => Sampler,
    SurrogateConfig => Surrogate,
    TerminationConfig => Termination
}
