//! Zip archives, which hold NumPy's `.npz` and most workbooks.

use std::io::{self, Cursor, Read};

use crate::numbers::take_room;
use crate::text::SIZE_LIMIT;

pub(crate) const MAGIC: &[u8] = b"PK\x03\x04";

fn damaged(error: impl std::fmt::Display) -> String {
    format!("the archive is cut short or damaged: {error}")
}

pub(crate) fn names(bytes: &[u8]) -> Result<Vec<String>, String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let count = archive.len();
    let name = |position| {
        let entry = archive.by_index_raw(position).map_err(damaged)?;
        Ok(String::from_utf8_lossy(entry.name_raw()).into_owned())
    };
    (0..count).map(name).collect()
}

/// Gives `use_entry` each entry's name and contents. They are read to their end, where their
/// checksum is verified, and together must keep to the limit.
pub(crate) fn each_entry(
    bytes: &[u8],
    mut use_entry: impl FnMut(&str, &mut dyn Read) -> io::Result<()>,
) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut room = SIZE_LIMIT;
    for position in 0..archive.len() {
        let entry = archive.by_index(position).map_err(damaged)?;
        let (name, size) = (String::from_utf8_lossy(entry.name_raw()).into_owned(), entry.size());
        take_room(&mut room, size)?;
        let mut contents = entry.take(size + 1);
        use_entry(&name, &mut contents).map_err(damaged)?;
        io::copy(&mut contents, &mut io::sink()).map_err(damaged)?;
        if contents.limit() != 1 {
            return Err(damaged(format!("`{name}` has not the size that it declares")));
        }
    }
    Ok(())
}
