//! The options of `rpce_sbl`.

use frfit_core::{Choice, ConfigError, Problem, SamplerConfig, register};
use frfit_samplers::Tmcmc;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::basis::Polynomials;
use crate::variables::Basis;

const HIGHEST_DEGREE: usize = 50;
/// The square complex matrices of its size that one observation's fit keeps, and that working on
/// it needs besides.
const KEPT_MATRICES: f64 = 1.5;
const WORKING_MATRICES: f64 = 16.0;

/// How each iteration re-estimates the precisions. Both rules have the same fixed points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum UpdateRule {
    /// The rule of the paper's Algorithm 1. It converges slowly, and so prunes little.
    Direct,
    /// The rule of the paper's appendices, which needs fewer iterations and prunes more.
    FixedPoint,
}

/// The paper's surrogate: a ratio of two polynomials per observation, by sparse Bayesian learning.
///
/// It is a rational polynomial chaos expansion (RPCE). Each coefficient has a normal prior whose
/// precision (inverse variance) is learnt from the solves. A term that they do not need gets an
/// ever higher precision, and is dropped ("pruned").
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
    /// Draws the denominator's coefficients from their posterior, for an acquisition that averages
    /// over random surrogates.
    pub sampler: Choice<dyn SamplerConfig>,
    /// Whether a drawn surrogate includes the error that the fit leaves, besides the uncertainty of
    /// its coefficients.
    pub surrogate_error: bool,
    /// How the precisions are re-estimated. The paper uses `direct`.
    pub update: UpdateRule,
    /// The precision (inverse variance) of the fit's error that learning starts from, for responses
    /// scaled to unit size. A low one takes detail for noise, and prunes too much.
    pub initial_precision: f64,
    /// A term is dropped when its precision exceeds this, the denominator's coefficients having
    /// unit length.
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
    pub(super) fn check(&self) -> Result<(), ConfigError> {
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

    pub(super) fn polynomials(&self, problem: &Problem) -> Result<Polynomials, ConfigError> {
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
