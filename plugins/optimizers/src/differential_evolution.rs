//! Differential evolution, current-to-p-best with binomial crossover: a member x is challenged by
//! x + F·(elite − x) + F·(a − b), for one of the best few and two random members.

use frfit_core::{
    ConfigError, MethodError, Objective, Optimizer, OptimizerConfig, Optimum, Search, Seed,
    register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::population::{Evolution, Population};

const CROSSOVER: f64 = 0.9;
/// F is drawn anew for each challenge from this range.
const WEIGHTS: (f64, f64) = (0.4, 1.0);
/// One in so many members is of the elite.
const ELITE_SHARE: usize = 4;

/// Differential evolution, which copes well with many peaks.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DifferentialEvolution {
    /// The size of the population.
    pub population: usize,
    /// It stops when the best value has risen by less than `tolerance` in this many generations.
    pub stall_iterations: usize,
    /// A relative rise of the best value by less than this counts as no progress.
    pub tolerance: f64,
    /// It stops after this many generations in any case.
    pub max_iterations: usize,
}

impl Default for DifferentialEvolution {
    fn default() -> Self {
        Self { population: 60, stall_iterations: 40, tolerance: 1e-6, max_iterations: 600 }
    }
}

register!(
    Optimizer,
    DifferentialEvolution,
    "differential_evolution",
    "{type: differential_evolution, population: 30}"
);

#[typetag::serde(name = "differential_evolution")]
impl OptimizerConfig for DifferentialEvolution {
    fn build(&self) -> Result<Box<dyn Optimizer>, ConfigError> {
        self.evolution().check("population", ELITE_SHARE)?;
        Ok(Box::new(self.clone()))
    }
}

impl Optimizer for DifferentialEvolution {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
    ) -> Result<Optimum, MethodError> {
        let size = self.population;
        let mut order = Vec::from_iter(0..size);
        self.evolution().maximize(objective, search, seed, |population, random| {
            let Population { members, values, challengers } = population;
            order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
            for i in 0..size {
                let elite = order[random.below(size / ELITE_SHARE)];
                let a = random.below(size);
                let b = random.below(size);
                let weight = WEIGHTS.0 + (WEIGHTS.1 - WEIGHTS.0) * random.uniform();
                let always = random.below(search.bounds.len());
                for (j, &(lower, upper)) in search.bounds.iter().enumerate() {
                    let change =
                        members[[elite, j]] - members[[i, j]] + members[[a, j]] - members[[b, j]];
                    let crossed = j == always || random.uniform() < CROSSOVER;
                    challengers[[i, j]] = (members[[i, j]]
                        + if crossed { weight * change } else { 0.0 })
                    .clamp(lower, upper);
                }
            }
        })
    }
}

impl DifferentialEvolution {
    fn evolution(&self) -> Evolution {
        let &Self { population: size, stall_iterations, tolerance, max_iterations } = self;
        Evolution { size, stall_iterations, tolerance, max_iterations }
    }
}
