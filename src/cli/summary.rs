//! The closing words of a run.

use std::path::Path;

use frfit_core::Problem;

use super::output;
use crate::{RunResult, store};

pub(super) fn text(problem: &Problem, result: &RunResult, folder: &Path) -> String {
    let mut rows =
        vec![["parameter", "prior mean", "prior sd", "MAP", "change"].map(String::from).to_vec()];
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
        ]);
    }
    let warnings: String =
        result.warnings.iter().map(|warning| format!("Warning: {}\n", warning.message)).collect();
    let failures = if !result.failures.is_empty() {
        format!(" ({} failed)", result.failures.len())
    } else {
        String::new()
    };
    format!(
        "{}\nStopped after {} solves{failures}: {}.\n{warnings}Result: {}\n",
        output::table(&rows, 1),
        result.evaluations,
        result.stop,
        folder.join(store::RESULT).display()
    )
}
