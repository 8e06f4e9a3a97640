//! Adaptive Bayesian updating with subset simulation (aBUS-SuS; Betz, Papaioannou, Beck and Straub,
//! 2018).
//!
//! With a uniform variable p and ℓ the highest log-likelihood, the posterior is the prior given
//! that ln p + ℓ ≤ ln L. The rise ln L − ln p is therefore driven up level by level, each keeping a
//! fixed share of the population and regrowing it by conditional sampling, until the level is ℓ
//! itself, which is raised whenever a higher likelihood is met. The evidence is exp(ℓ) times the
//! product of the shares.

use frfit_core::ndarray::Axis;
use frfit_core::{
    ConfigError, MethodError, Random, Sampler, SamplerConfig, Samples, Seed, Target, register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::population::{LEAST_POPULATION, Population, require_moves};

const MAX_LEVELS: usize = 1000;
const BEST_ACCEPTANCE: f64 = 0.44;

/// Subset simulation (aBUS-SuS), the paper's reference method. It suits a posterior of any shape,
/// and many parameters.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Abus {
    /// The share of the samples, those of highest likelihood, from which each level grows the next.
    pub level_probability: f64,
    /// The Markov chain steps that each sample takes at each level.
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
        require_moves("moves", self.moves)?;
        Ok(Box::new(self.clone()))
    }
}

struct Levels<'a> {
    target: &'a dyn Target,
    population: Population,
    /// The highest log-likelihood met.
    highest: f64,
    /// The proposal's width, in deviations of the population.
    width: f64,
    random: Random,
}

impl Levels<'_> {
    /// Keeps the `share` of the members that rise highest above `level`, and regrows the rest from
    /// them. Returns the next level, and the share that has passed it.
    fn raise(&mut self, level: f64, share: f64) -> (f64, f64) {
        let size = self.population.size();
        // ln L − ln p of each member, with p drawn given that this is at least `level`.
        let rises = self
            .population
            .log_likelihoods
            .mapv(|value| value.max(level) - self.random.uniform().ln());
        let mut sorted: Vec<f64> = rises.iter().copied().filter(|rise| rise.is_finite()).collect();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let next = sorted[((share * size as f64) as usize).min(sorted.len() - 1)].min(self.highest);
        let seeds: Vec<usize> = (0..size).filter(|&row| rises[row] >= next).collect();
        let passed = seeds.len() as f64 / size as f64;
        self.population.regrow(seeds, &mut self.random);
        (next, passed)
    }

    /// One step of conditional sampling each, with p integrated out: the density is φ·min(L,
    /// exp(level)).
    fn advance(&mut self, level: f64, step: usize) -> Result<(), MethodError> {
        let points = &self.population.points;
        let widths =
            points.std_axis(Axis(0), 0.0).mapv(|spread| (self.width * spread).clamp(1e-12, 1.0));
        let moved =
            points * (1.0 - widths.pow2()).sqrt() + self.random.normals(points.dim()) * &widths;
        let offers = Population::at(moved, self.target)?;
        self.highest = self.highest.max(offers.highest());
        let gain = |_, offered: f64, present: f64| offered.min(level) - present.min(level);
        let accepted = self.population.accept(&offers, 0..offers.size(), &mut self.random, gain);
        let surplus = accepted.len() as f64 / offers.size() as f64 - BEST_ACCEPTANCE;
        self.width = (self.width * (surplus / (step as f64 + 1.0).sqrt()).exp()).min(3.0);
        Ok(())
    }

    /// Whether a ceiling at `level` cuts so little off the likelihood that it changes no figure.
    fn is_top(&self, level: f64) -> bool {
        let cut_off =
            self.population.log_likelihoods.mapv(|value| (value - level).max(0.0).exp_m1());
        cut_off.mean().is_some_and(|share| share < 1e-3) && level > self.highest - 1.0
    }
}

impl Sampler for Abus {
    fn sample(
        &self,
        target: &dyn Target,
        count: usize,
        seed: Seed,
    ) -> Result<Samples, MethodError> {
        let mut random = seed.random();
        let population = Population::of_prior(count.max(LEAST_POPULATION), target, &mut random)?;
        let mut levels =
            Levels { target, highest: population.highest(), population, width: 0.6, random };
        // Above a level h the probability is ∫ φ·min(L/exp(h), 1), which is the evidence/exp(h)
        // once h ≥ ℓ.
        let (mut level, mut log_probability) = (f64::NEG_INFINITY, 0.0);
        for _ in 0..MAX_LEVELS {
            let passed;
            (level, passed) = levels.raise(level, self.level_probability);
            log_probability += passed.ln();
            (0..self.moves).try_for_each(|step| levels.advance(level, step))?;
            if levels.is_top(level) {
                return Ok(levels.population.samples(count, log_probability + level));
            }
        }
        Err(MethodError::new(format!("aBUS did not reach the posterior in {MAX_LEVELS} levels")))
    }
}
