//! Adaptive Bayesian updating with subset simulation (aBUS-SuS; Betz, Papaioannou, Beck and Straub, 2018).
//!
//! With a uniform variable p and ℓ the highest log-likelihood, the posterior is the prior given that
//! ln p + ℓ ≤ ln L. The rise ln L − ln p is therefore driven up level by level, each keeping a fixed
//! share of the population and regrowing it by conditional sampling, until the level is ℓ itself, which
//! is raised whenever a higher likelihood is met. The evidence is exp(ℓ) times the product of the shares.

use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_core::{
    ConfigError, MethodError, Random, Sampler, SamplerConfig, Samples, Seed, Target, register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const MAX_LEVELS: usize = 1000;
const LEAST_POPULATION: usize = 200;
const BEST_ACCEPTANCE: f64 = 0.44;

/// Subset simulation (aBUS-SuS), the paper's reference method: true to any shape, in many dimensions.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Abus {
    /// The share of the population that passes each level.
    pub level_probability: f64,
    /// The moves of each member per level.
    pub moves: usize,
}

impl Default for Abus {
    fn default() -> Self {
        Self { level_probability: 0.1, moves: 15 }
    }
}

register!(Sampler, Abus, "abus", "{type: abus, level_probability: 0.1}");

#[typetag::serde(name = "abus")]
impl SamplerConfig for Abus {
    fn build(&self) -> Result<Box<dyn Sampler>, ConfigError> {
        let usable = (0.01..=0.5).contains(&self.level_probability);
        ConfigError::require(
            usable,
            "level_probability",
            "from 0.01 to 0.5",
            self.level_probability,
        )?;
        ConfigError::require_count("moves", self.moves, 1, 10_000)?;
        Ok(Box::new(self.clone()))
    }
}

struct Population {
    points: Array2<f64>,
    log_likelihoods: Array1<f64>,
    /// The highest log-likelihood met.
    highest: f64,
    /// The proposal's width, in deviations of the population.
    width: f64,
    random: Random,
}

impl Population {
    /// ln L − ln p of each member, with p drawn given that this is at least `level`.
    fn rises(&mut self, level: f64) -> Array1<f64> {
        self.log_likelihoods.mapv(|likelihood| likelihood.max(level) - self.random.uniform().ln())
    }

    /// One step of conditional sampling each, with p integrated out: the density is φ·min(L, exp(level)).
    fn advance(&mut self, target: &dyn Target, level: f64, step: usize) -> Result<(), MethodError> {
        let widths = self
            .points
            .std_axis(Axis(0), 0.0)
            .mapv(|spread| (self.width * spread).clamp(1e-12, 1.0));
        let noise = crate::standard_normals(self.points.nrows(), widths.len(), &mut self.random);
        let proposals = &self.points * (1.0 - widths.pow2()).sqrt() + noise * &widths;
        let mut accepted = 0.0;
        for (row, likelihood) in target.log_likelihood(proposals.view())?.into_iter().enumerate() {
            self.highest = self.highest.max(likelihood);
            if !likelihood.is_nan()
                && self.random.uniform().ln()
                    < likelihood.min(level) - self.log_likelihoods[row].min(level)
            {
                self.points.row_mut(row).assign(&proposals.row(row));
                (self.log_likelihoods[row], accepted) = (likelihood, accepted + 1.0);
            }
        }
        let surplus = accepted / self.points.nrows() as f64 - BEST_ACCEPTANCE;
        self.width = (self.width * (surplus / (step as f64 + 1.0).sqrt()).exp()).min(3.0);
        Ok(())
    }
}

impl Sampler for Abus {
    fn sample(
        &self,
        target: &dyn Target,
        count: usize,
        seed: Seed,
    ) -> Result<Samples, MethodError> {
        let (mut random, size) = (seed.random(), count.max(LEAST_POPULATION));
        let points = crate::standard_normals(size, target.dimension(), &mut random);
        let log_likelihoods =
            target.log_likelihood(points.view())?.mapv(|value| value.max(f64::NEG_INFINITY));
        let highest = log_likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        if !highest.is_finite() {
            return Err(MethodError::new("the likelihood is zero at every first sample"));
        }
        let mut population = Population { points, log_likelihoods, highest, width: 0.6, random };
        // Above a level h the probability is ∫ φ·min(L/exp(h), 1), which is the evidence/exp(h) once h ≥ ℓ.
        let (mut level, mut log_probability) = (f64::NEG_INFINITY, 0.0);
        for _ in 0..MAX_LEVELS {
            let rises = population.rises(level);
            let mut sorted: Vec<f64> =
                rises.iter().copied().filter(|rise| rise.is_finite()).collect();
            sorted.sort_by(|a, b| b.total_cmp(a));
            let kept = ((self.level_probability * size as f64) as usize).min(sorted.len() - 1);
            level = sorted[kept].min(population.highest);
            let mut seeds: Vec<usize> = (0..size).filter(|&row| rises[row] >= level).collect();
            log_probability += (seeds.len() as f64 / size as f64).ln();
            population.random.shuffle(&mut seeds);
            let rows: Vec<usize> = seeds.iter().copied().cycle().take(size).collect();
            population.points = population.points.select(Axis(0), &rows);
            population.log_likelihoods = population.log_likelihoods.select(Axis(0), &rows);
            (0..self.moves).try_for_each(|step| population.advance(target, level, step))?;
            // A ceiling that cuts so little off the likelihood changes no figure.
            let cut_off =
                population.log_likelihoods.mapv(|value| (value - level).max(0.0).exp_m1()).mean();
            if cut_off.is_some_and(|share| share < 1e-3) && level > population.highest - 1.0 {
                let points = population.points.select(Axis(0), &Vec::from_iter(0..count));
                return Ok(Samples::new(points, log_probability + level));
            }
        }
        Err(MethodError::new(format!("aBUS did not reach the posterior in {MAX_LEVELS} levels")))
    }
}
