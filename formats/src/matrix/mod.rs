//! Square real matrices from finite element programs, and the tables that say which row is which
//! degree of freedom.

mod harwell_boeing;
mod market;

use std::collections::HashMap;
use std::path::Path;

use crate::{FileError, fortran_number, read_text};

const SIZE_LIMIT: u64 = 4_000_000_000;
const MOST_ROWS: usize = 20_000_000;
const AXES: [&str; 6] = ["UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"];

/// A square sparse matrix.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Entries {
    /// The number of rows.
    pub size: usize,
    /// Row and column, counted from 0, and value. Both triangles are there; repeated places add
    /// up.
    pub values: Vec<(usize, usize, f64)>,
}

/// A cause, with its line.
type Fault = (usize, String);

impl Entries {
    fn of_size(rows: usize, columns: usize) -> Result<Self, String> {
        if rows != columns || !(1..=MOST_ROWS).contains(&rows) {
            return Err(format!(
                "the matrix is {rows} by {columns}; it must be square, with 1 to {MOST_ROWS} rows"
            ));
        }
        Ok(Self { size: rows, values: Vec::new() })
    }

    /// Takes positions counted from 1. `mirror` is the factor of the entry across the diagonal.
    fn add(
        &mut self,
        row: usize,
        column: usize,
        value: f64,
        mirror: Option<f64>,
    ) -> Result<(), String> {
        if !(1..=self.size).contains(&row) || !(1..=self.size).contains(&column) {
            return Err(format!(
                "row {row}, column {column} is outside a matrix of {} rows",
                self.size
            ));
        }
        self.values.push((row - 1, column - 1, value));
        self.values.extend(
            mirror.filter(|_| row != column).map(|factor| (column - 1, row - 1, factor * value)),
        );
        Ok(())
    }

    /// A file that says it holds one triangle but holds both would count every entry twice.
    fn require_one_triangle(&self) -> Result<(), String> {
        let mut given = self.values.iter().filter(|(row, column, _)| row != column).step_by(2);
        let first = given.next().map(|(row, column, _)| row < column);
        if given.all(|(row, column, _)| Some(row < column) == first) {
            Ok(())
        } else {
            Err("a symmetric matrix must give one triangle, and this has entries in both"
                .to_owned())
        }
    }
}

fn whole(word: &str) -> Result<usize, String> {
    word.trim().parse().map_err(|_| format!("`{}` is not a whole number", word.trim()))
}

fn finite(word: &str) -> Result<f64, String> {
    fortran_number(word)
        .filter(|value| value.is_finite())
        .ok_or_else(|| format!("`{}` is not a finite number", word.trim()))
}

/// The lines that hold anything, with their numbers.
fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty())
}

fn triplet(line: &str) -> Result<(usize, usize, f64), String> {
    let mut words = line.split_ascii_whitespace();
    match [words.next(), words.next(), words.next(), words.next()] {
        [Some(row), Some(column), Some(value), None] => {
            Ok((whole(row)?, whole(column)?, finite(value)?))
        }
        _ => Err("a row, a column and a value are expected".to_owned()),
    }
}

/// CalculiX's `.sti` and `.mas`: the upper triangle, with no header.
fn calculix(text: &str) -> Result<Entries, Fault> {
    let mut entries = Entries { size: MOST_ROWS, values: Vec::new() };
    for (number, line) in filled_lines(text) {
        triplet(line)
            .and_then(|(row, column, value)| entries.add(row, column, value, Some(1.0)))
            .map_err(|cause| (number, cause))?;
    }
    entries.size = entries.values.iter().map(|(row, _, _)| row + 1).max().unwrap_or(0);
    entries.require_one_triangle().map_err(|cause| (1, cause))?;
    Ok(entries)
}

fn parse_matrix(text: &str) -> Result<Entries, Fault> {
    match filled_lines(text).next() {
        None => Err((1, "the file is empty".to_owned())),
        Some((_, first)) if first.trim_start().starts_with('%') => market::parse(text),
        Some((_, first)) if triplet(first).is_ok() => calculix(text),
        Some(_) => harwell_boeing::parse(text),
    }
}

/// Reads Matrix Market, Harwell-Boeing, or CalculiX's `.sti` and `.mas`, told apart by content.
pub fn read_matrix(file: &Path) -> Result<Entries, FileError> {
    parse_matrix(&read_text(file, SIZE_LIMIT)?)
        .map_err(|(line, cause)| FileError::new(file, cause).on_line(line))
}

/// The row, counted from 0, of each node and [`axis`](crate::Direction::axis).
pub type Mapping = HashMap<(u64, usize), usize>;

/// Reads ANSYS's `.mapping` or CalculiX's `.dof`, and counts its rows.
pub fn read_mapping(file: &Path) -> Result<(Mapping, usize), FileError> {
    let (text, mut rows, mut count) = (read_text(file, SIZE_LIMIT)?, HashMap::new(), 0);
    for (number, line) in
        filled_lines(&text).filter(|(_, line)| !line.trim_start().starts_with("Matrix"))
    {
        let words: Vec<&str> =
            line.split(['.', ' ', '\t']).filter(|word| !word.is_empty()).collect();
        let parse = || match words[..] {
            [row, node, label] => Ok((
                whole(row)?,
                whole(node)?,
                AXES.iter().position(|axis| axis.eq_ignore_ascii_case(label)),
            )),
            [node, direction] => Ok((
                count + 1,
                whole(node)?,
                whole(direction)?.checked_sub(1).filter(|&axis| axis < AXES.len()),
            )),
            _ => Err("`equation node label` or `node.direction` is expected".to_owned()),
        };
        let fault = |cause: String| FileError::new(file, cause).on_line(number);
        let (row, node, axis) = parse().map_err(fault)?;
        count += 1;
        if row != count {
            return Err(fault(format!("equation {count} is expected, not {row}")));
        }
        if axis.is_some_and(|axis| rows.insert((node as u64, axis), row - 1).is_some()) {
            return Err(fault(format!("this direction of node {node} is given twice")));
        }
    }
    Ok((rows, count))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    /// The matrix [[4, −1], [−1, 2.5]] in each format.
    const SAMPLES: [&str; 5] = [
        "%%MatrixMarket matrix coordinate real symmetric \n% note\n2 2 3\n1 1 4\n2 1 -1.0E+000\n2 \
         2 2.5\n",
        "%%MatrixMarket matrix array real symmetric\n2 2\n4\n-1\n2.5\n",
        "%%MatrixMarket matrix array real general\n2 2\n4\n-1\n-1\n2.5\n",
        "1 1 4.0e+00\n1 2 -1.0e+00\n2 2 2.5e+00\n",
        "Title\n 4 1 1 2 0\nRSA 2 2 3 0\n(3I1)           (3I2)           (1P,2D8.1)\n134\n 1 2 \
         2\n 4.0D+00-1.0D+00\n 2.5D+00\n",
    ];

    #[test]
    fn every_format_gives_the_same_matrix() {
        for sample in SAMPLES {
            let (entries, mut dense) = (parse_matrix(sample).unwrap(), [[0.0; 2]; 2]);
            entries.values.iter().for_each(|&(row, column, value)| dense[row][column] += value);
            assert_eq!((entries.size, dense), (2, [[4.0, -1.0], [-1.0, 2.5]]), "{sample}");
        }
    }

    #[test]
    fn files_that_end_early_or_hold_both_triangles_are_refused() {
        for sample in [SAMPLES[0], SAMPLES[1], SAMPLES[4]] {
            assert!(
                parse_matrix(sample.trim_end().rsplit_once('\n').unwrap().0)
                    .unwrap_err()
                    .1
                    .contains("ends")
            );
        }
        assert!(parse_matrix("1 2 1.0\n2 1 1.0\n").unwrap_err().1.contains("both"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 3000, ..Default::default() })]

        #[test]
        fn damaged_files_give_an_error_or_a_sound_matrix(which in 0..5usize, at in 0..100usize, text in "[0-9 \n().ä-]{0,12}") {
            let mut damaged = SAMPLES[which].to_owned();
            let at = at % damaged.len();
            damaged.replace_range(at..=at, &text);
            if let Ok(entries) = parse_matrix(&damaged) {
                prop_assert!(entries.values.iter().all(|&(row, column, value)| row.max(column) < entries.size && value.is_finite()));
            }
        }
    }
}
