//! Draws from the target's Gaussian approximation N(m, F·Fᵀ), whose evidence is
//! L(m)·exp(−|m|²/2)·|det F|.

use frfit_core::ndarray::Axis;
use frfit_core::{
    ConfigError, MethodError, Sampler, SamplerConfig, Samples, Seed, Target, register,
};
use frfit_numerics::linalg::real;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Laplace's approximation: a Gaussian about the posterior's peak. It is fast, but misses skewness
/// and further peaks.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Laplace {}

register!(Sampler, Laplace, "laplace", "{type: laplace}");

#[typetag::serde(name = "laplace")]
impl SamplerConfig for Laplace {
    fn build(&self) -> Result<Box<dyn Sampler>, ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

impl Sampler for Laplace {
    fn sample(
        &self,
        target: &dyn Target,
        count: usize,
        seed: Seed,
    ) -> Result<Samples, MethodError> {
        let gaussian = target.laplace().ok_or_else(|| {
            MethodError::new(
                "the `laplace` sampler needs a density whose mode is known; use `tmcmc`",
            )
        })?;
        let normals = seed.random().normals((count, target.dimension()));
        let points = real::product(normals.view(), gaussian.factor.t()) + &gaussian.mean;
        let log_evidence = target.log_likelihood(gaussian.mean.view().insert_axis(Axis(0)))?[0]
            - 0.5 * gaussian.mean.dot(&gaussian.mean)
            + gaussian.factor.diag().abs().ln().sum();
        Ok(Samples::new(points, log_evidence))
    }
}
