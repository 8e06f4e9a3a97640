//! Surrogate models for frfit.

mod best_of;
mod gaussian_process;
mod kernel;
mod modal;
mod none;
mod rational_kernel;
mod rpce;
mod variables;

pub use best_of::BestOf;
pub use gaussian_process::GaussianProcess;
pub use modal::{PoleTracking, ReducedModel};
pub use none::NoSurrogate;
pub use rational_kernel::RationalKernel;
pub use rpce::{Pce, RpceLeastSquares, RpceSbl, UpdateRule};
pub use variables::Basis;
