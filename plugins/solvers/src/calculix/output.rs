//! What CalculiX printed, and its `.dat` file.

use frfit_core::{Complex64, SolveError};
use frfit_formats::fortran_numbers;

use crate::nodal::{Displacements, LoadCases};

/// The node set of a load case is this and the case's position.
pub(super) const SET: &str = "FRFIT";
const QUOTED_LINES: usize = 8;
/// A negative eigenvalue beyond this share of the highest is no rigid-body mode's rounding error.
const RIGID: f64 = 1e-6;

/// CalculiX's own words for what went wrong. It exits with 0 after some errors, and goes on after a
/// card that it cannot read.
pub(super) fn complaint(log: &str) -> Option<String> {
    let lines: Vec<&str> = log.lines().map(str::trim_end).collect();
    let error = lines.iter().position(|line| line.contains("*ERROR"));
    let card = lines.iter().position(|line| line.contains("Card image"));
    let warning = card.map(|card| {
        lines[..=card].iter().rposition(|line| line.contains("*WARNING")).unwrap_or(card)
    });
    let quoted =
        lines[error.or(warning)?..].iter().filter(|line| !line.is_empty()).take(QUOTED_LINES);
    Some(quoted.copied().collect::<Vec<_>>().join("\n"))
}

/// The rows of numbers that follow, after any other lines.
fn table<'a>(lines: &mut std::iter::Peekable<impl Iterator<Item = &'a str>>) -> Vec<Vec<f64>> {
    let row = |line: &str| {
        fortran_numbers(line).collect::<Result<Vec<f64>, _>>().ok().filter(|row| !row.is_empty())
    };
    while lines.next_if(|line| row(line).is_none() && !line.contains("displacements")).is_some() {}
    std::iter::from_fn(|| lines.next_if(|line| row(line).is_some()).and_then(row)).collect()
}

/// Refuses modes that are unstable, or that end inside the band.
pub(super) fn check_modes(dat: &str, highest_hz: f64) -> Result<(), SolveError> {
    let modes = table(
        &mut dat
            .lines()
            .skip_while(|line| !line.contains("E I G E N V A L U E   O U T P U T"))
            .peekable(),
    );
    let (Some(&[_, lowest, ..]), Some(&[_, highest, _, top_hz, ..])) =
        (modes.first().map(Vec::as_slice), modes.last().map(Vec::as_slice))
    else {
        return Err(SolveError::new("CalculiX found no modes"));
    };
    if lowest < -RIGID * highest.abs() {
        return Err(SolveError::new(format!(
            "the model is unstable: it has the eigenvalue {lowest:e}"
        )));
    }
    if top_hz < highest_hz {
        return Err(SolveError::new(format!(
            "the {} modes end at {top_hz} Hz, inside the band; raise `modes`",
            modes.len()
        )));
    }
    Ok(())
}

/// Each frequency has two blocks with one heading: the real parts, then the imaginary parts.
pub(super) fn displacements(
    dat: &str,
    load_cases: &LoadCases,
) -> Result<Displacements, SolveError> {
    let (mut lines, mut blocks) = (dat.lines().peekable(), Vec::new());
    while let Some(line) = lines.next() {
        if let ["displacements", _, "for", "set", set, "and", "time", hz] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        {
            let case = set.strip_prefix(SET).and_then(|position| position.parse::<usize>().ok());
            blocks.extend(
                case.zip(frfit_formats::fortran_number(hz))
                    .map(|heading| (heading, table(&mut lines))),
            );
        }
    }
    let mut found = Displacements::default();
    for pair in blocks.chunks(2) {
        let (&(position, hz), real, imag) = match pair {
            [(heading, real), (same, imag)] if heading == same => (heading, real, imag),
            _ => {
                return Err(SolveError::new(
                    "CalculiX's output has a real part without an imaginary one",
                ));
            }
        };
        let Some(case) = load_cases.cases.get(position) else { continue };
        for (label, point) in &case.responses {
            let part = |rows: &[Vec<f64>]| {
                rows.iter()
                    .find(|row| row[0] == point.node as f64)?
                    .get(1 + point.direction.axis())
                    .copied()
            };
            if let Some((re, im)) = part(real).zip(part(imag)) {
                found.add(case, label, hz, Complex64::new(re, im));
            }
        }
    }
    Ok(found)
}
