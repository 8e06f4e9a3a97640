//! The channels of binary files become columns of a table, so that names, units and options mean
//! what they mean in a text table.

use std::path::Path;

use frfit_core::Complex64;

use crate::curve::Abscissa;
use crate::table::{Column, Heading, Role, Table};
use crate::{FileError, ReadOptions, Recording};

/// `imag` is empty for real numbers.
pub(crate) fn column(heading: Heading, real: Vec<f64>, imag: Vec<f64>) -> Column {
    let mut column = Column::new(heading);
    let value = |(at, &re)| Some(Complex64::new(re, imag.get(at).copied().unwrap_or(0.0)));
    column.numbers = real.iter().enumerate().map(value).collect();
    column.complex = !imag.is_empty();
    column
}

pub(crate) fn points(abscissa: Abscissa, count: usize) -> Vec<f64> {
    match abscissa {
        Abscissa::Even { .. } => (0..count).map(|point| abscissa.at(point)).collect(),
        Abscissa::Listed(points) => points,
    }
}

/// The heading of a channel whose `name` is only a name, even if it is `Amplitude` or `Time`.
pub(crate) fn named(name: &str, unit: &str) -> Heading {
    let mut heading = Heading::parse(&format!("x [{unit}]"));
    (heading.text, heading.name, heading.role) = (name.to_owned(), name.to_owned(), None);
    heading
}

/// The headings that `columns` gives in place of a file's `count` own.
pub(crate) fn given_headings(
    count: usize,
    file: &Path,
    options: &ReadOptions,
) -> Result<Option<Vec<Heading>>, FileError> {
    let Some(texts) = &options.columns else { return Ok(None) };
    if texts.len() != count {
        let cause = format!("`columns` has {} headings for {count} columns", texts.len());
        return Err(FileError::new(file, cause));
    }
    Ok(Some(texts.iter().map(|text| Heading::parse(text)).collect()))
}

/// Adds the curves of the table that `columns` make to `recording`.
pub(crate) fn add_table(
    recording: &mut Recording,
    columns: Vec<Column>,
    file: &Path,
    options: &ReadOptions,
) -> Result<(), FileError> {
    let table =
        Table { file, options, columns, lines: Vec::new(), recording: Recording::default() };
    let Recording { curves, notes, .. } = table.into_recording()?;
    recording.curves.extend(curves);
    notes.into_iter().for_each(|note| recording.note(note));
    Ok(())
}

/// Adds a signal whose first sample is taken at `start`, and the others `step` seconds apart.
pub(crate) fn add_signal(
    recording: &mut Recording,
    mut heading: Heading,
    samples: Vec<f64>,
    (start, step): (f64, f64),
    file: &Path,
    options: &ReadOptions,
) -> Result<(), FileError> {
    if heading.role == Some(Role::Skip) {
        return Ok(());
    }
    heading.role = None;
    if samples.is_empty() {
        return Ok(());
    }
    // A table of the one sample 1 describes the signal and gives its factor, with no column of times.
    let cells = [(Heading::parse("time [s]"), start), (heading, 1.0)];
    let columns = cells.map(|(heading, value)| column(heading, vec![value], Vec::new())).into();
    add_table(recording, columns, file, options)?;
    if let Some(curve) = recording.curves.last_mut() {
        let factor = curve.real[0];
        curve.real = samples.into_iter().map(|sample| sample * factor).collect();
        if let Abscissa::Listed(_) = curve.abscissa {
            curve.abscissa = Abscissa::Even { start, step };
        }
    }
    Ok(())
}
