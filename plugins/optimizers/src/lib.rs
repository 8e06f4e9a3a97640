//! Optimizers for frfit.

mod differential_evolution;
mod multi_start;
mod population;
mod pso;

pub use differential_evolution::DifferentialEvolution;
pub use multi_start::MultiStart;
pub use pso::ParticleSwarm;
