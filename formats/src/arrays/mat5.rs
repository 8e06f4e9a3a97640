//! MAT files of level 5, which MATLAB writes from v5 to v7: a header, then tagged elements.

use std::io::Read;
use std::ops::Range;

use flate2::read::ZlibDecoder;

use super::variables::{Array, DEEPEST, LONGEST_TEXT, Variable, Variables, element_count};
use crate::numbers::{Bytes, Format, Kind, Numbers, take_room, unsigned};
use crate::text::SIZE_LIMIT;

const HEADER_BYTES: usize = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;
const CELL_CLASS: u32 = 1;
const STRUCT_CLASS: u32 = 2;
const CHAR_CLASS: u32 = 4;
const NUMERIC_CLASSES: std::ops::RangeInclusive<u32> = 6..=15;
const COMPLEX_FLAG: u32 = 0x800;
const LONGEST_NAME: usize = 256;

pub(super) fn recognises(start: &[u8]) -> bool {
    matches!(start.get(124..HEADER_BYTES), Some(b"\0\x01IM" | b"\x01\0MI"))
        || start.starts_with(b"MATLAB 5.0")
}

fn damaged() -> String {
    "the MAT file is cut short or damaged".into()
}

/// A sequence of elements.
struct Elements<'a> {
    source: &'a Bytes,
    range: Range<usize>,
    big_endian: bool,
}

impl Elements<'_> {
    fn bytes(&self) -> &[u8] {
        &self.source[self.range.clone()]
    }

    fn word(&self, at: usize) -> Result<u32, String> {
        Ok(unsigned(self.bytes().get(at..at + 4).ok_or_else(damaged)?, self.big_endian) as u32)
    }

    /// The type and the contents of the next element.
    fn take(&mut self) -> Result<(u32, Self), String> {
        let first = self.word(0)?;
        // Up to four bytes share the eight of their tag.
        let (kind, tag, length) = match first >> 16 {
            0 => (first, 8, self.word(4)? as usize),
            length => (first & 0xffff, 4, length as usize),
        };
        let Range { start, end } = self.range;
        let range = start + tag..start + tag + length;
        if range.end > end {
            return Err(damaged());
        }
        let taken = (tag + length).next_multiple_of(if kind == COMPRESSED { 1 } else { 8 });
        self.range.start = end.min(start + taken);
        Ok((kind, Self { range, ..*self }))
    }

    /// MATLAB stores numbers in the smallest type that holds them, whatever their class.
    fn numbers(&self, kind: u32) -> Option<Numbers> {
        let (kind, size) = match kind {
            1 => (Kind::Signed, 1),
            2 => (Kind::Unsigned, 1),
            3 => (Kind::Signed, 2),
            4 | 17 => (Kind::Unsigned, 2),
            5 => (Kind::Signed, 4),
            6 => (Kind::Unsigned, 4),
            7 => (Kind::Float, 4),
            9 => (Kind::Float, 8),
            12 => (Kind::Signed, 8),
            13 => (Kind::Unsigned, 8),
            _ => return None,
        };
        Numbers::packed(self.source, self.range.clone(), Format::new(kind, size, self.big_endian)?)
    }

    fn take_numbers(&mut self) -> Result<Numbers, String> {
        let (kind, contents) = self.take()?;
        contents.numbers(kind).ok_or_else(damaged)
    }

    fn take_text(&mut self, shape: &[usize]) -> Option<Variable> {
        let (kind, contents) = self.take().ok()?;
        if kind == UTF8 && contents.range.len() <= LONGEST_TEXT && shape.first() == Some(&1) {
            return Some(Variable::Text(String::from_utf8_lossy(contents.bytes()).into_owned()));
        }
        Some(Variable::text(shape, &contents.numbers(kind)?))
    }
}

pub(super) fn read(source: &Bytes) -> Result<Variables, String> {
    let big_endian = source.get(..HEADER_BYTES).ok_or_else(damaged)?.ends_with(b"MI");
    let mut elements = Elements { source, range: HEADER_BYTES..source.len(), big_endian };
    let (mut variables, mut room) = (Variables::new(), SIZE_LIMIT);
    while !elements.range.is_empty() {
        let expanded;
        let (mut kind, mut contents) = elements.take()?;
        if kind == COMPRESSED {
            expanded = expand(&contents, &mut room)?;
            let range = 0..expanded.len();
            (kind, contents) = Elements { source: &expanded, range, big_endian }.take()?;
        }
        if kind == MATRIX {
            matrix(contents, None, 0, &mut variables)?;
        }
    }
    Ok(variables)
}

/// The element's own tag declares its size, so the limit is checked before anything is expanded.
fn expand(compressed: &Elements, room: &mut u64) -> Result<Bytes, String> {
    let (mut decoder, mut bytes) = (ZlibDecoder::new(compressed.bytes()), vec![0; 8]);
    decoder.read_exact(&mut bytes).map_err(|_| damaged())?;
    let length = unsigned(&bytes[4..], compressed.big_endian);
    take_room(room, length)?;
    // Reading past the end makes the decoder verify its checksum.
    decoder.take(length + 8).read_to_end(&mut bytes).map_err(|_| damaged())?;
    bytes.shrink_to_fit();
    Ok(bytes.into())
}

fn name_in(bytes: &[u8]) -> String {
    bytes.iter().take(LONGEST_NAME).take_while(|&&byte| byte != 0).map(|&b| char::from(b)).collect()
}

/// Adds an array or a text, or what a structure or a cell array holds.
fn matrix(
    mut parts: Elements,
    path: Option<String>,
    depth: usize,
    variables: &mut Variables,
) -> Result<(), String> {
    if parts.range.is_empty() {
        return Ok(());
    }
    let flags = parts.take()?.1.word(0)?;
    let class = flags & 0xff;
    // Objects, such as strings and tables, have their name where others have their shape.
    let shape = if class > *NUMERIC_CLASSES.end() + 1 {
        Vec::new()
    } else {
        parts.take_numbers()?.iter().map(|length| length as usize).collect()
    };
    let own_name = name_in(parts.take()?.1.bytes());
    let name = path.unwrap_or(own_name);
    let count = element_count(&shape).ok_or_else(damaged)?;
    // The nameless array at the end holds the contents of objects.
    if name.is_empty() {
        return Ok(());
    }
    if class == STRUCT_CLASS && depth < DEEPEST {
        let width = parts.take()?.1.word(0)? as usize;
        let fields: Vec<_> = parts.take()?.1.bytes().chunks(width.max(1)).map(name_in).collect();
        for index in (1..=count).take_while(|_| !fields.is_empty()) {
            let index = if count == 1 { String::new() } else { format!("({index})") };
            for field in &fields {
                let path = format!("{name}{index}.{field}");
                matrix(parts.take()?.1, Some(path), depth + 1, variables)?;
            }
        }
    } else if class == CELL_CLASS && depth < DEEPEST {
        for index in 1..=count {
            matrix(parts.take()?.1, Some(format!("{name}{{{index}}}")), depth + 1, variables)?;
        }
    } else if NUMERIC_CLASSES.contains(&class) {
        let real = parts.take_numbers()?;
        let imag = if flags & COMPLEX_FLAG == 0 { None } else { Some(parts.take_numbers()?) };
        let array = Array::new(shape, false, real, imag).ok_or_else(damaged)?;
        variables.insert(name, Variable::Array(array));
    } else {
        let text = if class == CHAR_CLASS { parts.take_text(&shape) } else { None };
        variables.insert(name, text.unwrap_or_else(Variable::other));
    }
    Ok(())
}
