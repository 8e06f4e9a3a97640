//! Reads the rows of a text table, and judges the lines between them.

use std::borrow::Cow;
use std::collections::HashSet;

use super::cells::{self, DELIMITERS, starts_like_number};
use super::layout::{Layout, count_numbers, is_comment, uncommented};
use super::marks::Marks;
use super::remarks::{Key, Remarks, bears_on_values, key_and_value};
use super::{Column, Heading, Role, Table};
use crate::FileError;
use crate::units::Unit;

/// A line without what a repeated header may differ in.
fn gist(line: &str) -> String {
    let is_filler = |c: char| c.is_whitespace() || c == '"' || DELIMITERS.contains(&c);
    uncommented(line).replace(is_filler, "")
}

/// Whether `line` names two parts of a value, or frequencies and one part, as only a header would.
fn is_like_header(line: &str, width: usize) -> bool {
    let line = uncommented(line);
    let parts = line[..line.floor_char_boundary(400)].split(DELIMITERS).filter(|p| !p.is_empty());
    let roles = Vec::from_iter(parts.map(|part| Heading::parse(part).role));
    let has = |role| roles.contains(&Some(role));
    let values = [Role::Real, Role::Imag, Role::Amplitude, Role::Phase];
    let count = values.into_iter().filter(|&role| has(role)).count();
    let fills = |delimiter| cells::split(line, delimiter).len() == width;
    let starts = roles.first().is_some_and(|role| role.is_some_and(Role::is_abscissa));
    count > 1 || starts && DELIMITERS[..4].iter().copied().any(fills)
}

/// Whether an unused column says what the others mean.
fn states_unit(heading: &Heading, cell: &str) -> bool {
    let is_ratio = |unit: Unit| unit.nature().is_some() || matches!(unit, Unit::Frequency(_));
    let name = heading.text.to_lowercase();
    ["unit", "einheit"].iter().any(|word| name.contains(word)) && Unit::scaled(cell).is_some()
        || cell.starts_with("dB")
        || Unit::scaled(cell).is_some_and(|(_, unit)| is_ratio(unit))
}

impl Table<'_> {
    /// Fills the columns from `text`, and adds what the other lines state to `remarks`.
    pub(super) fn read_rows(
        &mut self,
        text: &str,
        layout: &Layout,
        remarks: &mut Remarks,
    ) -> Result<(), FileError> {
        let Layout { delimiter, start, .. } = *layout;
        let above: HashSet<String> = text.lines().take(start).map(gist).collect();
        let first = cells::split(layout.first_row, delimiter);
        let units = self.skip_text_columns(&first);
        units.iter().for_each(|&position| remarks.add_unit(start + 1, &first[position]));
        let mut marks = Marks::new(self.options.decimal.or(remarks.decimal()));
        let width = self.columns.len();
        let starts_with = |is: fn(Role) -> bool| {
            self.columns.first().and_then(|column| column.heading.role).is_some_and(is)
        };
        let labelled = starts_with(Role::is_label);
        let numbered = first.first().is_some_and(|cell| cells::is_number(cell)) && !labelled;
        // The lines of text since the last row, and the count of all.
        let (mut between, mut skipped) = (Vec::<(usize, &str)>::new(), 0);
        for (number, line) in (1..).zip(text.lines()).skip(start) {
            let cells = cells::split(line, delimiter);
            let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
            if filled == 0 {
                continue;
            }
            let comment = is_comment(line) && !(labelled && cells.len() == width);
            let is_text = comment
                || !starts_like_number(&cells[0]) && {
                    let numbers = count_numbers(&cells);
                    let is_keyed = numbered
                        && (cells[0].contains([':', '=']) || key_and_value(line).is_some());
                    let is_remark = (filled == 1 || delimiter == ' ') && numbers == 0;
                    let is_header = || above.contains(&gist(line)) || is_like_header(line, width);
                    // An error in the only column is a row.
                    is_keyed || is_remark && !line.starts_with('#') || numbers == 0 && is_header()
                };
            if is_text || Some(line) == layout.header_line {
                let is_new = !above.contains(&gist(line));
                between.extend(is_new.then_some((number, line)));
                skipped += usize::from(is_new && !comment);
                continue;
            }
            if filled == 1 && width > 1 && count_numbers(&cells) == 0 && cells.len() == 1 {
                // As in `400 lines`.
                if line.split(' ').filter(|word| starts_like_number(word)).count() < 2 {
                    between.push((number, line));
                    skipped += 1;
                    continue;
                }
            }
            self.check_between(&between, width)?;
            between.clear();
            if cells.len() < width || cells.iter().skip(width).any(|cell| !cell.is_empty()) {
                let cause = format!("this row has {} cells, and the table {width}", cells.len());
                return Err(self.fault(cause).on_line(number));
            }
            if let Some(&at) = units.iter().find(|&&at| cells[at] != first[at]) {
                let cause = format!("the unit changes from `{}` to `{}`", first[at], cells[at]);
                return Err(self.fault(cause).on_line(number).help("give each unit its own file"));
            }
            for (position, (column, cell)) in self.columns.iter_mut().zip(&cells).enumerate() {
                push_cell(column, position, cell, number, &mut marks).map_err(
                    |(cause, help)| {
                        let mut error = FileError::new(self.file, cause).on_line(number);
                        error.help = help.map(Into::into);
                        error
                    },
                )?;
            }
            self.lines.push(number);
        }
        between.iter().for_each(|&(number, line)| remarks.add(number, line));
        if skipped > 0 {
            self.recording
                .note(format!("lines of text skipped among or below the rows: {skipped}"));
        }
        marks.check(delimiter, self.file, &mut self.recording)
    }

    /// Leaves out the columns of text that have no role, and returns those of them that hold units.
    fn skip_text_columns(&mut self, first: &[Cow<str>]) -> Vec<usize> {
        let (timed, mut units) = (self.is_timed(), Vec::new());
        for (position, Column { heading, .. }) in self.columns.iter_mut().enumerate() {
            let cell = first.get(position).map_or("", |cell| cell);
            let is_text = !cell.is_empty() && !cells::is_number(cell);
            let is_open = heading.role.is_none() || heading.name.to_lowercase().starts_with("unit");
            if timed && heading.role.is_some_and(Role::is_label) {
                heading.role = None;
            } else if is_text && is_open && states_unit(heading, cell) {
                units.push(position);
                heading.role = Some(Role::Skip);
            } else if heading.role.is_none() && is_text && !heading.text.is_empty() {
                // A signal or a value with a fault in its first row is no column of remarks.
                if !(timed && starts_like_number(cell) && !cell.contains([':', '/'])) {
                    self.recording.note(format!("the column `{}` is not used", heading.text));
                    heading.role = Some(Role::Skip);
                }
            }
        }
        units
    }

    /// Refuses `lines` of text that may give the rows below them another meaning.
    fn check_between(&self, lines: &[(usize, &str)], width: usize) -> Result<(), FileError> {
        let changes = |line: &str| {
            let is_stated = |key| !matches!(key, Key::Signal | Key::Function | Key::Start);
            is_like_header(line, width)
                || bears_on_values(uncommented(line))
                || key_and_value(line).is_some_and(|(key, _)| is_stated(key))
        };
        let Some(&(number, line)) = lines.iter().find(|(_, line)| changes(line)) else {
            return Ok(());
        };
        let shown = line[..line.floor_char_boundary(60)].trim().replace('\t', " ");
        Err(self
            .fault(format!("`{shown}` may be a second header, which changes what the rows mean"))
            .on_line(number)
            .help("put each block in a file of its own, or delete the line if it changes nothing"))
    }
}

fn push_cell(
    column: &mut Column,
    position: usize,
    cell: &str,
    line: usize,
    marks: &mut Marks,
) -> Result<(), (String, Option<&'static str>)> {
    let name = || match column.heading.text.as_str() {
        "" => (position + 1).to_string(),
        text => format!("`{text}`"),
    };
    match column.heading.role {
        Some(role) if role.is_label() && cell.is_empty() => {
            return Err((format!("column {} has no value", name()), None));
        }
        Some(role) if role.is_label() => column.labels.push(crate::tidy::unguarded(cell)),
        Some(Role::Skip) => {}
        _ if cell.is_empty() => column.numbers.push(None),
        _ => {
            let (number, complex) = marks.number(cell, line).map_err(|(cause, help)| {
                let shown: String = cell.chars().take(40).collect();
                (format!("`{shown}` in column {} {cause}", name()), help)
            })?;
            column.complex |= complex;
            column.numbers.push(Some(number));
        }
    }
    Ok(())
}
