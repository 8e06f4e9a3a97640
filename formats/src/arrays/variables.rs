//! The named arrays and texts of a file.

use indexmap::IndexMap;

use crate::numbers::Numbers;

/// Deeper structures and cells are not opened.
pub(super) const DEEPEST: usize = 16;
/// Longer texts are no names or units, and are not kept.
pub(super) const LONGEST_TEXT: usize = 1000;
const MOST_LISTED: usize = 40;

/// By name: `a`, `a.field`, `a(2).field` or `a{2}`.
pub(super) type Variables = IndexMap<String, Variable>;

pub(super) enum Variable {
    Array(Array),
    Text(String),
    /// With the reason.
    Unusable(String),
}

impl Variable {
    pub(super) fn other() -> Self {
        Self::Unusable("it is not a full array of numbers".into())
    }

    /// MATLAB's characters, which are UTF-16.
    pub(super) fn text(shape: &[usize], characters: &Numbers) -> Self {
        if characters.len() > LONGEST_TEXT || shape.first().is_some_and(|&rows| rows > 1) {
            return Self::other();
        }
        Self::Text(String::from_utf16_lossy(&Vec::from_iter(characters.iter().map(|c| c as u16))))
    }

    pub(super) fn array(&self) -> Option<&Array> {
        if let Self::Array(array) = self { Some(array) } else { None }
    }
}

pub(super) struct Array {
    pub(super) shape: Vec<usize>,
    /// Whether the last index runs fastest, as in C, and not the first.
    row_major: bool,
    real: Numbers,
    imag: Option<Numbers>,
}

/// One column of an array.
pub(super) struct Vector {
    /// Its other indices from 1, as in `3/2`.
    pub(super) indices: String,
    pub(super) real: Vec<f64>,
    /// Empty for real numbers.
    pub(super) imag: Vec<f64>,
}

impl Array {
    /// `None` if the numbers do not fill the shape.
    pub(super) fn new(
        shape: Vec<usize>,
        row_major: bool,
        real: Numbers,
        imag: Option<Numbers>,
    ) -> Option<Self> {
        let count = element_count(&shape)?;
        let filled = real.len() == count && imag.as_ref().is_none_or(|imag| imag.len() == count);
        filled.then_some(Self { shape, row_major, real, imag })
    }

    pub(super) fn is_complex(&self) -> bool {
        self.imag.is_some()
    }

    pub(super) fn len(&self) -> usize {
        self.real.len()
    }

    pub(super) fn longest(&self) -> usize {
        self.shape.iter().copied().max().unwrap_or(1)
    }

    pub(super) fn scalar(&self) -> Option<f64> {
        (self.len() == 1 && !self.is_complex()).then(|| self.real.get(0))
    }

    /// The vectors along the first axis of length `rows`; of their other indices, the first runs
    /// fastest.
    pub(super) fn vectors(
        &self,
        rows: usize,
    ) -> Option<impl ExactSizeIterator<Item = Vector> + '_> {
        let axis =
            self.shape.iter().position(|&length| length == rows).filter(|_| self.len() > 0)?;
        let stride = |axis: usize| -> usize {
            if self.row_major { &self.shape[axis + 1..] } else { &self.shape[..axis] }
                .iter()
                .product()
        };
        let others = self.shape.iter().enumerate().filter(|&(a, &length)| a != axis && length > 1);
        let others: Vec<_> = others.map(|(other, &length)| (length, stride(other))).collect();
        let step = stride(axis);
        Some((0..self.len() / rows).map(move |mut rest| {
            let (mut first, mut indices) = (0, Vec::new());
            for (length, stride) in &others {
                first += rest % length * stride;
                indices.push((rest % length + 1).to_string());
                rest /= length;
            }
            let part = |part: &Numbers| (0..rows).map(|row| part.get(first + row * step)).collect();
            let imag = self.imag.as_ref().map(part).unwrap_or_default();
            Vector { indices: indices.join("/"), real: part(&self.real), imag }
        }))
    }
}

pub(super) fn element_count(shape: &[usize]) -> Option<usize> {
    shape.iter().try_fold(1usize, |count, &length| count.checked_mul(length))
}

/// The arrays, for a message. Single numbers come last, with their values.
pub(super) fn inventory(variables: &Variables) -> String {
    let mut arrays: Vec<_> =
        variables.iter().filter_map(|(name, variable)| Some((name, variable.array()?))).collect();
    arrays.sort_by_key(|(_, array)| array.len() <= 1);
    let described = arrays.iter().take(MOST_LISTED).map(|(name, array)| {
        let shape: Vec<String> = array.shape.iter().map(usize::to_string).collect();
        let complex = if array.is_complex() { ", complex" } else { "" };
        match array.scalar() {
            Some(value) => format!("{name} = {value:?}"),
            None => format!("{name} ({}{complex})", shape.join("×")),
        }
    });
    let list = described.collect::<Vec<_>>().join(", ");
    if list.is_empty() { "no arrays of numbers".into() } else { list }
}
