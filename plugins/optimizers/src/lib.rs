//! Optimizers for frfit.

mod population;
mod pso;

pub use pso::ParticleSwarm;
