//! NumPy's `.npy`, a Python dictionary and then raw numbers, and `.npz`, a zip archive of those.

use std::io::{Cursor, Read};

use super::{Array, Variables, element_count, numbers, take_room};
use crate::text::SIZE_LIMIT;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
pub(super) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// The data type, whether the first index runs fastest, the shape, and the bytes after the header.
fn header(bytes: &[u8]) -> Option<(&str, bool, Vec<usize>, &[u8])> {
    let ([major, _], rest) = bytes.strip_prefix(MAGIC)?.split_first_chunk()?;
    let (length, rest) = rest.split_at_checked(if *major == 1 { 2 } else { 4 })?;
    let length = length.iter().rev().fold(0, |sum, &byte| sum << 8 | usize::from(byte));
    let (text, data) = rest.split_at_checked(length)?;
    let text = std::str::from_utf8(text).ok()?;
    let after = |key| Some(text.split_once(key)?.1.trim_start_matches(['\'', '"', ':', ' ']));
    let lengths = after("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',');
    let lengths = lengths.map(|length| length.trim_matches([' ', 'L'])).filter(|n| !n.is_empty());
    let shape = lengths.map(|length| length.parse().ok()).collect::<Option<_>>()?;
    let data_type = after("descr")?.split(['\'', '"']).next()?;
    Some((data_type, after("fortran_order")?.starts_with("True"), shape, data))
}

pub(super) fn read(bytes: &[u8]) -> Result<Array, String> {
    let damaged = || "the NumPy array is cut short or damaged".to_owned();
    let (data_type, fortran_order, shape, data) = header(bytes).ok_or_else(damaged)?;
    let mut letters = data_type.chars();
    let big_endian = letters.next() == Some('>');
    let kind = letters.next().unwrap_or(' ');
    let size: usize = letters.as_str().parse().unwrap_or(0);
    let (kind, parts) = if kind == 'c' { ('f', 2) } else { (kind, 1) };
    let stored = numbers(data, kind, size / parts, big_endian)?;
    let count = element_count(&shape).filter(|count| count.checked_mul(size) == Some(data.len()));
    let count = count.ok_or_else(damaged)?;
    let lengths: Vec<usize> = shape.iter().copied().filter(|&length| length > 1).collect();
    let position = |at: usize| {
        let reversed =
            |(rest, position), length| (rest / length, position * length + rest % length);
        if fortran_order { at } else { lengths.iter().copied().fold((at, 0), reversed).1 }
    };
    let part = |part: usize| (0..count).map(|at| stored[parts * position(at) + part]).collect();
    Ok(Array { real: part(0), imag: if parts == 2 { part(1) } else { Vec::new() }, shape })
}

pub(super) fn read_archive(bytes: &[u8]) -> Result<Variables, String> {
    fn damaged(error: impl std::fmt::Display) -> String {
        format!("the archive is cut short or damaged: {error}")
    }
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut variables, mut room) = (Variables::new(), SIZE_LIMIT);
    for position in 0..archive.len() {
        let entry = archive.by_index(position).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        let Some(name) = name.strip_suffix(".npy") else { continue };
        let (size, mut contents) = (entry.size(), Vec::new());
        take_room(&mut room, size)?;
        entry.take(size + 1).read_to_end(&mut contents).map_err(damaged)?;
        variables.insert(name.to_owned(), read(&contents));
    }
    if variables.is_empty() {
        return Err("is a zip archive without NumPy arrays; save a spreadsheet as CSV".into());
    }
    Ok(variables)
}
