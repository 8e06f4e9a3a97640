//! The baselines without sparse learning: all terms are kept, and fitted by least squares.

use frfit_core::{ConfigError, Problem, Surrogate, SurrogateConfig, register};
use frfit_samplers::Laplace;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::config::RpceSbl;
use super::fit::learner;
use super::setup::Estimator;
use crate::Basis;

/// A baseline: a ratio of two polynomials per observation, by least squares on Q·y − P.
///
/// P is the numerator, Q the denominator and y the solved response. Unlike `rpce_sbl` it keeps
/// every term, and so needs more solves than it has coefficients.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RpceLeastSquares {
    /// The highest degree of the numerator.
    pub numerator_degree: usize,
    /// The highest degree of the denominator.
    pub denominator_degree: usize,
    /// 1 truncates by total degree; a smaller value keeps fewer mixed terms.
    pub q_norm: f64,
    /// The variables of the polynomials.
    pub basis: Basis,
}

impl Default for RpceLeastSquares {
    fn default() -> Self {
        Self {
            numerator_degree: 2,
            denominator_degree: 2,
            q_norm: 1.0,
            basis: Basis::StandardNormal,
        }
    }
}

register!(
    Surrogate,
    RpceLeastSquares,
    "rpce_least_squares",
    "{type: rpce_least_squares, basis: physical}"
);

#[typetag::serde(name = "rpce_least_squares")]
impl SurrogateConfig for RpceLeastSquares {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        let Self { numerator_degree, denominator_degree, q_norm, basis } = *self;
        let sampler = Laplace::default().into();
        let options = RpceSbl {
            numerator_degree,
            denominator_degree,
            q_norm,
            basis,
            sampler,
            ..RpceSbl::default()
        };
        learner(&options, Estimator::LeastSquares, problem)
    }
}

/// A baseline: one polynomial per observation, by least squares. It cannot follow a resonance.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Pce {
    /// The highest degree.
    pub degree: usize,
    /// 1 truncates by total degree; a smaller value keeps fewer mixed terms.
    pub q_norm: f64,
    /// The variables of the polynomial.
    pub basis: Basis,
}

impl Default for Pce {
    fn default() -> Self {
        Self { degree: 3, q_norm: 1.0, basis: Basis::StandardNormal }
    }
}

register!(Surrogate, Pce, "pce", "{type: pce, degree: 3}");

#[typetag::serde(name = "pce")]
impl SurrogateConfig for Pce {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        let Self { degree, q_norm, basis } = *self;
        RpceLeastSquares { numerator_degree: degree, denominator_degree: 0, q_norm, basis }
            .build(problem)
            .map_err(|mut error| {
                error.path.iter_mut().for_each(|key| *key = key.replace("numerator_", ""));
                error
            })
    }
}
