//! Text tables: long, or with a group of columns per channel.

mod cells;
mod channels;
mod column;
mod conversion;
mod doubt;
mod header;
mod heading;
mod layout;
mod lvm;
mod marks;
mod modes;
mod remarks;
mod role;
mod rows;
mod signals;
mod spacing;

use std::path::Path;

pub(crate) use self::column::Column;
pub(crate) use self::heading::Heading;
use self::layout::{Layout, is_comment};
pub use self::modes::{MODE_COLUMNS, read_modes};
use self::remarks::{Key, Remarks};
pub(crate) use self::role::Role;
use crate::units::Unit;
use crate::{FileError, ReadOptions, Recording};

/// Columns of equal length.
pub(crate) struct Table<'a> {
    pub(crate) file: &'a Path,
    pub(crate) options: &'a ReadOptions,
    pub(crate) columns: Vec<Column>,
    /// The line of each row; empty for arrays.
    pub(crate) lines: Vec<usize>,
    pub(crate) recording: Recording,
}

/// A `text` that is handed over is freed before the curves are made.
pub(crate) fn read(
    text: impl AsRef<str>,
    file: &Path,
    options: &ReadOptions,
) -> Result<Recording, FileError> {
    if lvm::recognises(text.as_ref()) {
        return lvm::read(text.as_ref(), file, options);
    }
    let table = Table::parse(text.as_ref(), file, options)?;
    drop(text);
    table.into_recording()
}

impl<'a> Table<'a> {
    fn parse(text: &str, file: &'a Path, options: &'a ReadOptions) -> Result<Self, FileError> {
        let layout = Layout::find(text, options).ok_or_else(|| {
            FileError::new(file, "there are no rows of numbers")
                .help("a table's cells hold bare numbers, apart by comma, semicolon, tab or blanks")
        })?;
        let (mut recording, mut remarks, mut titles) =
            (Recording::default(), Remarks::default(), 0);
        for (at, line) in text.lines().enumerate().take(layout.start) {
            if !layout.header_rows.contains(&at) && line.contains(char::is_alphanumeric) {
                remarks.add(at + 1, line);
                titles += usize::from(!is_comment(line));
            }
        }
        if layout.headings.is_empty() && titles > 0 {
            recording.note(format!("lines skipped above the first row of numbers: {titles}"));
        }
        let first = cells::split(layout.first_row, layout.delimiter);
        let filled = first.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        let mut headings = match &options.columns {
            Some(given) => replaced(&layout.headings, given, &mut recording),
            None if layout.headings.is_empty() => {
                pulse_headings(&remarks, filled).unwrap_or_else(|| vec![Heading::default(); filled])
            }
            None => layout.headings.clone(),
        };
        let named = headings.iter().rposition(|heading| !heading.text.is_empty());
        headings.truncate(named.map_or(filled, |last| last + 1));
        let columns = headings.into_iter().map(Column::new).collect();
        let mut table = Table { file, options, columns, lines: Vec::new(), recording };
        table.check_width()?;
        table.read_rows(text, &layout, &mut remarks)?;
        table.heed(&remarks)?;
        table.take_spacing(&remarks)?;
        Ok(table)
    }

    /// Whether its columns are time records.
    fn is_timed(&self) -> bool {
        let is_time = |column: &Column| column.heading.role == Some(Role::Time);
        let is_frequency = |column: &Column| {
            // Beside times, `F` is the force.
            !column.heading.text.eq_ignore_ascii_case("f")
                && matches!(column.heading.role, Some(Role::Frequency | Role::AngularFrequency))
        };
        (self.options.estimate.is_some() || self.columns.iter().any(is_time))
            && !self.columns.iter().any(is_frequency)
    }
}

/// The headings that are `given`, with a note for each unit of the file's that is thus lost.
fn replaced(own: &[Heading], given: &[String], recording: &mut Recording) -> Vec<Heading> {
    let given = Vec::from_iter(given.iter().map(|text| Heading::parse(text)));
    for (own, given) in own.iter().zip(&given) {
        let matters = own.doubt.is_some() || own.factor.is_some() || own.named.is_some();
        if (matters || own.unit.is_some()) && !given.has_unit() && given.role != Some(Role::Skip) {
            recording.note(format!("`columns` replaces `{}`, and states no unit", own.text));
        }
    }
    given
}

/// PULSE names no columns: they are a count, the abscissa and the values.
fn pulse_headings(remarks: &Remarks, width: usize) -> Option<Vec<Heading>> {
    remarks.value(Key::PulseVersion)?;
    let signal = remarks.value(Key::Signal).unwrap_or("1");
    let texts = match (Unit::parse(remarks.value(Key::AbscissaUnit)?)?, width) {
        (Unit::Frequency(_), 4) => vec!["skip", "frequency", "real", "imag"],
        (Unit::Time(_), 3) => vec!["skip", "time", signal],
        _ => return None,
    };
    Some(texts.into_iter().map(Heading::parse).collect())
}
