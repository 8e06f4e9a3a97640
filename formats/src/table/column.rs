//! The cells of a column, in little memory.

use frfit_core::{Complex64, Label};
use indexmap::IndexSet;

use super::Heading;

/// A column of a text table, or of an array.
#[derive(Default)]
pub(crate) struct Column {
    pub(crate) heading: Heading,
    pub(crate) numbers: Numbers,
    /// Whether its numbers are written as complex ones.
    pub(crate) complex: bool,
    /// The cells of a column of responses or references.
    pub(super) labels: Labels,
}

impl Column {
    pub(crate) fn new(heading: Heading) -> Self {
        Self { heading, ..Self::default() }
    }
}

/// Stands for an empty cell. No text parses to a NaN with these bits.
const EMPTY: u64 = 0x7ff8_0000_e3b7_0001;

/// Numbers, or `None` for an empty cell.
#[derive(Clone, Default)]
pub(crate) struct Numbers {
    real: Vec<f64>,
    /// Up to the last that is not +0.
    imag: Vec<f64>,
}

impl Numbers {
    pub(crate) fn len(&self) -> usize {
        self.real.len()
    }

    pub(crate) fn push(&mut self, number: Option<Complex64>) {
        if let Some(number) = number.filter(|number| number.im.to_bits() != 0) {
            self.imag.resize(self.real.len(), 0.0);
            self.imag.push(number.im);
        }
        self.real.push(number.map_or(f64::from_bits(EMPTY), |number| number.re));
    }

    pub(crate) fn get(&self, row: usize) -> Option<Complex64> {
        let real = *self.real.get(row).filter(|real| real.to_bits() != EMPTY)?;
        Some(Complex64::new(real, self.imag.get(row).copied().unwrap_or(0.0)))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Option<Complex64>> {
        (0..self.len()).map(|row| self.get(row))
    }

    pub(super) fn is_blank(&self) -> bool {
        self.iter().all(|number| number.is_none())
    }

    /// The first row with an imaginary part.
    pub(super) fn first_complex(&self) -> Option<usize> {
        self.imag.iter().position(|&imag| imag != 0.0)
    }

    /// The real parts, with NaN for an empty cell.
    pub(super) fn into_real(mut self) -> Vec<f64> {
        self.real.shrink_to_fit();
        self.real
    }
}

impl FromIterator<Option<Complex64>> for Numbers {
    fn from_iter<I: IntoIterator<Item = Option<Complex64>>>(cells: I) -> Self {
        let cells = cells.into_iter();
        let mut numbers = Self { real: Vec::with_capacity(cells.size_hint().0), imag: Vec::new() };
        cells.for_each(|cell| numbers.push(cell));
        numbers
    }
}

/// Labels, each stored once.
#[derive(Default)]
pub(super) struct Labels {
    names: IndexSet<Label>,
    /// A file within the size limit has fewer than 2³² rows.
    rows: Vec<u32>,
}

impl Labels {
    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub(super) fn push(&mut self, label: &str) {
        let same = self.rows.last().copied().filter(|&last| *self.names[last as usize] == *label);
        let number = same.unwrap_or_else(|| self.names.insert_full(label.into()).0 as u32);
        self.rows.push(number);
    }

    pub(super) fn get(&self, row: usize) -> Option<&Label> {
        self.rows.get(row).map(|&number| &self.names[number as usize])
    }
}
