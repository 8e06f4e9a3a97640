//! What all fits of a run share: the options, the polynomials and the sampler.

use frfit_core::ndarray::Array2;
use frfit_core::{ConfigError, Points, Problem, Sampler};

use super::basis::Polynomials;
use super::config::RpceSbl;
use crate::variables::Variables;

/// How the coefficients are found.
#[derive(Clone, Copy)]
pub(super) enum Estimator {
    SparseBayesian,
    LeastSquares,
}

pub(super) struct Setup {
    pub(super) options: RpceSbl,
    pub(super) estimator: Estimator,
    pub(super) polynomials: Polynomials,
    pub(super) variables: Variables,
    pub(super) numerator_terms: usize,
    pub(super) denominator_terms: usize,
    pub(super) sampler: Box<dyn Sampler>,
}

impl Setup {
    pub(super) fn new(
        options: &RpceSbl,
        estimator: Estimator,
        problem: &Problem,
    ) -> Result<Self, ConfigError> {
        options.check()?;
        let polynomials = options.polynomials(problem)?;
        Ok(Self {
            numerator_terms: polynomials.count_up_to(options.numerator_degree),
            denominator_terms: polynomials.count_up_to(options.denominator_degree),
            polynomials,
            variables: Variables::new(options.basis, problem.space()),
            sampler: options.sampler.build().map_err(|error| error.at("sampler"))?,
            options: options.clone(),
            estimator,
        })
    }

    pub(super) fn basis_at(&self, points: Points<'_>) -> Array2<f64> {
        self.polynomials.evaluate(self.variables.at(points).view())
    }
}
