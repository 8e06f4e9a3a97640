//! Whether the point or the comma in a table's numbers is the decimal mark.

use std::path::Path;

use frfit_core::Complex64;

use super::cells::{decimal_mark, is_number, number};
use crate::{DecimalMark, FileError, Recording};

const HELP: &str = "`decimal: comma` or `decimal: point` makes the other one group thousands";

/// The first number with a mark sets it for the file, unless it is given.
pub(super) struct Marks {
    mark: Option<DecimalMark>,
    given: bool,
    /// Whether a number has shown that the mark does not group thousands.
    proven: bool,
    /// The first number in which it might, and its line.
    first: Option<(usize, String)>,
    has_unmarked: bool,
}

/// As in `1,234` and `-12.500`.
fn may_group(cell: &str) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['+', '-', '−']).split_once(['.', ',']).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && rest.len() == 3
            && digits(first)
            && digits(rest)
    })
}

impl Marks {
    pub(super) fn new(given: Option<DecimalMark>) -> Self {
        let known = given.is_some();
        Self { mark: given, given: known, proven: known, first: None, has_unmarked: false }
    }

    /// The number in `cell`, and whether it is written as a complex one; or its fault and the help.
    pub(super) fn number(
        &mut self,
        cell: &str,
        line: usize,
    ) -> Result<(Complex64, bool), (&'static str, Option<&'static str>)> {
        let own = decimal_mark(cell);
        let parsed = number(cell, self.mark.or(own).unwrap_or(DecimalMark::Point));
        let agrees = self.given || own.is_none() || self.mark.is_none() || own == self.mark;
        let Some(parsed) = parsed.filter(|_| agrees) else {
            let as_grouped =
                [DecimalMark::Point, DecimalMark::Comma].map(|mark| number(cell, mark));
            return Err(match is_number(cell) || as_grouped.iter().any(Option::is_some) {
                true => ("has another decimal mark than the rest", Some(HELP)),
                false => ("is not a number", None),
            });
        };
        self.mark = self.mark.or(own);
        self.has_unmarked |= own.is_none();
        if !self.proven && own.is_some() {
            self.proven = !may_group(cell);
            self.first.get_or_insert_with(|| (line, cell.to_owned()));
        }
        Ok(parsed)
    }

    /// Refuses a table in which every mark may group thousands.
    pub(super) fn check(
        &self,
        delimiter: char,
        file: &Path,
        recording: &mut Recording,
    ) -> Result<(), FileError> {
        let Some((line, cell)) = self.first.as_ref().filter(|_| !self.proven) else {
            return Ok(());
        };
        match (self.mark, delimiter) {
            // Where points group thousands, commas and blanks do not part cells.
            (Some(DecimalMark::Point), ',' | ' ') => Ok(()),
            // A fixed format gives every number three decimals.
            (Some(DecimalMark::Point), '\t' | '|') if !self.has_unmarked => {
                recording.note(format!("the point in `{cell}` is taken as decimal; see `decimal`"));
                Ok(())
            }
            _ => {
                let cause = format!("the mark in `{cell}` may be decimal, or group thousands");
                Err(FileError::new(file, cause).on_line(*line).help(HELP))
            }
        }
    }
}
