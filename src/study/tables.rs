//! A study's tables.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::Serialize;

use super::curves::{Comparison, Curves, median};
use super::options::Estimator;
use crate::store::{csv_table, spreadsheet_text};

#[derive(Serialize)]
struct ErrorRow {
    variant: String,
    estimator: Estimator,
    seed: u64,
    evaluations: usize,
    error: f64,
}

/// One row per variant, estimator, seed and solve.
pub(super) fn errors_csv(comparison: &Comparison<'_>) -> Vec<u8> {
    csv_table(comparison.curves.iter().flat_map(|curves| {
        let steps = curves
            .errors
            .iter()
            .flat_map(|(&seed, errors)| errors.iter().map(move |step| (seed, step)));
        steps.map(|(seed, (&evaluations, &error))| ErrorRow {
            variant: spreadsheet_text(comparison.name(curves)),
            estimator: curves.estimator,
            seed,
            evaluations,
            error,
        })
    }))
}

#[derive(Clone, Serialize)]
struct SummaryRow {
    variant: String,
    estimator: Estimator,
    runs: usize,
    /// The runs that ended within the target.
    reached: usize,
    /// After which the error stayed within the target; none if half of the runs missed it.
    median_solves_needed: Option<f64>,
    median_solves_spent: f64,
    median_error: f64,
    worst_error: f64,
}

impl SummaryRow {
    fn new(comparison: &Comparison<'_>, curves: &Curves) -> Self {
        let needed = |errors: &BTreeMap<usize, f64>| {
            let within =
                errors.iter().rev().take_while(|&(_, &error)| error <= comparison.options.target);
            within.last().map_or(f64::INFINITY, |(&solves, _)| solves as f64)
        };
        let needed: Vec<f64> = curves.errors.values().map(needed).collect();
        let ends = curves.errors.values().filter_map(BTreeMap::last_key_value);
        let (spent, errors): (Vec<f64>, Vec<f64>) =
            ends.map(|(&solves, &error)| (solves as f64, error)).unzip();
        Self {
            variant: comparison.name(curves).to_owned(),
            estimator: curves.estimator,
            runs: needed.len(),
            reached: needed.iter().filter(|solves| solves.is_finite()).count(),
            median_solves_needed: Some(median(needed)).filter(|solves| solves.is_finite()),
            median_solves_spent: median(spent),
            worst_error: errors.iter().copied().fold(0.0, f64::max),
            median_error: median(errors),
        }
    }
}

/// The outcome of a study.
#[derive(Serialize)]
pub(crate) struct Summary {
    rows: Vec<SummaryRow>,
    target: f64,
    pub(crate) reference: IndexMap<String, f64>,
}

impl Summary {
    pub(super) fn new(comparison: &Comparison<'_>, reference: IndexMap<String, f64>) -> Self {
        let rows = comparison.chosen().map(|curves| SummaryRow::new(comparison, curves)).collect();
        Self { rows, target: comparison.options.target, reference }
    }

    pub(super) fn csv(&self) -> Vec<u8> {
        csv_table(
            self.rows
                .iter()
                .map(|row| SummaryRow { variant: spreadsheet_text(&row.variant), ..row.clone() }),
        )
    }

    /// For the terminal, with a header.
    pub(crate) fn cells(&self) -> Vec<Vec<String>> {
        let needed = format!("solves to {:e}", self.target);
        let header =
            ["variant", "estimate", &needed, "reached", "solves spent", "last error", "worst"]
                .map(String::from);
        let rows = self.rows.iter().map(|row| {
            vec![
                row.variant.clone(),
                row.estimator.in_words().to_owned(),
                row.median_solves_needed.map_or("-".to_owned(), |solves| solves.to_string()),
                format!("{}/{}", row.reached, row.runs),
                row.median_solves_spent.to_string(),
                format!("{:.1e}", row.median_error),
                format!("{:.1e}", row.worst_error),
            ]
        });
        std::iter::once(header.to_vec()).chain(rows).collect()
    }
}
