//! Tidy CSV: the columns `frequency_hz,response,reference,real,imag`, one row per observation.

use std::borrow::{Borrow, Cow};
use std::io::{self, Write};
use std::path::Path;

use frfit_core::{Complex64, Label, Observation};

use crate::text::{SIZE_LIMIT, trimmed};
use crate::{FileError, fortran_number, read_text};

const COLUMNS: [&str; 5] = ["frequency_hz", "response", "reference", "real", "imag"];

/// One value of a file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    /// Where it was measured.
    pub observation: Observation,
    /// The value, which may be zero or not finite.
    pub value: Complex64,
    /// Its line, if the file is a text table.
    pub line: Option<usize>,
}

/// Reads tidy CSV, with its columns in any order. Lines above the header are skipped.
pub fn read_tidy(file: &Path) -> Result<Vec<Row>, FileError> {
    parse(&read_text(file, SIZE_LIMIT)?, file)
}

pub(crate) fn expected_header() -> String {
    format!("the header must name the columns {}", COLUMNS.join(","))
}

/// Whether a spreadsheet would take `label`, or what follows its apostrophes, for a formula.
fn is_like_formula(label: &str) -> bool {
    let text = label.trim_start_matches('\'');
    let is_number = || text[1..].bytes().all(|byte| byte.is_ascii_digit()) && text.starts_with('-');
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number()
}

/// An apostrophe in front keeps a label text.
fn guarded(label: &str) -> Cow<'_, str> {
    if is_like_formula(label) { format!("'{label}").into() } else { label.into() }
}

/// The label that was [`guarded`].
pub(crate) fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|label| is_like_formula(label)).unwrap_or(cell)
}

pub(crate) fn parse(text: &str, file: &Path) -> Result<Vec<Row>, FileError> {
    let is_header =
        |line: &&str| !line.starts_with('#') && line.to_lowercase().contains(COLUMNS[0]);
    let header = text.lines().find(is_header).unwrap_or_default();
    let delimiter =
        [b'\t', b';'].into_iter().find(|&byte| header.as_bytes().contains(&byte)).unwrap_or(b',');
    let mut reader = csv::ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true);
    let (mut reader, mut record) = (reader.from_reader(text.as_bytes()), csv::StringRecord::new());
    let (mut layout, mut rows) = (None, Vec::<Row>::new());
    let (mut line, mut counted) = (1, 0);
    while reader.read_record(&mut record).map_err(|error| FileError::new(file, error))? {
        // The reader's own line count starts before the empty lines that it skips.
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = text.len() - text[start..].trim_start_matches('\n').len();
        line += text.as_bytes()[counted..start].iter().filter(|&&byte| byte == b'\n').count();
        counted = start;
        let fault = |message: String| FileError::new(file, message).on_line(line);
        let comment = text[start..].starts_with('#') && record.len() < COLUMNS.len();
        if comment || record.iter().all(|cell| trimmed(cell).is_empty()) {
            continue;
        }
        let Some((columns, width)) = &layout else {
            record.trim();
            let position = |name| record.iter().position(|cell| cell.eq_ignore_ascii_case(name));
            if COLUMNS.iter().filter(|name| position(name).is_some()).count() >= 2 {
                let find = |name| {
                    let cause = match record.iter().filter(|c| c.eq_ignore_ascii_case(name)).count()
                    {
                        0 => format!("there is no column `{name}`"),
                        1 => return Ok(position(name).unwrap_or_default()),
                        count => format!("there are {count} columns `{name}`"),
                    };
                    Err(fault(cause).help(expected_header()))
                };
                layout = Some((
                    COLUMNS.into_iter().map(find).collect::<Result<Vec<_>, _>>()?,
                    record.len(),
                ));
            }
            continue;
        };
        // Fortran writes a header as it is typed, and puts blanks between the numbers.
        let words = || record[0].split_whitespace();
        if record.len() == 1 && words().count() == *width {
            record = words().collect();
        }
        if (*width..record.len()).any(|column| !record[column].trim().is_empty()) {
            return Err(fault(format!(
                "this row has {} cells, and the header {width}",
                record.len()
            )));
        }
        let cell = |column: usize| {
            let cell = record.get(columns[column]).map(trimmed).filter(|cell| !cell.is_empty());
            cell.ok_or_else(|| fault(format!("`{}` has no value", COLUMNS[column])))
        };
        let number = |column: usize| {
            let cell = cell(column)?;
            fortran_number(cell).ok_or_else(|| {
                fault(format!("`{cell}` in column `{}` is not a number", COLUMNS[column]))
            })
        };
        // Rows of one channel share their labels.
        let label = |text: &str, last: Option<&Label>| {
            last.filter(|last| ***last == *text).map_or_else(|| text.into(), Label::clone)
        };
        let (hz, last) = (number(0)?, rows.last().map(|row| &row.observation));
        let response = label(unguarded(cell(1)?), last.map(|last| &last.response));
        let reference = label(unguarded(cell(2)?), last.map(|last| &last.reference));
        let observation = Observation::new(hz, response, reference);
        rows.push(Row {
            observation,
            value: Complex64::new(number(3)?, number(4)?),
            line: Some(line),
        });
    }
    match layout {
        None => Err(FileError::new(file, "there is no header line").help(expected_header())),
        Some(_) if rows.is_empty() => {
            Err(FileError::new(file, "there are no rows below the header"))
        }
        Some(_) => Ok(rows),
    }
}

/// Writes tidy CSV, with as many digits as read back to the same numbers. A label that a
/// spreadsheet would take for a formula gets an apostrophe in front, which the readers remove.
pub fn write_tidy(
    out: impl Write,
    rows: impl IntoIterator<Item = (impl Borrow<Observation>, impl Borrow<Complex64>)>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let write_all = move || {
        writer.write_record(COLUMNS)?;
        for (at, value) in rows {
            let (at, value) = (at.borrow(), value.borrow());
            let (response, reference) = (guarded(&at.response), guarded(&at.reference));
            writer.serialize((at.frequency_hz, response, reference, value.re, value.im))?;
        }
        Ok(writer.flush()?)
    };
    write_all().map_err(|error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn rows_survive_a_round_trip(hz in 1e-3..1e5, label in "'{0,2}[a-zä#,;\"=+@-][a-z ,\"]{0,5}[a-z]", re: f64, im: f64) {
            let observation = Observation::new(hz, label.as_str(), "1");
            let value = Complex64::new(re, im);
            let mut bytes = Vec::new();
            write_tidy(&mut bytes, [(&observation, &value)]).unwrap();
            let rows = parse(std::str::from_utf8(&bytes).unwrap(), Path::new("f")).unwrap();
            prop_assert_eq!(rows, [Row { observation, value, line: Some(2) }]);
        }
    }

    #[test]
    fn faults_name_their_line() {
        let header =
            "A title\nimag;real;reference;response;Frequency_Hz\n\n# a comment\n1;2;a;b;3\n\n\n";
        for (row, cause) in [
            ("1;x;a;b;4", "`x` in column `real`"),
            ("1;2;a", "no value"),
            ("1;2;a;b;3;4", "6 cells"),
        ] {
            let error = parse(&format!("{header}{row}"), Path::new("f")).unwrap_err();
            assert!(error.line == Some(8) && error.message.contains(cause), "{error}");
        }
    }
}
