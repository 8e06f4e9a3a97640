//! The closing words of a run.

use std::path::Path;

use frfit_core::Problem;
use frfit_modal::Grid;

use super::output;
use crate::modes::table;
use crate::{RunResult, report, store};

pub(super) fn text(problem: &Problem, result: &RunResult, folder: &Path) -> String {
    let mut rows = vec![
        ["parameter", "prior mean", "prior sd", "MAP", "change", "posterior sd"]
            .map(String::from)
            .to_vec(),
    ];
    for (prior, (name, &map)) in problem.space().priors().iter().zip(&result.map) {
        let (mean, sd) = prior.moments();
        let change = if mean.abs() > sd {
            format!("{:+.1} %", 100.0 * (map - mean) / mean.abs())
        } else {
            format!("{:+.2} sd", (map - mean) / sd)
        };
        rows.push(vec![
            name.clone(),
            output::number(mean),
            output::number(sd),
            output::number(map),
            change,
            result
                .posterior
                .get(name)
                .map_or("-".to_owned(), |marginal| output::number(marginal.sd)),
        ]);
    }
    let warnings: String = result
        .warnings
        .iter()
        .map(|warning| format!("Warning: {}\n", output::printable(&warning.message)))
        .collect();
    let levels: Vec<String> =
        result.error_model.iter().map(|(name, value)| format!("{name} {value:.4}")).collect();
    let levels = if levels.is_empty() {
        String::new()
    } else {
        format!("Estimated error model: {}.\n", levels.join(", "))
    };
    let failures = if !result.failures.is_empty() {
        format!(" ({} failed)", result.failures.len())
    } else {
        String::new()
    };
    format!(
        "{}{}\n{levels}Stopped after {} solves{failures}: {}.\n{warnings}Result: {}\nReport: {}\n",
        modes(problem, result),
        output::table(&rows, 1),
        result.evaluations,
        result.verdict(),
        folder.join(store::RESULT).display(),
        folder.join(report::FILE).display()
    )
}

/// The table of modes, or why there is none.
fn modes(problem: &Problem, result: &RunResult) -> String {
    let mut text = String::new();
    let rows = table::rows(&result.modes, Grid::new(problem.measurements()).band_hz(), "-");
    let notes =
        Vec::from_iter(table::legend(&rows).into_iter().chain(result.modes_note.as_deref()));
    if !rows.is_empty() {
        let names = table::COLUMNS.map(|(_, name)| name.to_owned()).to_vec();
        let units = table::COLUMNS.map(|(quantity, _)| {
            let short = [("frequency", "Hz"), ("error", "error %"), ("damping", "damp. %")];
            let unit = short.into_iter().find(|(name, _)| quantity.starts_with(name));
            unit.map_or(String::new(), |(_, unit)| unit.to_owned())
        });
        text += &output::table(&[vec![names, units.to_vec()], rows].concat(), 1);
    }
    text.extend(notes.iter().map(|note| format!("{note}\n")));
    if text.is_empty() { text } else { text + "\n" }
}
