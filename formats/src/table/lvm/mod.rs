//! LabVIEW measurement files (`.lvm`): a header, then segments of rows. A segment may have a header
//! of its own, whose lines have a tag and then a cell for each column.

mod segment;

use std::path::Path;

use self::segment::Segment;
use super::cells::{is_number, split};
use crate::{FileError, ReadOptions, Recording, fortran_number};

const SIGNATURE: &str = "LabVIEW Measurement";
const END_OF_HEADER: &str = "***End_of_Header***";
const ABSCISSA: &str = "X_Value";

pub(super) fn recognises(text: &str) -> bool {
    text.trim_start().trim_start_matches('"').starts_with(SIGNATURE)
}

/// LabVIEW groups no thousands, and old versions do not state their decimal mark.
fn number(cell: &str) -> Option<f64> {
    fortran_number(cell).or_else(|| fortran_number(&cell.replace(',', ".")))
}

/// The separator is written as a backslash and two hexadecimal digits where it is part of a text.
fn unescaped(cell: &str) -> String {
    let escapes = [("\\2C", ","), ("\\2c", ","), ("\\09", " "), ("\\0A", " "), ("\\0D", "")];
    let plain = escapes.iter().fold(cell.to_owned(), |text, (code, own)| text.replace(code, own));
    plain.replace("\\5C", "\\")
}

pub(super) fn read(text: &str, file: &Path, options: &ReadOptions) -> Result<Recording, FileError> {
    // A spreadsheet that saves the file again changes the separator, but not the line that names it.
    let after_tag = |line: &str| {
        let rest = line.trim_start_matches('"').strip_prefix("Separator")?;
        rest.trim_start_matches('"').chars().next().filter(|mark| ['\t', ',', ';'].contains(mark))
    };
    let separator = text.lines().take(30).find_map(after_tag).unwrap_or('\t');
    let (mut segment, mut recording) = (Segment::new(file, options), Recording::default());
    // Where the header that is not closed yet starts.
    let mut open_header: Option<(usize, String)> = None;
    let (mut in_special, mut last) = (false, 0);
    for (line, row) in (1..).zip(text.lines()) {
        let cells = split(row, separator);
        let tag = &*cells[0];
        last = line;
        if in_special || tag == "***Start_Special***" {
            in_special = tag != "***End_Special***";
        } else if cells.iter().all(|cell| cell.is_empty()) {
            segment.finish(&mut recording)?;
        } else if tag == END_OF_HEADER {
            open_header = None;
        } else if tag == ABSCISSA {
            segment.finish(&mut recording)?;
            segment.name_columns(cells.iter().map(|cell| unescaped(cell)).collect(), line)?;
            open_header = None;
        } else if tag.is_empty() || is_number(tag) {
            if let Some((line, tag)) = open_header {
                let cause = format!("`{tag}` is no number, nor is there a header's end below it");
                return Err(FileError::new(file, cause).on_line(line));
            }
            segment.add_row(&cells, line, &mut recording)?;
        } else {
            if open_header.is_none() {
                segment.finish(&mut recording)?;
                segment.tags.clear();
                open_header = Some((line, tag.chars().take(40).collect()));
            }
            segment.tags.insert(tag.into(), cells.iter().map(|cell| unescaped(cell)).collect());
        }
    }
    segment.finish(&mut recording)?;
    if open_header.is_some() || in_special {
        let error = FileError::new(file, "the file ends within a header, or with a damaged row");
        let line = open_header.map_or(last, |(line, _)| line);
        return Err(error.on_line(line).help("it may be cut short; copy or export it again"));
    }
    if recording.curves.is_empty() {
        return Err(FileError::new(file, "this LabVIEW file has no rows of numbers"));
    }
    Ok(recording)
}
