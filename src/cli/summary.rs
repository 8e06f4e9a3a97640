//! The closing words of a run.

use std::path::Path;

use frfit_core::Problem;

use super::output;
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
        "{}\n{levels}Stopped after {} solves{failures}: {}.\n{warnings}Result: {}\nReport: {}\n",
        output::table(&rows, 1),
        result.evaluations,
        result.stop,
        folder.join(store::RESULT).display(),
        folder.join(report::FILE).display()
    )
}
