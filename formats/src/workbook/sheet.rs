//! A worksheet as the text of a table, one line a row, so that both are read alike.

use calamine::{Data, Dimensions, Range};

use crate::DecimalMark;

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) cells: Range<Data>,
}

fn is_number(cell: &Data) -> bool {
    match cell {
        Data::Int(_) | Data::Float(_) => true,
        Data::String(text) => {
            let digits = text.trim_start_matches([' ', '(', '-', '+']);
            let is_numeric = |c: char| c.is_ascii_digit() || " ().,+-eEij".contains(c);
            digits.starts_with(|c: char| c.is_ascii_digit()) && digits.chars().all(is_numeric)
        }
        _ => false,
    }
}

impl Sheet {
    /// Whether it has rows of numbers. A sheet of settings has at most one number to a row.
    pub(super) fn holds_table(&self) -> bool {
        self.cells.rows().any(|row| row.iter().filter(|cell| is_number(cell)).count() > 1)
    }

    /// A file keeps a merged cell's value only in its top left corner. This repeats a heading over
    /// the columns that it spans, and a label or a frequency down its rows.
    pub(super) fn unmerge(&mut self, merged: &[Dimensions]) {
        let Some(((top, _), (bottom, right))) = self.cells.start().zip(self.cells.end()) else {
            return;
        };
        let of_data: Vec<bool> = self.cells.rows().map(|row| row.iter().any(is_number)).collect();
        let filled = |row: &[Data]| row.iter().filter(|cell| **cell != Data::Empty).count();
        let is_title: Vec<bool> = self.cells.rows().map(|row| filled(row) == 1).collect();
        for &Dimensions { start: (row, column), end } in merged {
            let Some(value) = self.cells.get_value((row, column)).cloned() else { continue };
            let is_heading = matches!(value, Data::String(_)) && !is_number(&value);
            if is_heading && !is_title[(row - top) as usize] {
                for other in column..=end.1.min(right) {
                    self.cells.set_value((row, other), value.clone());
                }
            }
            for other in (row..=end.0.min(bottom)).filter(|&row| of_data[(row - top) as usize]) {
                self.cells.set_value((other, column), value.clone());
            }
        }
    }

    /// A program that writes formulas need not compute them, and they then look like empty cells.
    /// Those among the values are marked; the row of the first one beyond them is the error.
    pub(super) fn mark_uncomputed(&mut self, formulas: &Range<String>) -> Result<(), usize> {
        let Some((top, left)) = formulas.start() else { return Ok(()) };
        for (row, column, _) in formulas.used_cells() {
            let position = (top + row as u32, left + column as u32);
            if *self.cells.get_value(position).ok_or(top as usize + row + 1)? == Data::Empty {
                self.cells.set_value(position, Data::String("formula_without_value".into()));
            }
        }
        Ok(())
    }

    /// Numbers get the decimal `mark` with which the table will be read.
    pub(super) fn text(&self, mark: Option<DecimalMark>) -> String {
        let mut text = "\n".repeat(self.cells.start().map_or(0, |(top, _)| top as usize));
        for row in self.cells.rows() {
            for (position, cell) in row.iter().enumerate() {
                if position > 0 {
                    text.push('\t');
                }
                text += &written(cell, mark);
            }
            text.push('\n');
        }
        text
    }
}

/// What is no number gets a text that cannot be taken for one, nor for a comment or a key.
fn written(cell: &Data, mark: Option<DecimalMark>) -> String {
    match cell {
        Data::Empty => String::new(),
        Data::Int(number) => number.to_string(),
        Data::Float(number) => exactly(*number, mark),
        Data::Bool(truth) => truth.to_string().to_uppercase(),
        Data::Error(error) => error.to_string(),
        Data::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("date {year}-{month:02}-{day:02}")
        }
        Data::DateTimeIso(date) | Data::DurationIso(date) => {
            format!("date {}", date.replace(':', "."))
        }
        Data::String(text) => {
            let text = text.replace(char::is_control, " ");
            if text.contains('"') { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
        }
    }
}

/// The shortest digits that give the same number back.
fn exactly(number: f64, mark: Option<DecimalMark>) -> String {
    let mut text = format!("{number:?}");
    match text.split_once('.').map(|(_, decimals)| decimals) {
        // A node's number is a label, which 12.0 would change.
        Some("0") => text.truncate(text.len() - 2),
        // 1.234 might be a thousand; 1.2340 cannot.
        Some(decimals) if decimals.len() == 3 && !decimals.contains('e') => text.push('0'),
        _ => {}
    }
    if mark == Some(DecimalMark::Comma) { text.replace('.', ",") } else { text }
}
