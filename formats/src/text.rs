//! The one place where bytes become text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::FileError;

/// The largest measurement file, and the most that its compressed parts may expand to.
pub(crate) const SIZE_LIMIT: u64 = 2_000_000_000;

/// Reads a text file of at most `limit` bytes; see [`decode`].
pub fn read_text(file: &Path, limit: u64) -> Result<String, FileError> {
    let opened = File::open(file).map_err(unreadable(file))?;
    let length = opened.metadata().map_err(unreadable(file))?.len();
    read_bytes(opened, length, file, limit).map(decode)
}

pub(crate) fn unreadable(file: &Path) -> impl Fn(std::io::Error) -> FileError {
    move |error| FileError::new(file, format!("cannot be read: {error}"))
}

pub(crate) fn too_large(file: &Path, limit: u64) -> FileError {
    FileError::new(file, format!("is larger than the limit of {} MB", limit / 1_000_000))
}

/// All of `source`, which is `file` and states its `length`.
pub(crate) fn read_bytes(
    source: impl Read,
    length: u64,
    file: &Path,
    limit: u64,
) -> Result<Vec<u8>, FileError> {
    if length > limit {
        return Err(too_large(file, limit));
    }
    // A pipe or a device states no length.
    let mut bytes = Vec::with_capacity(length as usize);
    source.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable(file))?;
    if bytes.len() as u64 > limit { Err(too_large(file, limit)) } else { Ok(bytes) }
}

/// As `str::trim`, but quick for the usual cell, which has nothing to trim.
pub(crate) fn trimmed(text: &str) -> &str {
    match text.as_bytes() {
        [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        _ => text.trim(),
    }
}

pub(crate) fn is_utf16(start: &[u8]) -> bool {
    // The zeros of binary data after a text header say nothing.
    matches!(start, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, ..] | [_, 0, ..])
}

/// Text from UTF-8 or UTF-16, with or without a byte-order mark, or else from Windows-1252.
/// Every line end becomes `\n`.
pub fn decode(bytes: Vec<u8>) -> String {
    guess(bytes).0
}

/// As [`decode`], and whether the text is not in Unicode.
pub(crate) fn guess(bytes: Vec<u8>) -> (String, bool) {
    let (text, is_guess) = match stated_encoding(&bytes) {
        Some(encoding) if encoding != UTF_8 => (encoding.decode(&bytes).0.into_owned(), false),
        _ => match String::from_utf8(bytes) {
            Ok(text) => (text, false),
            Err(error) => (not_quite_utf8(error.as_bytes()), true),
        },
    };
    (with_plain_ends(text), is_guess)
}

pub(crate) fn stated_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes))
}

/// Without a byte-order mark, and with `\n` for every line end. A large text is not copied.
pub(crate) fn with_plain_ends(mut text: String) -> String {
    // DOS programs end a file with Ctrl-Z.
    text.truncate(text.trim_end_matches(['\x1a', '\0']).len());
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if !text.contains('\r') {
        return text;
    }
    let (mut bytes, mut after_return) = (text.into_bytes(), false);
    bytes.retain_mut(|byte| {
        let is_second = after_return && *byte == b'\n';
        after_return = *byte == b'\r';
        if after_return {
            *byte = b'\n';
        }
        !is_second
    });
    String::from_utf8(bytes).expect("only ASCII has changed")
}

/// Windows-1252; or, if there are as many characters of UTF-8 as faults, UTF-8 with some of that
/// pasted in.
fn not_quite_utf8(bytes: &[u8]) -> String {
    // After a byte-order mark, the rest is meant as UTF-8.
    let marked = bytes.strip_prefix("\u{feff}".as_bytes());
    let bytes = marked.unwrap_or(bytes);
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let (mut characters, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        characters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        faults += chunk.invalid().len();
    }
    if characters < faults && marked.is_none() {
        return legacy(bytes).into_owned();
    }
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]).collect()
}

/// Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(256)];
    let mostly_zero = |offset| {
        4 * start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > start.len()
    };
    match (mostly_zero(0), mostly_zero(1)) {
        (false, true) => Some(UTF_16LE),
        (true, false) => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
        };
        for bytes in [
            "Höhe\n1\n".into(),
            "\u{feff}Höhe\r\n1\r\n".into(),
            b"H\xf6he\r1\r\x1a".to_vec(),
            utf16("\u{feff}Höhe\n1\n", u16::to_be_bytes),
            utf16("Höhe\r\n1\r\n", u16::to_le_bytes),
        ] {
            assert_eq!(decode(bytes), "Höhe\n1\n");
        }
    }

    #[test]
    fn a_stray_byte_spoils_no_other_character() {
        assert_eq!(decode(["Höhe [m/s²] 20 ".as_bytes(), b"\xb0C"].concat()), "Höhe [m/s²] 20 °C");
        // The first two bytes happen to be UTF-8.
        assert_eq!(decode(b"\xdf\xb0 H\xf6he \xb2".to_vec()), "ß° Höhe ²");
    }
}
