//! Transitional Markov chain Monte Carlo (Ching and Chen, 2007).
//!
//! A population passes from the prior φ to the posterior through the densities φ·Lᵗ. Each stage
//! raises t as far as keeps the coefficient of variation of the weights w = L^Δt at its target. The
//! evidence is the product of the stages' mean weights. Members are picked in proportion to their
//! weights and moved by a Metropolis step, and each move yields a sample.
//!
//! The improvements of Betz, Papaioannou and Straub (2016) are in: a member's weight is updated
//! after each move, a stage starts with a burn-in, and the proposal's scale is steered to an
//! acceptance rate of 0.21/d + 0.23.
//!
//! Picking in proportion to current weights is the same as giving each member a clock that rings at
//! the rate w. The members are then independent, and their likelihoods are computed in batches.

use frfit_core::ndarray::{Array2, aview1};
use frfit_core::{
    ConfigError, MethodError, Random, Sampler, SamplerConfig, Samples, Seed, Target, register,
};
use frfit_numerics::linalg::real;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::population::{Population, require_moves};
use crate::stage::{Stage, temper};

const MOVES_PER_ADAPTATION: usize = 100;
/// No member makes more than this multiple of the mean number of moves.
const MOST_MOVES: usize = 10;

/// Transitional Markov chain Monte Carlo: moves samples to the posterior in stages. It is slower
/// than `laplace`, but suits any shape.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Tmcmc {
    /// The least number of samples that it works with, even if fewer are asked for.
    pub population: usize,
    /// The Markov chain steps per sample that each stage discards before it keeps any.
    pub burn_in: usize,
    /// How uneven the samples' weights may be within a stage, as their coefficient of variation. A
    /// smaller value gives more stages.
    pub target_cov: f64,
}

impl Default for Tmcmc {
    fn default() -> Self {
        Self { population: 100, burn_in: 15, target_cov: 1.0 }
    }
}

register!(Sampler, Tmcmc, "tmcmc", "{type: tmcmc, burn_in: 15}");

#[typetag::serde(name = "tmcmc")]
impl SamplerConfig for Tmcmc {
    fn build(&self) -> Result<Box<dyn Sampler>, ConfigError> {
        ConfigError::require_count("population", self.population, 10, 1_000_000)?;
        require_moves("burn_in", self.burn_in)?;
        let usable = (0.05..=3.0).contains(&self.target_cov);
        ConfigError::require(usable, "target_cov", "from 0.05 to 3", self.target_cov)?;
        Ok(Box::new(self.clone()))
    }
}

impl Sampler for Tmcmc {
    fn sample(
        &self,
        target: &dyn Target,
        count: usize,
        seed: Seed,
    ) -> Result<Samples, MethodError> {
        let mut random = seed.random();
        let mut population = Population::of_prior(count.max(self.population), target, &mut random)?;
        let scale = 2.4 / (target.dimension() as f64).sqrt();
        let mut chains = Chains { target, burn_in: self.burn_in, scale, random };
        let log_evidence = temper(&mut population, self.target_cov, |members, stage| {
            chains.advance(members, stage)
        })?;
        population.regrow((0..population.size()).collect(), &mut chains.random);
        Ok(population.samples(count, log_evidence))
    }
}

impl Stage {
    /// The time until a member's next move.
    fn wait(&self, log_likelihood: f64, random: &mut Random) -> f64 {
        -random.uniform().ln() / self.weight(log_likelihood)
    }
}

struct Chains<'a> {
    target: &'a dyn Target,
    burn_in: usize,
    scale: f64,
    random: Random,
}

impl Chains<'_> {
    /// Moves the members until their clocks pass the burn-in, and replaces them by the last moves.
    fn advance(&mut self, population: &mut Population, stage: &Stage) -> Result<(), MethodError> {
        let (size, dimension) = population.points.dim();
        let (_, factor) = stage.moments(population);
        let end = self.burn_in as f64 + 1.0;
        let mut clocks =
            population.log_likelihoods.mapv(|value| stage.wait(value, &mut self.random));
        let (mut visited, mut moves) = (Vec::new(), Vec::new());
        let (mut tried, mut accepted, mut adaptations) = (0, 0, 1.0f64);
        for _ in 0..MOST_MOVES * (self.burn_in + 1) {
            let due: Vec<usize> = (0..size).filter(|&member| clocks[member] < end).collect();
            if due.is_empty() {
                break;
            }
            accepted += self.metropolis(population, &due, &factor, stage.exponent)?;
            tried += due.len();
            for member in due {
                let log_likelihood = population.log_likelihoods[member];
                // Twice the time that `size` moves take on average, so that there are enough.
                if clocks[member] > end - 2.0 {
                    moves.push((clocks[member], visited.len(), log_likelihood));
                    visited.extend(population.points.row(member));
                }
                clocks[member] += stage.wait(log_likelihood, &mut self.random);
            }
            if tried >= MOVES_PER_ADAPTATION {
                let excess = accepted as f64 / tried as f64 - (0.21 / dimension as f64 + 0.23);
                self.scale *= (excess / adaptations.sqrt()).exp();
                (tried, accepted, adaptations) = (0, 0, adaptations + 1.0);
            }
        }
        moves.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (member, &(_, start, log_likelihood)) in moves.iter().cycle().take(size).enumerate() {
            population.replace(member, (aview1(&visited[start..][..dimension]), log_likelihood));
        }
        Ok(())
    }

    /// One step of each of `members`. Returns how many were accepted.
    fn metropolis(
        &mut self,
        population: &mut Population,
        members: &[usize],
        factor: &Array2<f64>,
        exponent: f64,
    ) -> Result<usize, MethodError> {
        const ROW_MAJOR: &str = "points are row-major";
        let dimension = factor.nrows();
        let mut points =
            real::product(self.random.normals((members.len(), dimension)).view(), factor.t());
        let starts = population.points.as_slice().expect(ROW_MAJOR);
        let mut prior_gains = vec![0.0; members.len()];
        let rows = points.as_slice_mut().expect(ROW_MAJOR).chunks_exact_mut(dimension);
        for ((point, &member), gain) in rows.zip(members).zip(&mut prior_gains) {
            let start = &starts[member * dimension..][..dimension];
            point.iter_mut().zip(start).for_each(|(x, start)| *x = start + self.scale * *x);
            let (start, point) = (aview1(start), aview1(point));
            *gain = 0.5 * (start.dot(&start) - point.dot(&point));
        }
        let offers = Population::at(points, self.target)?;
        let gain = |row: usize, offered: f64, present: f64| {
            exponent * (offered - present) + prior_gains[row]
        };
        Ok(population.accept(&offers, members.iter().copied(), &mut self.random, gain).len())
    }
}
