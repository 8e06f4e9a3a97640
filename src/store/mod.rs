//! The run folder: the journal of solves, and the result.

mod identity;
mod journal;
mod result;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

pub(crate) use self::identity::Identity;
pub(crate) use self::journal::{Journal, read_solves};
pub use self::result::{FailedSolve, HistoryEntry, RunResult, Warning};
use crate::Error;

pub(crate) const RESULT: &str = "result.json";

/// `path` as seen from the run's `folder`, which can then be moved.
fn relative(path: &Path, folder: Option<&Path>) -> String {
    folder
        .and_then(|folder| path.strip_prefix(folder).ok())
        .unwrap_or(path)
        .to_string_lossy()
        .replace('\\', "/")
}

/// Replaces `file`, such that a reader, or a crash, sees either the old contents or the new.
pub(crate) fn replace(file: &Path, contents: &[u8]) -> Result<(), Error> {
    let mut draft = file.as_os_str().to_owned();
    draft.push(".part");
    let write = || -> io::Result<()> {
        let mut opened = File::create(&draft)?;
        opened.write_all(contents)?;
        opened.sync_data()?;
        fs::rename(&draft, file)
    };
    write().map_err(Error::io("write", file))
}

/// CSV of plain `rows`, with their field names as the header.
pub(crate) fn csv_table(rows: impl IntoIterator<Item = impl serde::Serialize>) -> Vec<u8> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    rows.into_iter().for_each(|row| writer.serialize(row).expect("rows are plain data"));
    writer.into_inner().expect("memory can be written")
}

/// Keeps a spreadsheet from taking users' text for a formula.
pub(crate) fn spreadsheet_text(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{text}")
    } else {
        text.to_owned()
    }
}
