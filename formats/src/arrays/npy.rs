//! NumPy's `.npy`, a Python dictionary and then raw numbers, and `.npz`, a zip archive of those.

use super::variables::{Array, Variable, Variables};
use crate::archive;
use crate::numbers::{Bytes, Format, Kind, Numbers, unsigned};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// The data type, whether the first index runs fastest, the shape, and where the numbers start.
fn header(bytes: &[u8]) -> Option<(&str, bool, Vec<usize>, usize)> {
    let ([major, _], rest) = bytes.strip_prefix(MAGIC)?.split_first_chunk()?;
    let (length, rest) = rest.split_at_checked(if *major == 1 { 2 } else { 4 })?;
    let (text, data) = rest.split_at_checked(unsigned(length, false) as usize)?;
    let text = std::str::from_utf8(text).ok()?;
    let after = |key| Some(text.split_once(key)?.1.trim_start_matches(['\'', '"', ':', ' ']));
    let lengths = after("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',');
    let lengths = lengths.map(|length| length.trim_matches([' ', 'L'])).filter(|n| !n.is_empty());
    let shape = lengths.map(|length| length.parse().ok()).collect::<Option<_>>()?;
    let data_type = after("descr")?.split(['\'', '"']).next()?;
    Some((data_type, after("fortran_order")?.starts_with("True"), shape, bytes.len() - data.len()))
}

pub(super) fn read(bytes: &Bytes) -> Result<Array, String> {
    let damaged = || "the NumPy array is cut short or damaged".to_owned();
    let unusual = || "it does not hold plain numbers".to_owned();
    let (data_type, fortran_order, shape, start) = header(bytes).ok_or_else(damaged)?;
    let mut letters = data_type.chars();
    let big_endian = letters.next() == Some('>');
    let (kind, parts) = match letters.next() {
        Some('c') => (Kind::Float, 2),
        Some('f') => (Kind::Float, 1),
        Some('i') => (Kind::Signed, 1),
        Some('u') => (Kind::Unsigned, 1),
        _ => return Err(unusual()),
    };
    let size: usize = letters.as_str().parse().unwrap_or(0);
    let format = Format::new(kind, size / parts, big_endian).ok_or_else(unusual)?;
    let part = |part| {
        Numbers::field(bytes, start..bytes.len(), size, part * format.size(), format)
            .ok_or_else(damaged)
    };
    let imag = if parts == 2 { Some(part(1)?) } else { None };
    Array::new(shape, !fortran_order, part(0)?, imag).ok_or_else(damaged)
}

pub(super) fn read_archive(bytes: &[u8]) -> Result<Variables, String> {
    let mut variables = Variables::new();
    archive::each_entry(bytes, |name, entry| {
        if let Some(name) = name.strip_suffix(".npy") {
            let mut contents = Vec::new();
            entry.read_to_end(&mut contents)?;
            contents.shrink_to_fit();
            let variable = read(&contents.into()).map_or_else(Variable::Unusable, Variable::Array);
            variables.insert(name.to_owned(), variable);
        }
        Ok(())
    })?;
    Ok(variables)
}
