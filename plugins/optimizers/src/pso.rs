//! Particle swarm with Clerc's constriction: v ← χ·v + c·r₁·(own best − x) + c·r₂·(guide − x).
//!
//! A particle's guide is the best point known to a few others, drawn anew at each step, which keeps
//! several peaks alive longer than one guide for all.

use frfit_core::ndarray::Array2;
use frfit_core::{
    ConfigError, MethodError, Objective, Optimizer, OptimizerConfig, Optimum, Search, Seed,
    register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::population::{Evolution, Population};

const INERTIA: f64 = 0.7298;
const ATTRACTION: f64 = 1.4962;
/// The share of the swarm that a particle consults, and the limits of that number.
const CONSULTED_SHARE: usize = 4;
const CONSULTED: (usize, usize) = (2, 32);

/// Particle swarm, the paper's optimizer.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ParticleSwarm {
    /// The size of the swarm.
    pub particles: usize,
    /// It stops when the best value has risen by less than `tolerance` in this many iterations.
    pub stall_iterations: usize,
    /// A relative rise of the best value by less than this counts as no progress.
    pub tolerance: f64,
    /// It stops after this many iterations in any case.
    pub max_iterations: usize,
}

impl Default for ParticleSwarm {
    fn default() -> Self {
        Self { particles: 100, stall_iterations: 20, tolerance: 1e-6, max_iterations: 400 }
    }
}

register!(Optimizer, ParticleSwarm, "pso", "{type: pso, particles: 500}");

#[typetag::serde(name = "pso")]
impl OptimizerConfig for ParticleSwarm {
    fn build(&self) -> Result<Box<dyn Optimizer>, ConfigError> {
        self.evolution().check("particles", 2)?;
        Ok(Box::new(self.clone()))
    }
}

impl Optimizer for ParticleSwarm {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
    ) -> Result<Optimum, MethodError> {
        let mut velocities = Array2::<f64>::zeros((self.particles, search.bounds.len()));
        let consulted = (self.particles / CONSULTED_SHARE).clamp(CONSULTED.0, CONSULTED.1);
        let mut ranking = Vec::from_iter(0..self.particles);
        self.evolution().maximize(objective, search, seed, |population, random| {
            let Population { members: own_best, values: own_values, challengers: positions } =
                population;
            ranking.sort_unstable_by(|&a, &b| own_values[b].total_cmp(&own_values[a]));
            for i in 0..self.particles {
                // One number gives the best rank among those consulted, as the least of so many
                // uniform ones.
                let share = 1.0 - random.uniform().powf(1.0 / consulted as f64);
                let guide =
                    ranking[((share * self.particles as f64) as usize).min(self.particles - 1)];
                for (j, &(lower, upper)) in search.bounds.iter().enumerate() {
                    let (x, v) = (&mut positions[[i, j]], &mut velocities[[i, j]]);
                    let pull = random.uniform() * (own_best[[i, j]] - *x)
                        + random.uniform() * (own_best[[guide, j]] - *x);
                    *v = INERTIA * *v + ATTRACTION * pull;
                    *x += *v;
                    if !(lower..=upper).contains(x) {
                        (*x, *v) = (x.clamp(lower, upper), 0.0);
                    }
                }
            }
        })
    }
}

impl ParticleSwarm {
    fn evolution(&self) -> Evolution {
        let &Self { particles: size, stall_iterations, tolerance, max_iterations } = self;
        Evolution { size, stall_iterations, tolerance, max_iterations }
    }
}
