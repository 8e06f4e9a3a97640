//! The options of `rpce_sbl`.

use std::sync::Arc;

use frfit_core::{
    Choice, ConfigError, Problem, SamplerConfig, Surrogate, SurrogateConfig, register,
};
use frfit_samplers::Tmcmc;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::basis::Polynomials;
use super::fit::{Estimator, Learner, Setup};
use super::sbl::UpdateRule;
use crate::variables::{Basis, Variables};

const HIGHEST_DEGREE: usize = 50;
/// The square complex matrices of its size that one observation's fit keeps, and that working on
/// it needs besides.
const KEPT_MATRICES: f64 = 1.5;
const WORKING_MATRICES: f64 = 16.0;

/// The paper's surrogate: a ratio of two polynomials per observation, by sparse Bayesian learning.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct RpceSbl {
    /// The highest degree of the numerator.
    pub numerator_degree: usize,
    /// The highest degree of the denominator.
    pub denominator_degree: usize,
    /// 1 truncates by total degree; a smaller value (hyperbolic truncation) keeps fewer mixed
    /// terms.
    pub q_norm: f64,
    /// The variables of the polynomials.
    pub basis: Basis,
    /// How the denominator's coefficients are drawn.
    pub sampler: Choice<dyn SamplerConfig>,
    /// Whether draws include the surrogate's own error.
    pub surrogate_error: bool,
    /// The form of the hyperparameter updates.
    pub update: UpdateRule,
    /// The error precision that learning starts from, for values of unit size.
    pub initial_precision: f64,
    /// A term whose precision exceeds this is pruned.
    pub prune_above: f64,
    /// Learning ends when no precision's logarithm changes by more than this.
    pub tolerance: f64,
    /// Learning ends after this many iterations in any case.
    pub max_iterations: usize,
    /// Whether learning starts from the previous step's fit, and takes back pruned terms that the
    /// new solve calls for. The paper starts afresh.
    pub warm_start: bool,
    /// A basis whose fits need more memory than this, in GB, is refused.
    pub max_memory_gb: f64,
}

impl Default for RpceSbl {
    fn default() -> Self {
        Self {
            numerator_degree: 2,
            denominator_degree: 2,
            q_norm: 1.0,
            basis: Basis::StandardNormal,
            sampler: Tmcmc::default().into(),
            surrogate_error: true,
            update: UpdateRule::FixedPoint,
            initial_precision: 1e8,
            prune_above: 1e14,
            tolerance: 1e-2,
            max_iterations: 100,
            warm_start: false,
            max_memory_gb: 4.0,
        }
    }
}

register!(
    Surrogate,
    RpceSbl,
    "rpce_sbl",
    "{type: rpce_sbl, numerator_degree: 2, denominator_degree: 2, basis: physical, sampler: \
     {type: tmcmc}}"
);

impl RpceSbl {
    fn check(&self) -> Result<(), ConfigError> {
        ConfigError::require_count("numerator_degree", self.numerator_degree, 0, HIGHEST_DEGREE)?;
        ConfigError::require_count(
            "denominator_degree",
            self.denominator_degree,
            0,
            HIGHEST_DEGREE,
        )?;
        ConfigError::require(
            (0.1..=1.0).contains(&self.q_norm),
            "q_norm",
            "from 0.1 to 1",
            self.q_norm,
        )?;
        ConfigError::require_positive("initial_precision", self.initial_precision)?;
        ConfigError::require_positive("prune_above", self.prune_above)?;
        ConfigError::require_positive("tolerance", self.tolerance)?;
        ConfigError::require_positive("max_memory_gb", self.max_memory_gb)
    }

    fn polynomials(&self, problem: &Problem) -> Result<Polynomials, ConfigError> {
        let dimension = problem.space().dimension();
        let outputs = problem.measurements().values().len();
        let bytes_per_entry = 16.0 * (KEPT_MATRICES * outputs as f64 + WORKING_MATRICES);
        let limit = (self.max_memory_gb * 1e9 / bytes_per_entry).sqrt().min(1e6) as usize;
        let (top, bottom) = (self.numerator_degree, self.denominator_degree);
        let fits = |all: &Polynomials| all.count_up_to(top) + all.count_up_to(bottom) <= limit;
        Polynomials::new(dimension, top.max(bottom), self.q_norm, limit).filter(fits).ok_or_else(
            || {
                ConfigError::new(format!(
                    "the basis is too large for memory: with {dimension} parameters it has more than {limit} \
                 terms, which for {outputs} observations need more than {} GB",
                    self.max_memory_gb
                ))
                .help(
                    "lower the degrees or `q_norm`, or use fewer observations; `rpce_sbl` also \
                     has `max_memory_gb`",
                )
                .at(if top >= bottom {
                    "numerator_degree"
                } else {
                    "denominator_degree"
                })
            },
        )
    }
}

#[typetag::serde(name = "rpce_sbl")]
impl SurrogateConfig for RpceSbl {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        self.learner(problem, Estimator::SparseBayesian)
    }
}

impl RpceSbl {
    pub(super) fn learner(
        &self,
        problem: &Problem,
        estimator: Estimator,
    ) -> Result<Box<dyn Surrogate>, ConfigError> {
        self.check()?;
        let polynomials = self.polynomials(problem)?;
        Ok(Box::new(Learner(Arc::new(Setup {
            numerator_terms: polynomials.count_up_to(self.numerator_degree),
            denominator_terms: polynomials.count_up_to(self.denominator_degree),
            polynomials,
            variables: Variables::new(self.basis, problem.space()),
            sampler: self.sampler.build().map_err(|error| error.at("sampler"))?,
            options: self.clone(),
            estimator,
        }))))
    }
}
