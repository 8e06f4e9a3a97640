//! A solver's FRFs: tidy CSV, or any table that a measurement may be, if it leaves nothing open.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::path::Path;

use frfit_core::{Complex64, FrfKind, Label, Observation};
use indexmap::IndexSet;

use crate::text::SIZE_LIMIT;
use crate::{
    Content, FileError, ReadOptions, Recording, fortran_number, fortran_numbers, pick, read_frfs,
    read_text, table, tidy, uff,
};

/// A frequency printed with five digits is still recognised.
const PRINTED_FREQUENCY: f64 = 1e-4;

type Rows = Vec<(Observation, Complex64)>;

/// The value at each of `wanted`, from a solver's output that does not state its kind of FRF.
pub fn read_solution(file: &Path, wanted: &[Observation]) -> Result<Vec<Complex64>, FileError> {
    Solution { file, wanted, kind: None }.read()
}

/// As [`read_solution`], for values of this `kind`. Those whose heading states another are
/// converted.
pub fn read_solution_of(
    kind: FrfKind,
    file: &Path,
    wanted: &[Observation],
) -> Result<Vec<Complex64>, FileError> {
    Solution { file, wanted, kind: Some(kind) }.read()
}

struct Solution<'a> {
    file: &'a Path,
    wanted: &'a [Observation],
    kind: Option<FrfKind>,
}

impl Solution<'_> {
    fn read(&self) -> Result<Vec<Complex64>, FileError> {
        let mut rows = self.rows()?;
        // Most solvers answer in the order in which they were asked.
        if rows.iter().map(|(at, _)| at).eq(self.wanted) {
            return Ok(rows.iter().map(|&(_, value)| value).collect());
        }
        respell(&self.labels(|at| &at.response), rows.iter_mut().map(|row| &mut row.0.response));
        respell(&self.labels(|at| &at.reference), rows.iter_mut().map(|row| &mut row.0.reference));
        pick(self.wanted, &rows, PRINTED_FREQUENCY).map_err(|cause| self.fault(cause))
    }

    fn fault(&self, cause: impl std::fmt::Display) -> FileError {
        FileError::new(self.file, cause)
    }

    fn labels(&self, end: fn(&Observation) -> &Label) -> IndexSet<&Label> {
        self.wanted.chunk_by(|a, b| end(a) == end(b)).map(|alike| end(&alike[0])).collect()
    }

    fn rows(&self) -> Result<Rows, FileError> {
        let mut text = read_text(self.file, SIZE_LIMIT)?;
        let ends = [self.labels(|at| &at.response), self.labels(|at| &at.reference)];
        // A file need not name the only response or reference.
        let [response, reference] =
            ends.each_ref().map(|labels| (labels.len() == 1).then(|| labels[0].clone()));
        let options = ReadOptions { response, reference, ..ReadOptions::default() };
        if text.contains('\0') || uff::recognises(&text) {
            return self.plain_rows(read_frfs(self.file, &options)?);
        }
        let mut tidy = tidy::parse(&text, self.file);
        if tidy.is_err() {
            let labels = HashSet::from_iter(ends.iter().flatten().map(|label| label.as_ref()));
            text = Vec::from_iter(text.lines().map(|line| parted(line, &labels))).join("\n");
            tidy = tidy::parse(&text, self.file);
        }
        let as_tidy = match tidy {
            Ok(rows) => {
                return Ok(rows.into_iter().map(|row| (row.observation, row.value)).collect());
            }
            Err(error) => error,
        };
        match table::read(&text, self.file, &options) {
            Ok(recording) => self.plain_rows(recording),
            // The reader that came further knows the cause. A fault with help is of the header.
            Err(error) if as_tidy.help.is_none() && as_tidy.line >= error.line => Err(as_tidy),
            // The options that its own help names are a measurement's.
            Err(error) => Err(error.help(tidy::expected_header())),
        }
    }

    /// Refuses what a measurement's options would have to settle.
    fn plain_rows(&self, mut recording: Recording) -> Result<Rows, FileError> {
        let unclear = |cause: &str| self.fault(cause).help(tidy::expected_header());
        let is_open = |note: &&String| note.contains("`scale`") || note.contains("`kind`");
        if let Some(note) = recording.notes.iter().find(is_open) {
            return Err(unclear(note.split(';').next().unwrap_or(note)));
        }
        if let Some(name) = recording.curves.iter().find_map(|curve| curve.foreign()) {
            return Err(unclear(&format!("the values are {name}, not a motion over a force")));
        }
        if recording.curves.iter().any(|curve| curve.content != Content::Frf) {
            return Err(unclear("no column holds the values of an FRF"));
        }
        // Columns without names are numbered, which is right only if the wanted ones are too.
        let is_numbered = |(number, label): (usize, &Label)| **label == number.to_string();
        let found = recording.curves.iter().map(|curve| &curve.response);
        if !recording.long
            && recording.curves.len() > 1
            && (1..).zip(found).all(is_numbered)
            && !(1..).zip(self.labels(|at| &at.response)).all(is_numbered)
        {
            return Err(unclear("the headings do not say which response each column is"));
        }
        for curve in &mut recording.curves {
            match (curve.kind, self.kind) {
                // Whether the data are in SI units or in these is not known here.
                _ if curve.si_factor != 1.0 => {
                    return Err(unclear("the values' unit is not SI; write the data's, unnamed"));
                }
                (Some(stated), Some(kind)) => {
                    curve.map(|hz, value| value * stated.factor_to(kind, hz))
                }
                (Some(stated), None) => {
                    return Err(unclear(&format!("the heading says {stated}; leave that out")));
                }
                (None, _) => {}
            }
        }
        Ok(recording.rows().map(|row| (row.observation, row.value)).collect())
    }
}

/// A line of Fortran's output, with blanks between numbers that touch and the parts of `(re,im)`.
fn parted<'a>(line: &'a str, labels: &HashSet<&str>) -> Cow<'a, str> {
    let numbers = |word: &str| -> Option<Vec<f64>> {
        if let Some(pair) = word.strip_prefix('(').and_then(|word| word.strip_suffix(')')) {
            let (real, imaginary) = pair.split_once(',')?;
            return Some(vec![fortran_number(real)?, fortran_number(imaginary)?]);
        }
        let numbers: Vec<f64> = fortran_numbers(word).collect::<Result<_, _>>().ok()?;
        // All but a leading label have a point, unlike a date or a label such as `1-2`.
        let has_points = word.matches('.').count() + 1 >= numbers.len() && word.contains('.');
        (numbers.len() > 1 && has_points && !labels.contains(word)).then_some(numbers)
    };
    let is_delimited = line.contains(',') && !line.contains('(') || line.contains([';', '\t', '"']);
    if is_delimited || !line.split(' ').any(|word| numbers(word).is_some()) {
        return line.into();
    }
    // A whole number may be a label, which has no point elsewhere in its column.
    let written = |number: &f64| format!("{number:?}").trim_end_matches(".0").to_owned();
    let words = line.split(' ').map(|word| match numbers(word) {
        Some(numbers) => Vec::from_iter(numbers.iter().map(written)).join(" "),
        None => word.to_owned(),
    });
    Vec::from_iter(words).join(" ").into()
}

/// What the spellings of a label share: `1`, `01` and `1.0E+00`, or `Tip` and `'tip'`.
fn spelling(label: &str) -> String {
    let label = label.trim_matches(['\'', ' ']).replace(',', ".");
    let is_number = label.contains('.') || label.bytes().all(|byte| byte.is_ascii_digit());
    fortran_number(&label)
        .filter(|_| is_number)
        .map_or_else(|| label.to_lowercase(), |number| number.to_string())
}

/// Spells `found` as `wanted`, where a wanted label is missing and no other could be meant.
fn respell<'a>(wanted: &IndexSet<&Label>, found: impl Iterator<Item = &'a mut Label>) {
    let found = Vec::from_iter(found);
    let given: HashSet<Label> = found.iter().map(|label| (**label).clone()).collect();
    let mut missing = HashMap::new();
    for &label in wanted {
        let only = Some(label).filter(|label| !given.contains(*label));
        missing.entry(spelling(label)).and_modify(|other| *other = None).or_insert(only);
    }
    let meant: HashMap<&Label, &Label> = given
        .iter()
        .filter_map(|label| Some((label, (*missing.get(&spelling(label))?)?)))
        .collect();
    for label in found {
        if let Some(&meant) = meant.get(&*label) {
            *label = meant.clone();
        }
    }
}
