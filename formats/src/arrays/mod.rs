//! Files of named arrays, from MATLAB and NumPy. Their variables become the columns of a table.

mod mat;
mod npy;

use std::path::Path;

use frfit_core::Complex64;
use indexmap::IndexMap;

use crate::table::{Column, Heading, Role, Table};
use crate::text::SIZE_LIMIT;
use crate::{FileError, ReadOptions, Recording};

const HDF5: &[u8] = b"\x89HDF";
/// Bounds the memory of a small file that expands to many one-byte numbers.
const MOST_NUMBERS: usize = 100_000_000;

/// The arrays of a file, or for each the reason why it cannot be used.
type Variables = IndexMap<String, Result<Array, String>>;

/// Numbers with the first index running fastest.
struct Array {
    shape: Vec<usize>,
    real: Vec<f64>,
    /// Empty for real numbers.
    imag: Vec<f64>,
}

impl Array {
    fn is_complex(&self) -> bool {
        !self.imag.is_empty()
    }

    fn longest(&self) -> usize {
        self.shape.iter().copied().max().unwrap_or(1)
    }

    /// The vectors along the first axis of length `rows`, each named by its other indices from 1.
    fn columns(&self, rows: usize) -> Option<Vec<(String, Vec<Option<Complex64>>)>> {
        let axis = self.shape.iter().position(|&length| length == rows)?;
        if self.real.is_empty() {
            return None;
        }
        let stride: usize = self.shape[..axis].iter().product();
        let column = |number: usize| {
            let first = number % stride + number / stride * stride * rows;
            let value =
                |at| Complex64::new(self.real[at], self.imag.get(at).copied().unwrap_or(0.0));
            let (mut rest, mut indices) = (number, Vec::new());
            for (_, length) in self.shape.iter().enumerate().filter(|&(a, &n)| a != axis && n > 1) {
                indices.push((rest % length + 1).to_string());
                rest /= length;
            }
            (indices.join("/"), (0..rows).map(|row| Some(value(first + row * stride))).collect())
        };
        Some((0..self.real.len() / rows).map(column).collect())
    }
}

/// The numbers in `bytes`. `kind` is NumPy's letter: `f`, `i` or `u`.
fn numbers(bytes: &[u8], kind: char, size: usize, big_endian: bool) -> Result<Vec<f64>, String> {
    if !matches!((kind, size), ('f', 4 | 8) | ('i' | 'u', 1 | 2 | 4 | 8)) {
        return Err("it does not hold plain numbers".into());
    }
    if bytes.len() / size > MOST_NUMBERS {
        return Err(format!("it passes the limit of {MOST_NUMBERS} numbers"));
    }
    let number = |bytes: &[u8]| {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = if big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        };
        match (kind, size) {
            ('f', 4) => f32::from_bits(bits as u32).into(),
            ('f', _) => f64::from_bits(bits),
            ('i', _) => ((bits << (64 - 8 * size)) as i64 >> (64 - 8 * size)) as f64,
            _ => bits as f64,
        }
    };
    Ok(bytes.chunks_exact(size).map(number).collect())
}

/// Counts `bytes` against the `room` that is left for expanded data.
fn take_room(room: &mut u64, bytes: u64) -> Result<(), String> {
    let full = || format!("expanded, it passes the limit of {} MB", SIZE_LIMIT / 1_000_000);
    *room = room.checked_sub(bytes).ok_or_else(full)?;
    Ok(())
}

fn element_count(shape: &[usize]) -> Option<usize> {
    shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length))
}

pub(crate) fn recognises(start: &[u8]) -> bool {
    mat::recognises(start)
        || [npy::MAGIC, npy::ZIP_MAGIC, HDF5].iter().any(|m| start.starts_with(m))
}

pub(crate) fn read(
    bytes: &[u8],
    file: &Path,
    options: &ReadOptions,
) -> Result<Recording, FileError> {
    let fault = |cause: String| FileError::new(file, cause);
    if bytes.starts_with(HDF5) || bytes.starts_with(b"MATLAB 7.3") {
        return Err(fault("is a MATLAB v7.3 or HDF5 file, which frfit cannot read".into()).help(
            "save it again in MATLAB: s = load('old.mat'); save('new.mat', '-struct', 's', '-v7')",
        ));
    }
    let variables = if bytes.starts_with(npy::MAGIC) {
        npy::read(bytes).map(|array| Variables::from([("array".to_owned(), Ok(array))]))
    } else if bytes.starts_with(npy::ZIP_MAGIC) {
        npy::read_archive(bytes)
    } else {
        mat::read(bytes)
    };
    let variables = variables.map_err(fault)?;
    let mut recording = Recording::default();
    let chosen = match &options.variables {
        Some(given) => given.clone(),
        None => evident(&variables, &mut recording).ok_or_else(|| {
            let found = inventory(&variables);
            fault("it is not evident which variables hold the FRFs".into()).help(format!(
                "name them, as in `variables: {{frequency Hz: f, frf: H}}`; the file has {found}"
            ))
        })?,
    };
    let columns = columns(&variables, &chosen, file, options)?;
    Table { file, options, columns, lines: Vec::new(), recording }.into_recording()
}

fn inventory(variables: &Variables) -> String {
    let arrays = variables.iter().filter_map(|(name, array)| Some((name, array.as_ref().ok()?)));
    let described = arrays.take(40).map(|(name, array)| {
        let shape: Vec<String> = array.shape.iter().map(usize::to_string).collect();
        format!("{name} ({}{})", shape.join("×"), if array.is_complex() { ", complex" } else { "" })
    });
    let list = described.collect::<Vec<_>>().join(", ");
    if list.is_empty() { "no arrays of numbers".into() } else { list }
}

/// The choice of variables, where there is only one to make.
fn evident(variables: &Variables, recording: &mut Recording) -> Option<IndexMap<String, String>> {
    let only = |fits: &dyn Fn(&str, &Array) -> bool| {
        let mut found =
            variables.iter().filter(|(name, array)| array.as_ref().is_ok_and(|a| fits(name, a)));
        found.next().filter(|_| found.next().is_none()).map(|(name, _)| name.clone())
    };
    if let Some(name) = only(&|_, _| true) {
        return Some([("table".to_owned(), name)].into());
    }
    let frequency = only(&|name, _| Heading::parse(name).role == Some(Role::Frequency))?;
    let values = only(&|_, array| array.is_complex())?;
    recording.note(format!(
        "the frequencies are `{frequency}` and the FRFs `{values}`; see `variables`"
    ));
    Some([(frequency.clone(), frequency), ("frf".to_owned(), values)].into())
}

fn columns(
    variables: &Variables,
    chosen: &IndexMap<String, String>,
    file: &Path,
    options: &ReadOptions,
) -> Result<Vec<Column>, FileError> {
    let fault = |cause: String| FileError::new(file, cause);
    let mut arrays = Vec::new();
    for (heading, name) in chosen {
        let array = variables.get(name).ok_or_else(|| {
            fault(format!("there is no variable `{name}`"))
                .help(format!("the file has {}", inventory(variables)))
        })?;
        let array =
            array.as_ref().map_err(|cause| fault(format!("`{name}` cannot be used: {cause}")))?;
        arrays.push((Heading::parse(heading), name, array));
    }
    let abscissa = arrays.iter().find(|(heading, ..)| heading.role.is_some_and(Role::is_abscissa));
    let rows = abscissa.or(arrays.first()).map_or(0, |(.., array)| array.longest());
    let mut columns = Vec::new();
    for (heading, name, array) in arrays {
        let vectors = array.columns(rows).ok_or_else(|| {
            fault(format!(
                "`{name}` has the shape {:?}, which does not fit {rows} points",
                array.shape
            ))
        })?;
        if vectors.len() > 1 && heading.role.is_some_and(Role::is_abscissa) {
            return Err(fault(format!(
                "`{name}` must be a vector, not of shape {:?}",
                array.shape
            )));
        }
        for (indices, numbers) in vectors {
            let mut column = Column::new(heading.clone());
            column.heading.name += &indices;
            (column.numbers, column.complex) = (numbers, array.is_complex());
            if heading.text == "table" {
                column.heading = Heading::default();
            }
            columns.push(column);
        }
    }
    if let Some(headings) = &options.columns {
        if headings.len() != columns.len() {
            let (given, found) = (headings.len(), columns.len());
            return Err(fault(format!("`columns` has {given} headings for {found} columns")));
        }
        columns
            .iter_mut()
            .zip(headings)
            .for_each(|(column, text)| column.heading = Heading::parse(text));
    }
    Ok(columns)
}
