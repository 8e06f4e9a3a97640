//! Figures and tables from samples of the posterior.

use frfit_core::ndarray::{ArrayView1, ArrayView2, Axis};
use frfit_core::{Posterior, Problem};
use indexmap::IndexMap;

use crate::store::{Marginal, Quantiles, csv_table};

/// Of at least two samples.
fn marginal(samples: ArrayView1<'_, f64>) -> Marginal {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    let [p05, p25, p50, p75, p95] = [0.05, 0.25, 0.5, 0.75, 0.95].map(|share| {
        let position = share * (sorted.len() - 1) as f64;
        let below = sorted[position as usize];
        let above = sorted[position as usize + 1];
        below + position.fract() * (above - below)
    });
    Marginal {
        mean: samples.mean().unwrap_or(0.0),
        sd: samples.std(1.0),
        quantiles: Quantiles { p05, p25, p50, p75, p95 },
    }
}

/// Of each column of `samples`.
pub(crate) fn marginals<'a>(
    names: impl IntoIterator<Item = &'a String>,
    samples: ArrayView2<'_, f64>,
) -> IndexMap<String, Marginal> {
    names.into_iter().cloned().zip(samples.columns().into_iter().map(marginal)).collect()
}

/// Of the columns of `samples`; a constant column correlates with no other.
pub(crate) fn correlation(samples: ArrayView2<'_, f64>) -> Vec<Vec<f64>> {
    let centred = &samples - samples.sum_axis(Axis(0)) / samples.nrows() as f64;
    let unit = &centred
        / centred.pow2().sum_axis(Axis(0)).sqrt().mapv(|length| length.max(f64::MIN_POSITIVE));
    let mut matrix = unit.t().dot(&unit);
    matrix.diag_mut().fill(1.0);
    matrix.rows().into_iter().map(|row| row.to_vec()).collect()
}

/// A column per parameter, then per unknown of the error model.
pub(crate) fn samples_csv(problem: &Problem, posterior: &Posterior) -> Vec<u8> {
    let unknowns =
        problem.error_model().unknowns().into_iter().map(|(name, _)| format!("error_model.{name}"));
    let header: Vec<String> = problem.space().names().iter().cloned().chain(unknowns).collect();
    let rows = posterior.parameters.rows().into_iter().zip(posterior.unknowns.rows());
    let rows = rows
        .map(|(parameters, unknowns)| Vec::from_iter(parameters.iter().chain(&unknowns).copied()));
    [csv_table([header]), csv_table(rows)].concat()
}
