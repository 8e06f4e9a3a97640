//! The stages by which a population passes from the prior φ to the posterior, through φ·Lᵗ.

use frfit_core::MethodError;
use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_numerics::linalg::real;

use crate::population::Population;

const MAX_STAGES: usize = 1000;

/// Lets `advance` carry `population` through each stage, and returns the logarithm of the evidence.
/// The weights of a stage have the coefficient of variation `target_cov` at most.
pub(crate) fn temper(
    population: &mut Population,
    target_cov: f64,
    mut advance: impl FnMut(&mut Population, &Stage) -> Result<(), MethodError>,
) -> Result<f64, MethodError> {
    let (mut exponent, mut log_evidence) = (0.0, 0.0);
    for _ in 0..MAX_STAGES {
        let stage = Stage::after(exponent, population, target_cov);
        advance(population, &stage)?;
        exponent = stage.exponent;
        log_evidence += stage.log_mean_weight;
        if exponent >= 1.0 {
            return Ok(log_evidence);
        }
    }
    Err(MethodError::new(format!("the sampler did not reach the posterior in {MAX_STAGES} stages")))
}

/// One rise of the likelihood's exponent.
pub(crate) struct Stage {
    pub(crate) exponent: f64,
    rise: f64,
    log_mean_weight: f64,
}

impl Stage {
    fn after(exponent: f64, population: &Population, target_cov: f64) -> Self {
        let highest = population.highest();
        let finite = population.log_likelihoods.iter().filter(|value| value.is_finite());
        let finite: Array1<f64> = finite.map(|value| value - highest).collect();
        let too_uneven = |rise: f64| {
            let weights = (&finite * rise).exp();
            weights.std(0.0) * weights.len() as f64 > target_cov * weights.sum()
        };
        let mut rise = 1.0 - exponent;
        let last = !too_uneven(rise);
        if !last {
            while too_uneven(rise) {
                rise *= 0.5;
            }
            let mut too_far = 2.0 * rise;
            for _ in 0..6 {
                let middle = 0.5 * (rise + too_far);
                *(if too_uneven(middle) { &mut too_far } else { &mut rise }) = middle;
            }
        }
        let mean_weight = (&finite * rise).exp().sum() / population.size() as f64;
        let exponent = if last { 1.0 } else { exponent + rise };
        Self { exponent, rise, log_mean_weight: rise * highest + mean_weight.ln() }
    }

    /// The weight of a member, relative to the mean.
    pub(crate) fn weight(&self, log_likelihood: f64) -> f64 {
        if log_likelihood.is_finite() {
            (self.rise * log_likelihood - self.log_mean_weight).exp()
        } else {
            0.0
        }
    }

    /// The weighted mean of the population, and the lower Cholesky factor of its covariance.
    pub(crate) fn moments(&self, population: &Population) -> (Array1<f64>, Array2<f64>) {
        let Population { points, log_likelihoods } = population;
        let weights = log_likelihoods.mapv(|l| self.weight(l) / points.nrows() as f64);
        let mean = weights.dot(points);
        let centred = (points - &mean) * weights.sqrt().insert_axis(Axis(1));
        let mut covariance = real::product(centred.t(), centred.view());
        // A population too small for its dimension must still be able to move in every direction.
        let shrinkage = (covariance.nrows() as f64 / points.nrows() as f64).powi(2);
        covariance
            .diag_mut()
            .mapv_inplace(|variance| variance * (1.0 + shrinkage) + f64::MIN_POSITIVE);
        (
            mean,
            real::cholesky(covariance.view())
                .unwrap_or_else(|| Array2::from_diag(&covariance.diag().sqrt())),
        )
    }
}
