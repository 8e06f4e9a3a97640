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

use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_core::{
    ConfigError, MethodError, Random, Sampler, SamplerConfig, Samples, Seed, Target, register,
};
use frfit_numerics::linalg::real;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::stage::{MAX_STAGES, Stage};

const MOVES_PER_ADAPTATION: usize = 100;
/// No member makes more than this multiple of the mean number of moves.
const MOST_MOVES: usize = 10;

/// Transitional Markov chain Monte Carlo: slower than `laplace`, but true to any shape.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Tmcmc {
    /// The least size of the population, for when few samples are wanted.
    pub population: usize,
    /// The moves per member that each stage discards.
    pub burn_in: usize,
    /// The coefficient of variation of the weights; a smaller one gives more stages.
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
        ConfigError::require_count("burn_in", self.burn_in, 1, 10_000)?;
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
        let points =
            crate::standard_normals(count.max(self.population), target.dimension(), &mut random);
        let mut chains = Chains {
            log_likelihoods: target.log_likelihood(points.view())?,
            scale: 2.4 / (target.dimension() as f64).sqrt(),
            target,
            points,
            random,
        };
        let (mut exponent, mut log_evidence) = (0.0, 0.0);
        for _ in 0..MAX_STAGES {
            let stage = Stage::after(exponent, &chains.log_likelihoods, self.target_cov)?;
            chains.advance(&stage, self.burn_in)?;
            (exponent, log_evidence) = (stage.exponent, log_evidence + stage.log_mean_weight);
            if exponent >= 1.0 {
                let mut rows: Vec<usize> = (0..chains.points.nrows()).collect();
                chains.random.shuffle(&mut rows);
                return Ok(Samples::new(
                    chains.points.select(Axis(0), &rows[..count]),
                    log_evidence,
                ));
            }
        }
        Err(MethodError::new(format!("TMCMC did not reach the posterior in {MAX_STAGES} stages")))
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
    points: Array2<f64>,
    log_likelihoods: Array1<f64>,
    scale: f64,
    random: Random,
}

impl Chains<'_> {
    /// Moves the members until their clocks pass the burn-in, and replaces them by the last moves.
    fn advance(&mut self, stage: &Stage, burn_in: usize) -> Result<(), MethodError> {
        let (size, dimension) = self.points.dim();
        let (factor, end) =
            (stage.moments(&self.points, &self.log_likelihoods).1, burn_in as f64 + 1.0);
        let mut clocks = self.log_likelihoods.mapv(|l| stage.wait(l, &mut self.random));
        let (mut samples, mut moves) = (Array2::zeros((0, dimension)), Vec::new());
        let (mut tried, mut accepted, mut adaptations) = (0, 0, 1.0f64);
        for _ in 0..MOST_MOVES * (burn_in + 1) {
            let due: Vec<usize> = (0..size).filter(|&member| clocks[member] < end).collect();
            if due.is_empty() {
                break;
            }
            accepted += self.metropolis(&due, &factor, stage.exponent)?;
            tried += due.len();
            for member in due {
                // Twice the time that `size` moves take on average, so that there are enough.
                if clocks[member] > end - 2.0 {
                    moves.push((clocks[member], samples.nrows(), self.log_likelihoods[member]));
                    samples.push_row(self.points.row(member)).expect("rows are equally long");
                }
                clocks[member] += stage.wait(self.log_likelihoods[member], &mut self.random);
            }
            if tried >= MOVES_PER_ADAPTATION {
                let excess = accepted as f64 / tried as f64 - (0.21 / dimension as f64 + 0.23);
                self.scale *= (excess / adaptations.sqrt()).exp();
                (tried, accepted, adaptations) = (0, 0, adaptations + 1.0);
            }
        }
        moves.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (member, &(_, row, log_likelihood)) in moves.iter().cycle().take(size).enumerate() {
            self.points.row_mut(member).assign(&samples.row(row));
            self.log_likelihoods[member] = log_likelihood;
        }
        Ok(())
    }

    /// One step of each of `members`. Returns how many were accepted.
    fn metropolis(
        &mut self,
        members: &[usize],
        factor: &Array2<f64>,
        exponent: f64,
    ) -> Result<usize, MethodError> {
        let normals = crate::standard_normals(members.len(), factor.nrows(), &mut self.random);
        let mut proposals = real::product(normals.view(), factor.t()) * self.scale;
        for (mut proposal, &member) in proposals.rows_mut().into_iter().zip(members) {
            proposal += &self.points.row(member);
        }
        let log_likelihoods = self.target.log_likelihood(proposals.view())?;
        let mut accepted = 0;
        for ((proposal, &member), likelihood) in
            proposals.rows().into_iter().zip(members).zip(log_likelihoods)
        {
            let mut current = self.points.row_mut(member);
            let log_ratio = exponent * (likelihood - self.log_likelihoods[member])
                - 0.5 * (proposal.dot(&proposal) - current.dot(&current));
            if self.random.uniform().ln() < log_ratio {
                current.assign(&proposal);
                self.log_likelihoods[member] = likelihood;
                accepted += 1;
            }
        }
        Ok(accepted)
    }
}
