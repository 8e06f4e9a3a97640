//! Which of the lines above a table's rows are its header, and the headings that they make.

use std::borrow::Cow;

use super::cells::{is_number, split};
use super::doubt::factor_in;
use super::layout::{is_comment, is_keyed, uncommented};
use super::remarks::key_and_value;
use super::{Heading, Role};
use crate::units::Unit;

/// More rows of names than this below the main one are remarks.
const MOST_NAME_ROWS: usize = 3;

pub(super) struct Header<'a> {
    /// Those above the first row of numbers.
    pub(super) lines: &'a [&'a str],
    pub(super) delimiter: char,
    /// The cells of that row.
    pub(super) width: usize,
}

impl Header<'_> {
    fn cells(&self, at: usize) -> Vec<String> {
        let line = uncommented(self.lines[at]);
        let cells = header_cells(line, self.delimiter, self.width);
        // As in `Columns: f re im`.
        let keyed = line.split_once(':').filter(|_| is_keyed(line) && cells.len() != self.width);
        let listed = keyed.map(|(_, rest)| header_cells(rest.trim(), self.delimiter, self.width));
        listed.filter(|listed| listed.len() == self.width && self.width > 1).unwrap_or(cells)
    }

    /// Whether the line has a key and a value, and no heading for each column.
    fn is_setting(&self, at: usize) -> bool {
        let line = uncommented(self.lines[at]);
        let cells = self.cells(at);
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let has_key = key_and_value(line).is_some();
        let has_number = cells.iter().any(|cell| is_number(cell));
        is_keyed(line) && (filled < self.width || self.width == 1 || cells[0].ends_with([':', '=']))
            || has_key && (filled < self.width || has_number)
    }

    /// Whether the line has nothing but units and factors, or a first cell that says so.
    fn is_units(&self, at: usize) -> bool {
        let cells = self.cells(at);
        let titled = titles_units(&cells[0]);
        let mut filled = cells.iter().skip(usize::from(titled)).filter(|cell| !cell.is_empty());
        let states = |cell: &String| is_unit(cell) || factor_in(cell).is_some() && !is_number(cell);
        filled.clone().count() > usize::from(titled) && filled.all(states)
    }

    /// The line that names the most roles.
    pub(super) fn main(&self) -> Option<usize> {
        let rank = |at: usize| {
            let cells = self.cells(at);
            let roles = Vec::from_iter(cells.iter().filter_map(|cell| Heading::parse(cell).role));
            let is_wide = cells.len() + 1 >= self.width;
            let fits = cells.len() > 1 && self.width > 1 && (self.delimiter != ' ' || is_wide);
            let has_abscissa = roles.iter().any(|role| role.is_abscissa());
            // A row of units has roles too, but belongs to the names above it.
            (fits && (roles.len() > 1 || has_abscissa) && !self.is_setting(at))
                .then(|| (has_abscissa, !self.is_units(at), is_wide, roles.len(), at))
        };
        (0..self.lines.len()).filter_map(rank).max().map(|rank| rank.4)
    }

    /// The last line above the rows and their units, if it has a name for each column.
    pub(super) fn plain_names(&self) -> Option<usize> {
        let has_text = |&at: &usize| self.lines[at].contains(char::is_alphanumeric);
        let mut above =
            (0..self.lines.len()).rev().filter(has_text).filter(|&at| !self.is_setting(at));
        let fits = |&at: &usize| {
            let cells = self.cells(at);
            let named = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
            let is_open = cells.len() == self.width && named + 1 == self.width && named > 1;
            (named == self.width || is_open) && !cells.iter().any(|cell| is_number(cell))
        };
        let last = above.next().filter(fits)?;
        Some(above.next().filter(|at| self.is_units(last) && fits(at)).unwrap_or(last))
    }

    /// The headings that the line `main` makes with those about it, and the positions of them all.
    pub(super) fn read(&self, main: usize, start: usize) -> (Vec<Heading>, Vec<usize>) {
        let is_wide = |at: usize| self.cells(at).len() + 1 >= self.width;
        let has_names = |&at: &usize| {
            let cells = self.cells(at);
            cells.len() > 1 && cells[0].is_empty()
        };
        let above = main.checked_sub(1).filter(has_names);
        let below = (main + 1..start).filter(|&at| {
            (is_comment(self.lines[main]) || !is_comment(self.lines[at]))
                && is_wide(at)
                && !self.is_setting(at)
                && self.cells(at).iter().skip(1).any(|cell| !cell.is_empty())
        });
        let mut rows = Vec::from_iter(above.into_iter().chain([main]));
        rows.extend(below.take(MOST_NAME_ROWS));
        let units = (0..start).filter(|at| {
            !rows.contains(at) && self.cells(*at).len() >= self.width && self.is_units(*at)
        });
        rows.extend(Vec::from_iter(units.rev().take(MOST_NAME_ROWS)));
        (merge(&Vec::from_iter(rows.iter().map(|&at| self.cells(at)))), rows)
    }
}

fn titles_units(cell: &str) -> bool {
    ["unit", "units", "einheit"].contains(&cell.trim_end_matches(':').to_lowercase().as_str())
}

fn is_unit(cell: &str) -> bool {
    let is_level = cell.trim_start_matches(['[', '(']).get(..2).is_some_and(|start| {
        start.eq_ignore_ascii_case("db") && Heading::parse(cell).name.is_empty()
    });
    Unit::scaled(cell).is_some() || is_level || ["-", "[-]", "%", "V", "mV"].contains(&cell)
}

fn header_cells(line: &str, delimiter: char, width: usize) -> Vec<String> {
    let cells = split(line, delimiter).into_iter().map(Cow::into_owned);
    if delimiter != ' ' || cells.len() == width {
        return cells.collect();
    }
    let wide_apart = line.split("  ").flat_map(|part| part.split('\t')).map(str::trim);
    let wide_apart: Vec<String> = wide_apart.filter(|c| !c.is_empty()).map(Into::into).collect();
    if wide_apart.len() == width {
        return wide_apart;
    }
    // A unit in brackets belongs to the word before it.
    let (mut joined, mut open) = (Vec::<String>::new(), 0);
    for cell in cells {
        let continues = open > 0 || cell.starts_with(['[', '(']);
        open +=
            cell.matches(['[', '(']).count() as isize - cell.matches([']', ')']).count() as isize;
        match joined.last_mut() {
            Some(last) if continues => *last += &format!(" {cell}"),
            _ => joined.push(cell.trim_end_matches(',').to_owned()),
        }
    }
    joined
}

/// One heading per column. A name in the top row also holds for the empty cells to its right.
fn merge(rows: &[Vec<String>]) -> Vec<Heading> {
    let width = rows.iter().map(Vec::len).max().unwrap_or(0);
    let mut spanning = "";
    let heading = |column: usize| {
        let mut parts: Vec<&str> =
            rows.iter().map(|row| row.get(column).map_or("", String::as_str)).collect();
        if !parts[0].is_empty() {
            spanning = if Heading::parse(parts[0]).role.is_none() { parts[0] } else { "" };
        } else if parts.iter().any(|part| !part.is_empty()) {
            parts[0] = spanning;
        }
        let parts = parts
            .iter()
            .enumerate()
            .filter(|(row, part)| !(part.is_empty() || *row > 0 && titles_units(part)));
        let parts = parts.map(|(row, part)| match row > 0 && is_unit(part) {
            true if !part.starts_with('[') => format!("[{part}]"),
            _ => (*part).to_owned(),
        });
        // Units go last, where a heading has them.
        let (mut names, mut units) = (Vec::new(), Vec::new());
        for part in parts {
            let (name, unit) = part.split_at(part.find('[').unwrap_or(part.len()));
            names.push(name.trim().to_owned());
            match unit {
                "" | "[-]" => {}
                _ if unit.eq_ignore_ascii_case("[db]") => names.push("dB".to_owned()),
                _ => units.push(unit.to_owned()),
            }
        }
        let unit = units.pop();
        // The unit of a name that spans columns gives way, but a factor must not be lost.
        let scales = |other: &String| {
            let heading = Heading::parse(other);
            heading.doubt.is_some() || heading.factor.is_some() || heading.scale.is_some()
        };
        units.retain(|other| scales(other) && Some(other) != unit.as_ref());
        let is_phase = |text: &String| Heading::parse(text).role == Some(Role::Phase);
        if unit.as_ref().is_some_and(is_phase) {
            units.clear();
        }
        names.extend(unit.into_iter().chain(units));
        names.retain(|name| !name.is_empty());
        Heading::parse(&names.join(" "))
    };
    (0..width).map(heading).collect()
}
