//! The cells of a line, and the numbers in them.

use std::borrow::Cow;

use frfit_core::Complex64;

use crate::{DecimalMark, fortran_number};

/// A blank stands for any run of white space.
pub(super) const DELIMITERS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// The trimmed cells of a line. A cell in double quotes may hold the delimiter.
pub(super) fn split(line: &str, delimiter: char) -> Vec<Cow<'_, str>> {
    let ends = |c: char| c == delimiter || (delimiter == ' ' && c == '\t');
    let mut rest = if delimiter == ' ' { line.trim() } else { line };
    let mut cells = Vec::new();
    loop {
        rest = rest.trim_start_matches(|c: char| c == ' ' || (c == '\t' && delimiter != '\t'));
        let quoted = if rest.starts_with('"') { closing_quote(rest) } else { 0 };
        let end = rest[quoted..].find(ends).map(|end| quoted + end);
        let cell = rest[..end.unwrap_or(rest.len())].trim();
        cells.push(match cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')) {
            Some(inner) => inner.trim().replace("\"\"", "\"").into(),
            None => cell.into(),
        });
        let Some(end) = end else { return cells };
        rest = &rest[end + 1..];
    }
}

fn closing_quote(text: &str) -> usize {
    let mut quotes = text.match_indices('"').map(|(at, _)| at).skip(1).peekable();
    while let Some(at) = quotes.next() {
        if quotes.next_if_eq(&(at + 1)).is_none() {
            return at;
        }
    }
    0
}

/// The mark that a number uses: the last one, as in 1.234,5.
pub(super) fn decimal_mark(cell: &str) -> Option<DecimalMark> {
    cell.bytes().rev().find_map(|byte| match byte {
        b'.' => Some(DecimalMark::Point),
        b',' => Some(DecimalMark::Comma),
        _ => None,
    })
}

pub(super) fn is_number(cell: &str) -> bool {
    number(cell, decimal_mark(cell).unwrap_or(DecimalMark::Point)).is_some()
}

/// As `12`, `-.5` and `30Hz` do.
pub(super) fn starts_like_number(cell: &str) -> bool {
    cell.trim_start_matches(['(', '+', '-', '−', '.']).starts_with(|c: char| c.is_ascii_digit())
}

/// A real or complex number, and whether it is written as a complex one.
pub(super) fn number(cell: &str, mark: DecimalMark) -> Option<(Complex64, bool)> {
    let cell: Cow<str> =
        if cell.is_ascii() { cell.into() } else { cell.replace('−', "-").into() };
    // Python puts a complex number in brackets; around a real one they may mean a minus sign.
    let inner = cell.strip_prefix('(').and_then(|cell| cell.strip_suffix(')')).unwrap_or(&cell);
    let Some(parts) = inner.strip_suffix(['i', 'j', 'I', 'J']) else {
        return Some((real(&cell, mark)?.into(), false));
    };
    // Blanks may surround a sign; anywhere else they part two numbers.
    let terms = parts.trim_end_matches('*').split_inclusive(['+', '-']).map(|term| {
        let number = term.trim_end_matches(['+', '-']);
        [number.trim(), &term[number.len()..]].concat()
    });
    let parts = terms.collect::<String>().replace("+-", "-");
    let is_sign = |&(at, _): &(usize, &str)| !parts[..at].ends_with(['e', 'E', 'd', 'D']);
    let (re, im) =
        parts.split_at(parts.rmatch_indices(['+', '-']).find(is_sign).map_or(0, |s| s.0));
    let re = if re.is_empty() { 0.0 } else { real(re, mark)? };
    Some((Complex64::new(re, real(im, mark)?), true))
}

fn real(cell: &str, mark: DecimalMark) -> Option<f64> {
    let (decimal, thousands) = if mark == DecimalMark::Comma { (',', '.') } else { ('.', ',') };
    let separators = [thousands, '\'', '’', '\u{a0}', '\u{202f}'];
    if cell.ends_with([',', ';']) {
        return None;
    }
    if !cell.contains(separators) {
        return match mark {
            DecimalMark::Point => fortran_number(cell),
            DecimalMark::Comma => fortran_number(&cell.replace(',', ".")),
        };
    }
    let (whole, fraction) = cell.split_once(decimal).unwrap_or((cell, "0"));
    let mut groups = whole.trim_start_matches(['+', '-']).split(separators);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let first = groups.next()?;
    let grouped = (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && digits(group));
    fortran_number(&format!("{}.{fraction}", whole.replace(separators, ""))).filter(|_| grouped)
}
