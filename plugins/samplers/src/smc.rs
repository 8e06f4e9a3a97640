//! Sequential Monte Carlo with Crank-Nicolson moves (Cotter, Roberts, Stuart and White, 2013).
//!
//! The stages are those of TMCMC. After resampling, with the population's mean m and covariance F·Fᵀ
//! and z = F⁻¹·(v − m), each member is offered z′ = √(1 − s²)·z + s·ξ. That leaves the population's
//! Gaussian unchanged, so s can stay at 1, and the samples independent, while the density is near to it.

use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_core::{
    ConfigError, MethodError, Random, Sampler, SamplerConfig, Samples, Seed, Target, register,
};
use frfit_numerics::linalg::real;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::stage::{MAX_STAGES, Stage};

const LEAST_POPULATION: usize = 200;
const LEAST_ACCEPTANCE: f64 = 0.35;

/// Sequential Monte Carlo: nearly independent samples in few evaluations, if there is one peak.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Smc {
    /// The most moves per member and stage. A stage ends sooner once the members are well mixed.
    pub max_moves: usize,
}

impl Default for Smc {
    fn default() -> Self {
        Self { max_moves: 12 }
    }
}

register!(Sampler, Smc, "smc", "{type: smc, max_moves: 12}");

#[typetag::serde(name = "smc")]
impl SamplerConfig for Smc {
    fn build(&self) -> Result<Box<dyn Sampler>, ConfigError> {
        ConfigError::require_count("max_moves", self.max_moves, 1, 10_000)?;
        Ok(Box::new(self.clone()))
    }
}

struct Population {
    points: Array2<f64>,
    log_likelihoods: Array1<f64>,
    /// s.
    width: f64,
    random: Random,
}

impl Population {
    /// Systematic resampling: each member is copied as often as its weight says, give or take one.
    fn resample(&mut self, stage: &Stage) {
        let (size, mut total) = (self.points.nrows(), self.random.uniform());
        let mut rows = Vec::new();
        for (row, &likelihood) in self.log_likelihoods.iter().enumerate() {
            total += stage.weight(likelihood);
            rows.resize((total as usize).max(rows.len()), row);
        }
        self.random.shuffle(&mut rows);
        let rows: Vec<usize> = rows.into_iter().cycle().take(size).collect();
        (self.points, self.log_likelihoods) =
            (self.points.select(Axis(0), &rows), self.log_likelihoods.select(Axis(0), &rows));
    }

    fn mix(
        &mut self,
        target: &dyn Target,
        stage: &Stage,
        max_moves: usize,
    ) -> Result<(), MethodError> {
        let (mean, factor) = stage.moments(&self.points, &self.log_likelihoods);
        self.resample(stage);
        let (size, dimension) = self.points.dim();
        let mut whitened =
            real::solve_lower(factor.view(), (&self.points - &mean).t()).reversed_axes();
        // What is left of the correlation between a member and its start.
        let mut memory = 1.0;
        for _ in 0..max_moves {
            let kept = (1.0 - self.width * self.width).sqrt();
            let offered = &whitened * kept
                + crate::standard_normals(size, dimension, &mut self.random) * self.width;
            let points = real::product(offered.view(), factor.t()) + &mean;
            let surplus = |points: &Array2<f64>, whitened: &Array2<f64>| {
                0.5 * (whitened.pow2() - points.pow2()).sum_axis(Axis(1))
            };
            let likelihoods = target.log_likelihood(points.view())?;
            let ratios = (&likelihoods - &self.log_likelihoods) * stage.exponent
                + surplus(&points, &offered)
                - surplus(&self.points, &whitened);
            let accepted: Vec<usize> =
                (0..size).filter(|&row| self.random.uniform().ln() < ratios[row]).collect();
            for &row in &accepted {
                self.points.row_mut(row).assign(&points.row(row));
                whitened.row_mut(row).assign(&offered.row(row));
                self.log_likelihoods[row] = likelihoods[row];
            }
            let rate = accepted.len() as f64 / size as f64;
            self.width = (self.width * (2.0 * (rate - LEAST_ACCEPTANCE)).exp()).min(1.0);
            memory *= 1.0 - rate * (1.0 - kept);
            if memory < 0.15 {
                break;
            }
        }
        Ok(())
    }
}

impl Sampler for Smc {
    fn sample(
        &self,
        target: &dyn Target,
        count: usize,
        seed: Seed,
    ) -> Result<Samples, MethodError> {
        let mut random = seed.random();
        let points =
            crate::standard_normals(count.max(LEAST_POPULATION), target.dimension(), &mut random);
        let mut population = Population {
            log_likelihoods: target.log_likelihood(points.view())?,
            points,
            width: 1.0,
            random,
        };
        let (mut exponent, mut log_evidence) = (0.0, 0.0);
        for _ in 0..MAX_STAGES {
            let stage = Stage::after(exponent, &population.log_likelihoods, 1.0)?;
            population.mix(target, &stage, self.max_moves)?;
            (exponent, log_evidence) = (stage.exponent, log_evidence + stage.log_mean_weight);
            if exponent >= 1.0 {
                return Ok(Samples::new(
                    population.points.select(Axis(0), &Vec::from_iter(0..count)),
                    log_evidence,
                ));
            }
        }
        Err(MethodError::new(format!("SMC did not reach the posterior in {MAX_STAGES} stages")))
    }
}
