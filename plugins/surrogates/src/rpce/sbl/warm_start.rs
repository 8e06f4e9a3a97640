//! Learning from the previous step's terms, denominator and error, with pruned terms taken back.
//!
//! The test is that of Tipping and Faul (2003), under Laplace's approximation. Let g be the slope
//! of the log-posterior in a pruned coefficient at zero, and s its curvature once the other
//! coefficients have adapted. The term raises the evidence if |g|² > s, most at the precision
//! s²/(|g|² − s).

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, ArrayView1, Axis, s};
use frfit_numerics::linalg::complex;

use super::{Regression, RpceSbl, State};

const MOST_ROUNDS: usize = 4;
/// Terms that barely pass the test would be pruned again, slowly.
const MARGIN: f64 = 1.5;

impl Regression {
    /// As [`learn`](Self::learn), from the fit to values that were smaller by the factor `growth`.
    pub(in crate::rpce) fn learn_from(
        &self,
        previous: &State,
        growth: f64,
        options: &RpceSbl,
    ) -> State {
        let mut state = previous.clone();
        let first = self.first_of_denominator(previous);
        state.coefficients.slice_mut(s![..first]).mapv_inplace(|coefficient| coefficient * growth);
        // Kept precisions hold the fit in the optimum that fewer solves led to, which costs accuracy.
        state.precisions.fill(1.0);
        state.error_precision /= growth * growth;
        self.find_mode(&mut state);
        for round in 0..MOST_ROUNDS {
            if !self.take_back(&mut state, options.prune_above) && round > 0 {
                break;
            }
            state = self.learn(state, options);
        }
        if state.is_finite() {
            state
        } else {
            self.learn(self.initial_state(options.initial_precision), options)
        }
    }

    /// Whether any term came back. `state` must be at its mode.
    fn take_back(&self, state: &mut State, threshold: f64) -> bool {
        let design = self.design.select(Axis(1), &state.active);
        let root = self.posterior(state).root;
        let (beta, first) = (state.error_precision, self.first_of_denominator(state));
        let errors = design.dot(&state.coefficients);
        let denominator_terms: Vec<usize> =
            state.active[first..].iter().map(|column| column - self.numerator_terms).collect();
        let inverses = self
            .denominator_basis
            .select(Axis(1), &denominator_terms)
            .dot(&state.coefficients.slice(s![first..]))
            .mapv(|value| value.inv().conj());
        let projector = complex::adjoint(complex::product(design.view(), root.view()).view());
        let square = |vector: ArrayView1<'_, Complex64>| vector.mapv(|entry| entry.norm_sqr());
        let candidate = |column: usize| {
            let own = self.design.column(column);
            // As sums of squares, since the usual difference cancels on a nearly exact fit.
            let adapted: Array1<Complex64> = root.dot(&projector.dot(&own)) * beta;
            let curvature = beta * square((&own - design.dot(&adapted)).view()).sum()
                + state.precisions.dot(&square(adapted.view()));
            let pull = column
                .checked_sub(self.numerator_terms)
                .map_or(Complex64::ZERO, |term| self.denominator_basis.column(term).dot(&inverses));
            let slope = (pull - own.mapv(|entry| entry.conj()).dot(&errors) * beta).norm_sqr();
            let precision = curvature * curvature / (slope - curvature);
            (slope > MARGIN * curvature && precision < threshold).then_some((
                column,
                precision,
                Complex64::ZERO,
            ))
        };
        let mut terms: Vec<_> = (0..self.design.ncols())
            .filter(|column| !state.active.contains(column))
            .filter_map(candidate)
            .collect();
        let any = !terms.is_empty();
        terms
            .extend((0..state.active.len()).map(|term| {
                (state.active[term], state.precisions[term], state.coefficients[term])
            }));
        terms.sort_by_key(|term| term.0);
        state.active = terms.iter().map(|term| term.0).collect();
        state.precisions = terms.iter().map(|term| term.1).collect();
        state.coefficients = terms.iter().map(|term| term.2).collect();
        any
    }
}

#[cfg(test)]
mod tests {
    use frfit_core::Seed;
    use frfit_core::ndarray::{Array2, array};

    use super::*;

    #[test]
    fn terms_that_were_wrongly_pruned_come_back() {
        let mut random = Seed::new(3).random();
        let basis =
            Array2::from_shape_fn((40, 4), |(_, j)| if j == 0 { 1.0 } else { random.normal() });
        let value = |psi: ArrayView1<'_, f64>| {
            Complex64::new(1.0 + 0.3 * psi[1], 0.2 * psi[1])
                / Complex64::new(1.0 + 0.2 * psi[2], 0.1)
        };
        let values =
            basis.map_axis(Axis(1), value).mapv(|value| value + 1e-5 * random.complex_normal());
        let regression = Regression::new(basis.view(), basis.view(), values.view());
        let constant = State {
            active: vec![0, 4],
            precisions: array![1.0, 1.0],
            error_precision: 10.0,
            coefficients: Array1::ones(2),
        };
        let state = regression.learn_from(&constant, 1.0, &RpceSbl::default());
        let large = (0..state.active.len()).filter(|&term| state.coefficients[term].norm() > 1e-3);
        assert_eq!(Vec::from_iter(large.map(|term| state.active[term])), [0, 1, 4, 6]);
        assert!(state.error_precision > 1e9);
    }
}
