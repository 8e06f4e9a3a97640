//! Binary numbers, which stay in the file's bytes until they are needed.

use std::ops::Range;
use std::rc::Rc;

use crate::text::SIZE_LIMIT;

/// Bounds the memory of a small file that expands to many one-byte numbers.
const MOST_NUMBERS: usize = 100_000_000;

/// A file, or an expanded part of one.
pub(crate) type Bytes = Rc<Vec<u8>>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
}

/// How a number is stored.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Format {
    kind: Kind,
    size: usize,
    big_endian: bool,
}

impl Format {
    pub(crate) fn new(kind: Kind, size: usize, big_endian: bool) -> Option<Self> {
        let known =
            if kind == Kind::Float { size == 4 || size == 8 } else { (1..=8).contains(&size) };
        known.then_some(Self { kind, size, big_endian })
    }

    pub(crate) fn size(self) -> usize {
        self.size
    }

    /// The number with which `bytes` start.
    pub(crate) fn decode(self, bytes: &[u8]) -> f64 {
        let bits = unsigned(&bytes[..self.size], self.big_endian);
        let spare = 64 - 8 * self.size;
        match (self.kind, self.size) {
            (Kind::Float, 4) => f32::from_bits(bits as u32).into(),
            (Kind::Float, _) => f64::from_bits(bits),
            (Kind::Signed, _) => ((bits << spare) as i64 >> spare) as f64,
            (Kind::Unsigned, _) => bits as f64,
        }
    }
}

/// The integer in up to eight bytes.
pub(crate) fn unsigned(bytes: &[u8], big_endian: bool) -> u64 {
    let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
    if big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
}

/// Numbers of one format, `step` bytes apart.
#[derive(Clone)]
pub(crate) struct Numbers {
    bytes: Bytes,
    format: Format,
    start: usize,
    step: usize,
    count: usize,
}

impl Numbers {
    /// The field at `offset` of each record of `step` bytes in `range`. `None` unless the range holds
    /// whole records, and they hold the field.
    pub(crate) fn field(
        bytes: &Bytes,
        range: Range<usize>,
        step: usize,
        offset: usize,
        format: Format,
    ) -> Option<Self> {
        let length = bytes.get(range.clone())?.len();
        (offset.checked_add(format.size)? <= step && length.is_multiple_of(step)).then(|| Self {
            bytes: Rc::clone(bytes),
            format,
            start: range.start + offset,
            step,
            count: length / step,
        })
    }

    /// The numbers that fill `range`.
    pub(crate) fn packed(bytes: &Bytes, range: Range<usize>, format: Format) -> Option<Self> {
        Self::field(bytes, range, format.size, 0, format)
    }

    pub(crate) fn len(&self) -> usize {
        self.count
    }

    pub(crate) fn get(&self, at: usize) -> f64 {
        self.format.decode(&self.bytes[self.start + at * self.step..])
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = f64> + '_ {
        (0..self.count).map(|at| self.get(at))
    }
}

pub(crate) fn check_count(count: usize) -> Result<(), String> {
    if count > MOST_NUMBERS {
        return Err(format!("it passes the limit of {MOST_NUMBERS} numbers"));
    }
    Ok(())
}

/// Counts `bytes` against the `room` that is left for expanded data.
pub(crate) fn take_room(room: &mut u64, bytes: u64) -> Result<(), String> {
    let full = || format!("expanded, it passes the limit of {} MB", SIZE_LIMIT / 1_000_000);
    *room = room.checked_sub(bytes).ok_or_else(full)?;
    Ok(())
}
