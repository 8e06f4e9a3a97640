//! MAT files of level 5, which MATLAB writes from v5 to v7: a header, then tagged elements.

use std::io::Read;

use flate2::read::ZlibDecoder;

use super::{Array, Variables, element_count, numbers, take_room};
use crate::text::SIZE_LIMIT;

const HEADER_BYTES: usize = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT_CLASS: u32 = 2;
const NUMERIC_CLASSES: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX_FLAG: u32 = 0x800;
const DEEPEST_STRUCT: usize = 16;
const LONGEST_NAME: usize = 256;

pub(super) fn recognises(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI"))
        || start.starts_with(b"MATLAB 5.0")
        || start.starts_with(b"MATLAB 7.3")
}

fn damaged() -> String {
    "the MAT file is cut short or damaged".into()
}

/// A sequence of elements.
#[derive(Clone, Copy)]
struct Elements<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl Elements<'_> {
    fn word(&self, at: usize) -> Result<u32, String> {
        let bytes = *self.bytes.get(at..).and_then(<[u8]>::first_chunk).ok_or_else(damaged)?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// The type and the contents of the next element.
    fn take(&mut self) -> Result<(u32, Self), String> {
        let first = self.word(0)?;
        // Up to four bytes share the eight of their tag.
        let (kind, start, length) = match first >> 16 {
            0 => (first, 8, self.word(4)? as usize),
            length => (first & 0xffff, 4, length as usize),
        };
        let bytes = self.bytes.get(start..start + length).ok_or_else(damaged)?;
        let end =
            if kind == COMPRESSED { start + length } else { (start + length).next_multiple_of(8) };
        self.bytes = self.bytes.get(end..).unwrap_or_default();
        Ok((kind, Self { bytes, ..*self }))
    }

    /// MATLAB stores numbers in the smallest type that holds them, whatever their class.
    fn take_numbers(&mut self) -> Result<Vec<f64>, String> {
        let (kind, contents) = self.take()?;
        let (kind, size) = match kind {
            1 => ('i', 1),
            2 => ('u', 1),
            3 => ('i', 2),
            4 => ('u', 2),
            5 => ('i', 4),
            6 => ('u', 4),
            7 => ('f', 4),
            9 => ('f', 8),
            12 => ('i', 8),
            13 => ('u', 8),
            _ => return Err(damaged()),
        };
        numbers(contents.bytes, kind, size, self.big_endian)
    }
}

pub(super) fn read(bytes: &[u8]) -> Result<Variables, String> {
    let (header, bytes) = bytes.split_at_checked(HEADER_BYTES).ok_or_else(damaged)?;
    let mut elements = Elements { bytes, big_endian: header.ends_with(b"MI") };
    let (mut variables, mut room) = (Variables::new(), SIZE_LIMIT);
    while !elements.bytes.is_empty() {
        let expanded;
        let (mut kind, mut contents) = elements.take()?;
        if kind == COMPRESSED {
            expanded = expand(contents, &mut room)?;
            (kind, contents) = Elements { bytes: &expanded, ..contents }.take()?;
        }
        if kind == MATRIX {
            matrix(contents, None, 0, &mut variables)?;
        }
    }
    Ok(variables)
}

/// The element's own tag declares its size, so the limit is checked before anything is expanded.
fn expand(compressed: Elements, room: &mut u64) -> Result<Vec<u8>, String> {
    let (mut decoder, mut bytes) = (ZlibDecoder::new(compressed.bytes), vec![0; 8]);
    decoder.read_exact(&mut bytes).map_err(|_| damaged())?;
    let length = u64::from(Elements { bytes: &bytes, ..compressed }.word(4)?);
    take_room(room, length)?;
    // Reading past the end makes the decoder verify its checksum.
    decoder.take(length + 8).read_to_end(&mut bytes).map_err(|_| damaged())?;
    Ok(bytes)
}

fn name_in(bytes: &[u8]) -> String {
    bytes.iter().take(LONGEST_NAME).take_while(|&&byte| byte != 0).map(|&b| char::from(b)).collect()
}

/// Adds an array, or the fields of a structure as `name.field`.
fn matrix(
    mut parts: Elements,
    field_path: Option<String>,
    depth: usize,
    variables: &mut Variables,
) -> Result<(), String> {
    if parts.bytes.is_empty() {
        return Ok(());
    }
    let flags = parts.take()?.1.word(0)?;
    let class = flags & 0xff;
    // Objects, such as strings and tables, have their name where others have their shape.
    let shape =
        if class > *NUMERIC_CLASSES.end() + 1 { Vec::new() } else { parts.take_numbers()? };
    let shape: Vec<usize> = shape.into_iter().map(|length| length as usize).collect();
    let own_name = name_in(parts.take()?.1.bytes);
    let name = field_path.unwrap_or(own_name);
    let count = element_count(&shape).ok_or_else(damaged)?;
    if class == STRUCT_CLASS && count == 1 && depth < DEEPEST_STRUCT {
        let width = parts.take()?.1.word(0)? as usize;
        for field in parts.take()?.1.bytes.chunks(width.max(1)) {
            let path = format!("{name}.{}", name_in(field));
            matrix(parts.take()?.1, Some(path), depth + 1, variables)?;
        }
    } else if NUMERIC_CLASSES.contains(&class) {
        let real = parts.take_numbers()?;
        let complex = flags & COMPLEX_FLAG != 0;
        let imag = if complex { parts.take_numbers()? } else { Vec::new() };
        if real.len() != count || (complex && imag.len() != count) {
            return Err(damaged());
        }
        // The nameless array at the end holds the contents of objects.
        if !name.is_empty() {
            variables.insert(name, Ok(Array { shape, real, imag }));
        }
    } else {
        variables.insert(name, Err("it is not a full array of numbers".into()));
    }
    Ok(())
}
