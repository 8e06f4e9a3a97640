//! The stages by which a population passes from the prior φ to the posterior, through φ·Lᵗ.

use frfit_core::MethodError;
use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_numerics::linalg::real;

pub(crate) const MAX_STAGES: usize = 1000;

/// One rise of the likelihood's exponent.
pub(crate) struct Stage {
    pub(crate) exponent: f64,
    rise: f64,
    pub(crate) log_mean_weight: f64,
}

impl Stage {
    pub(crate) fn after(
        exponent: f64,
        log_likelihoods: &Array1<f64>,
        target_cov: f64,
    ) -> Result<Self, MethodError> {
        let mut finite: Array1<f64> =
            log_likelihoods.iter().copied().filter(|l| l.is_finite()).collect();
        let highest = finite.iter().copied().reduce(f64::max).ok_or_else(|| {
            MethodError::new("the sampler found no point where the likelihood is above zero")
        })?;
        finite -= highest;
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
        let mean_weight = (&finite * rise).exp().sum() / log_likelihoods.len() as f64;
        let exponent = if last { 1.0 } else { exponent + rise };
        Ok(Self { exponent, rise, log_mean_weight: rise * highest + mean_weight.ln() })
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
    pub(crate) fn moments(
        &self,
        points: &Array2<f64>,
        log_likelihoods: &Array1<f64>,
    ) -> (Array1<f64>, Array2<f64>) {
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
