//! Sparse Bayesian learning of one rational expansion (Algorithm 1 of the paper).
//!
//! Each iteration finds the denominator's mode, updates the precisions towards a maximum of the
//! evidence under Laplace's approximation, and prunes the terms whose precision has grown past a
//! threshold. Let θ = (μ, q*) and e = Υ·q* − Ψp·μ. A coefficient's own variance vᵢ is Σᵢᵢ or
//! [(−H)⁻¹]ᵢᵢ, and γᵢ = 1 − αᵢ·vᵢ. A numerator coefficient also inherits dᵢ = [Δᴴ·(−H)⁻¹·Δ]ᵢᵢ from
//! q. With Γ the numerator's sum of γᵢ and T = tr((−H)⁻¹·Oᴴ·O), the updates are
//!
//! ```text
//! direct:        αᵢ = 1/(|θᵢ|² + dᵢ + vᵢ)    β = N/(|e|² + T + Γ/β)
//! fixed point:   αᵢ = γᵢ/(|θᵢ|² + dᵢ)        β = (N − Γ)/(|e|² + T)
//! ```
//!
//! Both forms have the same fixed points. T needs no further matrix: β·T + Γ = Σ (γᵢ − αᵢ·dᵢ).

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis, concatenate, s};
use frfit_numerics::linalg::complex;

use super::config::{RpceSbl, UpdateRule};
use super::posterior::Posterior;

/// An error below 1e-13 of the values is rounding.
const HIGHEST_ERROR_PRECISION: f64 = 1e26;

/// So high that the unit prior only decides what the data leaves open.
const LEAST_SQUARES_PRECISION: f64 = 1e20;
const INVERSE_ITERATIONS: usize = 50;

/// One observation's training data.
pub(super) struct Regression {
    /// A triangular matrix with the Gram matrix of [Ψp, −Υ].
    design: Array2<Complex64>,
    /// Ψq.
    denominator_basis: Array2<Complex64>,
    numerator_terms: usize,
}

/// The hyperparameters of the terms that are left, and the estimate that goes with them.
#[derive(Clone)]
pub(super) struct State {
    /// The columns of [Ψp, −Υ] that are left, in rising order.
    pub(super) active: Vec<usize>,
    pub(super) precisions: Array1<f64>,
    pub(super) error_precision: f64,
    /// μ, then q*.
    pub(super) coefficients: Array1<Complex64>,
}

impl Regression {
    /// `values` should be of about unit size.
    pub(super) fn new(
        numerator_basis: ArrayView2<'_, f64>,
        denominator_basis: ArrayView2<'_, f64>,
        values: ArrayView1<'_, Complex64>,
    ) -> Self {
        let denominator_basis = denominator_basis.mapv(Complex64::from);
        let weighted = -&denominator_basis * values.insert_axis(Axis(1));
        let mut design = concatenate![Axis(1), numerator_basis.mapv(Complex64::from), weighted];
        if design.nrows() > design.ncols() {
            design = complex::triangular_factor(design.view());
        }
        Self { design, denominator_basis, numerator_terms: numerator_basis.ncols() }
    }

    /// All terms, of unit prior variance, and a constant denominator.
    pub(super) fn initial_state(&self, error_precision: f64) -> State {
        let count = self.design.ncols();
        let mut state = State {
            active: (0..count).collect(),
            precisions: Array1::ones(count),
            error_precision,
            coefficients: Array1::zeros(count),
        };
        // The covariance's column of the constant term: the likeliest q with q₀ = 1.
        let root = self.posterior(&state).root;
        state.coefficients = root.dot(&root.row(self.numerator_terms).mapv(|entry| entry.conj()));
        state
    }

    /// The unit q, and the p, that minimise |e|²; the shortest ones where many do. β is from the
    /// residual, and only serves the draws.
    pub(super) fn least_squares(&self) -> State {
        let mut state = self.initial_state(LEAST_SQUARES_PRECISION);
        let first = self.numerator_terms;
        let posterior = self.posterior(&state);
        let inverse = complex::adjoint(posterior.root.slice(s![first.., first..]));
        // Inverse iteration finds the smallest singular vector.
        for _ in 0..INVERSE_ITERATIONS {
            let next = posterior.coefficients(&inverse.dot(&state.coefficients.slice(s![first..])));
            state.coefficients =
                &next / next.slice(s![first..]).iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        }
        let misfit: f64 =
            self.design.dot(&state.coefficients).iter().map(Complex64::norm_sqr).sum();
        let spare = (self.denominator_basis.nrows() + 1).saturating_sub(state.active.len());
        state.error_precision = (spare.max(1) as f64 / misfit).min(LEAST_SQUARES_PRECISION);
        state
    }

    fn first_of_denominator(&self, state: &State) -> usize {
        state.active.partition_point(|&column| column < self.numerator_terms)
    }

    pub(super) fn posterior(&self, state: &State) -> Posterior {
        let denominator_terms: Vec<usize> = state
            .active
            .iter()
            .filter_map(|column| column.checked_sub(self.numerator_terms))
            .collect();
        Posterior::new(
            self.design.select(Axis(1), &state.active).view(),
            self.denominator_basis.select(Axis(1), &denominator_terms).view(),
            state.precisions.view(),
            state.error_precision,
        )
    }

    /// Iterates from `state` until the precisions settle. The result's coefficients are the mode
    /// at its precisions.
    pub(super) fn learn(&self, mut state: State, options: &RpceSbl) -> State {
        let mut variances = self.find_mode(&mut state);
        for _ in 0..options.max_iterations {
            let mut next = state.clone();
            let change = self.update(&mut next, variances, options.update);
            let pruned = self.prune(&mut next, options.prune_above);
            variances = self.find_mode(&mut next);
            if !next.is_finite() {
                break;
            }
            state = next;
            if change < options.tolerance && !pruned {
                break;
            }
        }
        state
    }

    /// Moves the coefficients to the mode, and returns their variances.
    ///
    /// The model is unchanged if all coefficients grow by a factor and all precisions fall by its
    /// square. That freedom is used to give q unit length, which the pruning threshold relies on.
    fn find_mode(&self, state: &mut State) -> [Array1<f64>; 2] {
        let posterior = self.posterior(state);
        let first = posterior.numerator_terms();
        let mode = posterior.coefficients(&posterior.mode(state.coefficients.slice(s![first..])));
        let squared_length: f64 = mode.slice(s![first..]).iter().map(Complex64::norm_sqr).sum();
        state.coefficients = mode / squared_length.sqrt();
        state.precisions *= squared_length;
        state.error_precision *= squared_length;
        posterior.variances().map(|part| part / squared_length)
    }

    /// Applies the three updates, and returns the largest change of a precision's logarithm.
    fn update(
        &self,
        state: &mut State,
        [own, inherited]: [Array1<f64>; 2],
        rule: UpdateRule,
    ) -> f64 {
        let points = self.denominator_basis.nrows() as f64;
        let errors = self.design.select(Axis(1), &state.active).dot(&state.coefficients);
        let misfit: f64 = errors.iter().map(Complex64::norm_sqr).sum();
        let determined = (1.0 - &state.precisions * &own).mapv(|gamma| gamma.max(f64::EPSILON));
        let by_numerator = determined.slice(s![..self.first_of_denominator(state)]).sum();
        let by_denominator =
            (determined.sum() - by_numerator - state.precisions.dot(&inherited)).max(0.0);
        let misfit = misfit + by_denominator / state.error_precision;
        let squares = state.coefficients.mapv(|coefficient| coefficient.norm_sqr()) + inherited;
        let (precisions, error_precision) = match rule {
            UpdateRule::Direct => {
                ((squares + own).recip(), points / (misfit + by_numerator / state.error_precision))
            }
            // A numerator that can pass through every point says nothing about β.
            UpdateRule::FixedPoint if points - by_numerator < 1e-9 => {
                (determined / squares, state.error_precision)
            }
            UpdateRule::FixedPoint => (determined / squares, (points - by_numerator) / misfit),
        };
        let precisions = precisions.mapv(|precision| precision.min(HIGHEST_ERROR_PRECISION));
        let error_precision = error_precision.min(HIGHEST_ERROR_PRECISION);
        let changes = (&precisions / &state.precisions)
            .into_iter()
            .chain([error_precision / state.error_precision]);
        let change = changes.map(|ratio| ratio.ln().abs()).fold(0.0, f64::max);
        (state.precisions, state.error_precision) = (precisions, error_precision);
        change
    }

    /// Drops the terms above `threshold`, but for the strongest one of P and of Q.
    fn prune(&self, state: &mut State, threshold: f64) -> bool {
        let first = self.first_of_denominator(state);
        let strongest = [0..first, first..state.active.len()].map(|terms| {
            terms.min_by(|&a, &b| state.precisions[a].total_cmp(&state.precisions[b]))
        });
        let keep =
            |&term: &usize| state.precisions[term] < threshold || strongest.contains(&Some(term));
        let kept: Vec<usize> = (0..state.active.len()).filter(keep).collect();
        let pruned = kept.len() < state.active.len();
        state.active = kept.iter().map(|&term| state.active[term]).collect();
        state.precisions = state.precisions.select(Axis(0), &kept);
        state.coefficients = state.coefficients.select(Axis(0), &kept);
        pruned
    }
}

impl State {
    fn is_finite(&self) -> bool {
        self.precisions.iter().chain([&self.error_precision]).all(|precision| precision.is_normal())
            && self.coefficients.iter().all(|coefficient| coefficient.is_finite())
    }
}

#[cfg(test)]
mod tests;
mod warm_start;
