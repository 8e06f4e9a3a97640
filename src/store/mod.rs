//! The run folder: the journal of solves, and the result.

mod checkpoint;
mod identity;
mod journal;
mod packed;
mod records;
mod result;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

pub use self::checkpoint::set_program;
pub(crate) use self::checkpoint::{Checkpoint, Key};
pub(crate) use self::identity::{Identity, fingerprint};
pub(crate) use self::journal::Journal;
pub(crate) use self::records::read_solves;
pub use self::result::{
    FailedSolve, HistoryEntry, Marginal, ModePair, Pairing, Quantiles, RunResult, Warning,
};
use crate::{Error, InputError};

pub(crate) const RESULT: &str = "result.json";
pub(crate) const SAMPLES: &str = "samples.csv";

/// `path` as seen from the run's `folder`, which can then be moved.
pub(crate) fn relative(path: &Path, folder: Option<&Path>) -> String {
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

/// Reads a JSON file whose `format` is at most `newest`.
pub(crate) fn read_versioned<T: serde::de::DeserializeOwned>(
    file: &Path,
    newest: u32,
) -> Result<T, Error> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format: u32,
    }
    let refuse = |cause: String| InputError::new(file.display(), cause);
    let bytes = fs::read(file).map_err(|error| {
        refuse(error.to_string())
            .help("name a folder in which `frfit run` has finished a solve".to_owned())
    })?;
    let damaged = |error: serde_json::Error| {
        refuse(error.to_string())
            .help("`frfit run` writes it anew from the stored solves".to_owned())
    };
    let Versioned { format } = serde_json::from_slice(&bytes).map_err(damaged)?;
    if format > newest {
        return Err(refuse(format!("its format {format} is that of a newer frfit")).into());
    }
    Ok(serde_json::from_slice(&bytes).map_err(damaged)?)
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
