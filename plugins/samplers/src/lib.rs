//! Posterior samplers for frfit.

mod abus;
mod laplace;
mod population;
mod smc;
mod stage;
mod tmcmc;

pub use abus::Abus;
pub use laplace::Laplace;
pub use smc::Smc;
pub use tmcmc::Tmcmc;
