//! The report's section on modes.

use super::contents::Contents;
use super::page::Page;
use crate::modes::{Sensitivity, table};
use crate::plot::Matrix;
use crate::{ModePair, RunResult};

/// The rows and columns of a matrix; more cannot be read.
const MOST_SHOWN: usize = 50;
/// A parameter moves the damping if it does so by this many per cent per prior deviation.
const NOTABLE_DAMPING: f64 = 2.0;

pub(super) fn section(page: &mut Page, contents: &Contents, result: &RunResult) {
    if result.modes.is_empty() && result.modes_note.is_none() {
        return;
    }
    page.text("h2", "Modes");
    result.modes_note.iter().for_each(|note| page.text("p", note));
    if result.modes.is_empty() {
        return;
    }
    let lines = contents.channels.iter().flat_map(|channel| &channel.lines);
    let band_hz =
        lines.fold((f64::INFINITY, 0.0), |(low, high), line| (line.hz.min(low), line.hz.max(high)));
    let rows = table::rows(&result.modes, band_hz, "–");
    let mut notes = vec![
        "The start is the solve nearest the prior's median, and the updated model the best solve \
         or, for a settled comparison of modes, the surrogate at the MAP. \
         Damping is in per cent of critical.",
        match contents.channels.len() {
            1 => "One channel shows no shape, so there is no MAC.",
            _ => {
                "The modal assurance criterion (MAC) is 1 where two modes have the same shape in \
                 the measured channels. With few channels, different modes can look alike. A \
                 shape that is lost in noise has none."
            }
        },
    ];
    notes.extend(table::legend(&rows));
    page.grouped_table(&table::COLUMNS, rows);
    page.text("p class=\"note\"", &notes.join(" "));

    let numbers = |has: fn(&ModePair) -> Option<f64>| -> Vec<String> {
        let numbered = result.modes.iter().zip(1..).filter(|(mode, _)| has(mode).is_some());
        numbered.map(|(_, number): (_, usize)| number.to_string()).take(MOST_SHOWN).collect()
    };
    let (measured, updated) = (numbers(|mode| mode.measured_hz), numbers(|mode| mode.updated_hz));
    let row = |row: &Vec<Option<f64>>| row.iter().copied().take(MOST_SHOWN).collect();
    let mac = Matrix {
        title: "MAC",
        axes: ["measured", "mode of the updated model"],
        columns: updated.clone(),
        rows: measured.into_iter().zip(contents.mac.iter().map(row)).collect(),
        full: 1.0,
        decimals: 2,
    };
    let frequency = sensitivities(contents, &updated, |mode| &mode.frequency, 0.0);
    let damping = sensitivities(contents, &updated, |mode| &mode.damping, NOTABLE_DAMPING);
    let has_slopes = !frequency.rows.is_empty();
    let matrices = [
        ("mac", mac),
        ("frequency", Matrix { title: "Frequency: % per prior sd", ..frequency }),
        ("damping", Matrix { title: "Damping: % per prior sd", decimals: 0, ..damping }),
    ];
    let drawn = matrices.iter().filter(|(_, matrix)| !matrix.rows.is_empty());
    page.pictures(drawn.map(|(name, matrix)| (format!("modes_{name}"), matrix.svg())));
    let mut notes = Vec::new();
    if has_slopes {
        notes.push(
            "Which parameter moves which mode: the rate of change, in per cent per standard \
             deviation of the prior, from a regression on the solves about the best one. \
             Parameters whose rows are in proportion cannot be told apart by the frequencies. \
             Blank is about zero, and ? is what the solves do not tell."
                .to_owned(),
        );
    } else if !updated.is_empty() {
        notes.push("The solves are too few to tell which parameter moves which mode.".to_owned());
    }
    if result.modes.len().max(contents.parameters.len()) > MOST_SHOWN {
        notes.push(format!("At most the first {MOST_SHOWN} rows and columns are drawn."));
    }
    page.text("p class=\"note\"", &notes.join(" "));
}

/// A row for each parameter that moves a mode by `notable` or more; none if nothing is known.
fn sensitivities(
    contents: &Contents,
    modes: &[String],
    part: fn(&Sensitivity) -> &Vec<Option<f64>>,
    notable: f64,
) -> Matrix {
    let largest = |row: &[Option<f64>]| row.iter().flatten().fold(0.0, |a: f64, b| a.max(b.abs()));
    let row = |parameter: usize| -> Vec<Option<f64>> {
        let shown = contents.sensitivities.iter().take(modes.len());
        shown.map(|mode| *part(mode).get(parameter)?).collect()
    };
    let parameters = contents.parameters.iter().take(MOST_SHOWN).enumerate();
    let mut rows: Vec<_> = parameters.map(|(k, each)| (each.name.clone(), row(k))).collect();
    let full = rows.iter().map(|row| largest(&row.1)).fold(0.0, f64::max);
    rows.retain(|row| full > 0.0 && largest(&row.1) >= notable);
    let decimals = if full < 2.0 { 2 } else { 1 };
    Matrix { title: "", axes: ["", "mode"], columns: modes.to_vec(), rows, full, decimals }
}
