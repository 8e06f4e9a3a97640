//! MAT files of level 4, as older analysers write: matrices, each after five integers and a name.

use super::variables::{Array, Variable, Variables};
use crate::numbers::{Bytes, Format, Kind, Numbers, unsigned};

const HEADER_BYTES: usize = 20;
const LONGEST_NAME: usize = 256;

struct Header {
    name: String,
    shape: [usize; 2],
    format: Format,
    /// Neither text nor a sparse matrix.
    full: bool,
    complex: bool,
    /// With the name.
    length: usize,
}

/// The format has no mark of its own: a header is told by each of its fields making sense.
fn header(bytes: &[u8]) -> Option<Header> {
    let (words, rest) = bytes.split_at_checked(HEADER_BYTES)?;
    // The type's decimal digits are the byte order, 0, the precision and the class.
    let big_endian = unsigned(&words[..4], true) / 1000 == 1;
    let [code, rows, columns, complex, name_length] =
        std::array::from_fn(|word| unsigned(&words[4 * word..][..4], big_endian) as usize);
    let (kind, size) = match (code - 1000 * usize::from(big_endian)) / 10 {
        0 => (Kind::Float, 8),
        1 => (Kind::Float, 4),
        2 => (Kind::Signed, 4),
        3 => (Kind::Signed, 2),
        4 => (Kind::Unsigned, 2),
        5 => (Kind::Unsigned, 1),
        _ => return None,
    };
    let name = rest.get(..name_length).filter(|name| name.len() <= LONGEST_NAME)?;
    let name = &name[..name.iter().position(|&byte| byte == 0)?];
    let named = !name.is_empty() && !name.iter().any(u8::is_ascii_control);
    (named && complex <= 1 && code % 10 <= 2).then_some(Header {
        name: name.iter().map(|&byte| char::from(byte)).collect(),
        shape: [rows, columns],
        format: Format::new(kind, size, big_endian)?,
        full: code.is_multiple_of(10),
        complex: complex == 1,
        length: HEADER_BYTES + name_length,
    })
}

pub(super) fn recognises(start: &[u8]) -> bool {
    header(start).is_some()
}

pub(super) fn read(bytes: &Bytes) -> Result<Variables, String> {
    let (mut variables, mut at) = (Variables::new(), 0);
    while at < bytes.len() {
        let (name, variable) =
            matrix(bytes, &mut at).ok_or("the MAT file of version 4 is cut short or damaged")?;
        variables.insert(name, variable);
    }
    Ok(variables)
}

fn matrix(bytes: &Bytes, at: &mut usize) -> Option<(String, Variable)> {
    let Header { name, shape, format, full, complex, length } = header(&bytes[*at..])?;
    *at += length;
    let size = shape[0].checked_mul(shape[1])?.checked_mul(format.size())?;
    let mut part = || {
        let start = *at;
        *at = start.checked_add(size)?;
        Numbers::packed(bytes, start..*at, format)
    };
    let real = part()?;
    let imag = if complex { Some(part()?) } else { None };
    let array = Array::new(shape.into(), false, real, imag)?;
    Some((name, if full { Variable::Array(array) } else { Variable::other() }))
}
