//! Finds a table's delimiter, its header and its first row among titles and comments.

use std::borrow::Cow;

use super::cells::{DELIMITERS, is_number, number, split, starts_like_number};
use super::header::Header;
use super::remarks::key_and_value;
use super::{Heading, Role};
use crate::{DecimalMark, ReadOptions};

const COMMENT_MARKS: [char; 4] = ['#', '%', '!', '/'];
/// These start a row of data that has a fault, not a comment.
pub(super) const SPREADSHEET_ERRORS: [&str; 12] = [
    "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#WERT!", "#REF!", "#BEZUG!", "#NUM!", "#ZAHL!", "#NAME?",
    "#NULL!", "#DATA!",
];
const SAMPLED_ROWS: usize = 40;

pub(super) struct Layout<'a> {
    pub(super) delimiter: char,
    /// The position of the first line of data.
    pub(super) start: usize,
    /// The first row that has enough numbers to show what the columns hold.
    pub(super) first_row: &'a str,
    /// Empty if there is no header.
    pub(super) headings: Vec<Heading>,
    /// The header's main line.
    pub(super) header_line: Option<&'a str>,
    /// The positions of all its lines.
    pub(super) header_rows: Vec<usize>,
}

pub(super) fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t', '"']);
    line.starts_with(COMMENT_MARKS)
        && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}

pub(super) fn uncommented(line: &str) -> &str {
    if is_comment(line) { line.trim_start().trim_start_matches(COMMENT_MARKS) } else { line }
}

pub(super) fn count_numbers(cells: &[Cow<str>]) -> usize {
    cells.iter().filter(|cell| is_number(cell)).count()
}

/// As in `Lines: 400`. The colon of a label or of a time of day has no blank after it.
pub(super) fn is_keyed(line: &str) -> bool {
    let mut marks = line.match_indices([':', '=', '\t', ';', ',', '|']);
    marks.next().is_some_and(|(at, mark)| {
        let ends = line[at + 1..].chars().next().is_none_or(|next| DELIMITERS.contains(&next));
        let is_word = line.trim_start_matches([' ', '"']).starts_with(char::is_alphabetic);
        is_word && (mark == "=" || mark == ":" && ends)
    })
}

/// A comment, or a key and its value.
fn is_remark(line: &str) -> bool {
    is_comment(line) || is_keyed(line) || key_and_value(line).is_some()
}

/// The delimiter, and the fewest numbers that a row has.
fn delimiter(text: &str, options: &ReadOptions) -> Option<(char, usize)> {
    let may_be_row = |line: &&str| {
        line.contains(|c: char| c.is_ascii_digit()) && !is_comment(line) && !is_keyed(line)
    };
    // A long footer must not outvote the rows.
    let middle = text[text.floor_char_boundary(text.len() / 2)..].lines().skip(1);
    let mut sample = Vec::from_iter(text.lines().rev().filter(may_be_row).take(SAMPLED_ROWS));
    if sample.len() == SAMPLED_ROWS {
        sample.extend(middle.filter(may_be_row).take(SAMPLED_ROWS));
    }
    let is_alone = |line: &&&str| {
        let cell = line.trim().replace(" + ", "+").replace(" - ", "-");
        let is_complex =
            cell.ends_with(['j', 'i', ')']) && is_number(&cell) && cell.starts_with('(');
        !cell.contains([' ', '\t'])
            && (is_complex || !cell.contains(',') && number(&cell, DecimalMark::Point).is_some())
    };
    let is_single = options.columns.as_ref().is_some_and(|given| given.len() == 1);
    if is_single || 2 * sample.iter().filter(is_alone).count() > sample.len() {
        return Some(('\t', 1));
    }
    let counts = |delimiter| sample.iter().map(move |line| count_numbers(&split(line, delimiter)));
    // Rows of one number say nothing, and a title such as `Test 1 of 3` must not outvote a row.
    let score = |&delimiter: &char| {
        counts(delimiter).filter(|&count| count > 1).map(|count| count * count).sum::<usize>()
    };
    let strict = DELIMITERS[..3].iter().copied().filter(|mark| score(mark) > 0);
    let delimiter = strict.rev().max_by_key(score).or([',', ' '].into_iter().max_by_key(score))?;
    if score(&delimiter) > 0 {
        return Some((delimiter, counts(delimiter).max()?.min(3)));
    }
    // One column of values, perhaps beside labels.
    let has_rows = |&delimiter: &char| 2 * counts(delimiter).sum::<usize>() > sample.len();
    DELIMITERS[..4].iter().copied().find(has_rows).map(|delimiter| (delimiter, 1))
}

impl<'a> Layout<'a> {
    /// `None` if no line holds numbers.
    pub(super) fn find(text: &'a str, options: &ReadOptions) -> Option<Self> {
        let (delimiter, least) = delimiter(text, options)?;
        let is_data = |line: &str| {
            let cells = split(line, delimiter);
            let names_abscissa = |cell: &Cow<str>| {
                !is_number(cell) && Heading::parse(cell).role.is_some_and(Role::is_abscissa)
            };
            let is_setting = || is_keyed(line) || key_and_value(line).is_some() && least == 1;
            !is_comment(line)
                && count_numbers(&cells) >= least
                && (is_number(&cells[0]) || !is_setting() && !names_abscissa(&cells[0]))
        };
        let first = text.lines().position(is_data)?;
        let lines = Vec::from_iter(text.lines().take(first + 1));
        let row = split(lines[first], delimiter);
        // Where a row's place is its time or frequency, a faulty first row must not be skipped.
        let is_counted = options.frequency_step.is_some()
            || options.estimate.is_some() && options.columns.is_none();
        let is_damaged = |line: &&&str| {
            let cells = split(line, delimiter);
            let has_role = cells.iter().any(|cell| Heading::parse(cell).role.is_some());
            let is_row = cells.len() == row.len() && count_numbers(&cells) > 0;
            is_counted && is_row && !is_remark(line) && !has_role
        };
        let top = first - lines[..first].iter().rev().take_while(is_damaged).count();
        let header = Header { lines: &lines[..top], delimiter, width: row.len() };
        let is_complex = |cell: &Cow<str>| cell.ends_with(['i', 'j', ')']) && is_number(cell);
        // Above frequencies and complex values, plain names have never been labels.
        let takes_names = options.frequency_step.is_some() || !row.iter().any(is_complex);
        let main = header.main().or_else(|| header.plain_names().filter(|_| takes_names));
        // A row that has a fault must not pass for a title.
        let is_faulty_row = |&at: &usize| {
            let cells = split(lines[at], delimiter);
            let is_row = match main {
                Some(_) if starts_like_number(&cells[0]) && least == 1 => true,
                Some(_) => count_numbers(&cells) > 0 || has_units_in_cells(&cells),
                None => cells.len() == row.len() && has_units_in_cells(&cells),
            };
            is_row && !is_remark(lines[at])
        };
        let start = (main.map_or(0, |main| main + 1)..top).find(is_faulty_row).unwrap_or(top);
        let (headings, header_rows) = main.map(|main| header.read(main, start)).unwrap_or_default();
        let (first_row, header_line) = (lines[first], main.map(|main| lines[main]));
        Some(Self { delimiter, start, first_row, headings, header_line, header_rows })
    }
}

/// As in `10 Hz,5 dB,60°`.
fn has_units_in_cells(cells: &[Cow<str>]) -> bool {
    cells.len() > 1 && cells.iter().all(|cell| starts_like_number(cell))
}
