//! `solves.jsonl`: a header line, then one line per solve, each on disk before it is used.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Seek, Write};
use std::path::{Path, PathBuf};

use frfit_core::{Complex64, Solve, SolveError};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Identity;
use crate::error::{Error, InputError};

const FORMAT: u32 = 1;
const NAME: &str = "solves.jsonl";

#[derive(Serialize, Deserialize)]
struct Header {
    format: u32,
    #[serde(flatten)]
    identity: Identity,
}

#[derive(Serialize, Deserialize)]
struct Record {
    parameters: IndexMap<String, f64>,
    /// Real and imaginary part, in the order of the header's observations.
    #[serde(skip_serializing_if = "Option::is_none")]
    responses: Option<Vec<[f64; 2]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    /// Relative to the run folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    log: Option<String>,
}

/// The open journal of a run folder. While it lives, no other run can open it.
pub(crate) struct Journal {
    file: File,
    folder: PathBuf,
    parameters: Vec<String>,
    /// For each of the run's observations, its position in a record.
    positions: Vec<usize>,
}

impl Journal {
    /// Opens or starts the journal in `folder`, and returns the solves that it holds.
    pub(crate) fn open(folder: &Path, identity: &Identity) -> Result<(Self, Vec<Solve>), Error> {
        fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
        let path = folder.join(NAME);
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let mut file = file.map_err(Error::io("open", &path))?;
        // Some network file systems have no locks; a run there goes on without one.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let error = InputError::new(folder.display(), "another run is using this folder");
            return Err(error
                .help("wait for it, or name another folder with --out".to_owned())
                .into());
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(Error::io("read", &path))?;
        let mut journal = Self {
            file,
            folder: folder.to_owned(),
            parameters: identity.parameters.clone(),
            positions: (0..identity.observations.len()).collect(),
        };
        let mut lines: Vec<&[u8]> = bytes.split_inclusive(|&byte| byte == b'\n').collect();
        lines.pop_if(|last| serde_json::from_slice::<serde::de::IgnoredAny>(last).is_err());
        let solves = journal.read(&lines, identity)?;
        if solves.is_empty() {
            journal.cut(0)?;
            journal.write_line(&Header { format: FORMAT, identity: identity.clone() })?;
            // The file's name must be as durable as its contents.
            #[cfg(unix)]
            File::open(folder).and_then(|folder| folder.sync_all()).ok();
        } else {
            journal.cut(lines.iter().map(|line| line.len() as u64).sum())?;
            if lines.last().is_some_and(|last| !last.ends_with(b"\n")) {
                journal.write(b"\n")?;
            }
        }
        Ok((journal, solves))
    }

    /// The solves in `lines`. A journal without a successful one has nothing worth keeping, and
    /// counts as empty, so that a solver can be mended and tried again.
    fn read(&mut self, lines: &[&[u8]], identity: &Identity) -> Result<Vec<Solve>, Error> {
        let Some((header, lines)) = lines.split_first() else { return Ok(Vec::new()) };
        let path = self.folder.join(NAME);
        let damaged = |line: usize, cause: &dyn std::fmt::Display| {
            let error = InputError::new(
                format!("{}:{line}", path.display()),
                format!("this line is damaged: {cause}"),
            );
            Error::from(
                error.help("restore the file, or name another folder with --out".to_owned()),
            )
        };
        let header: serde_json::Value =
            serde_json::from_slice(header).map_err(|error| damaged(1, &error))?;
        if let Some(format) = header["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            let cause = format!("it has format {format}, and this frfit reads up to {FORMAT}");
            return Err(InputError::new(path.display(), cause)
                .help("upgrade frfit".to_owned())
                .into());
        }
        let header: Header = serde_json::from_value(header).map_err(|error| damaged(1, &error))?;
        let records = lines.iter().zip(2..).map(|(line, number)| {
            serde_json::from_slice(line).map_err(|error| damaged(number, &error))
        });
        let records: Vec<Record> = records.collect::<Result<_, _>>()?;
        if records.iter().all(|record| record.responses.is_none()) {
            return Ok(Vec::new());
        }
        self.positions = identity.positions_in(&header.identity).map_err(|change| {
            InputError::new(
                self.folder.display(),
                format!("its {} solves cannot be reused: {change}", records.len()),
            )
            .help("undo the change to carry on, or name a new folder with --out".to_owned())
        })?;
        let solves = records.into_iter().zip(2..);
        solves
            .map(|(record, number)| {
                self.solve(record).ok_or_else(|| damaged(number, &"values are missing"))
            })
            .collect()
    }

    fn solve(&self, record: Record) -> Option<Solve> {
        let parameters = self
            .parameters
            .iter()
            .map(|name| record.parameters.get(name).copied())
            .collect::<Option<_>>()?;
        let outcome = match record.responses {
            Some(stored) => {
                let value = |&position: &usize| {
                    stored.get(position).map(|&[re, im]| Complex64::new(re, im))
                };
                Ok(self.positions.iter().map(value).collect::<Option<_>>()?)
            }
            None => {
                let mut error = SolveError::new(record.error?);
                error.log = record.log.map(|log| self.folder.join(log));
                Err(error)
            }
        };
        Some(Solve::new(parameters, outcome))
    }

    /// Returns once the solve is on disk.
    pub(crate) fn append(&mut self, solve: &Solve) -> Result<(), Error> {
        let in_stored_order = |responses: &Vec<Complex64>| {
            let mut stored = vec![[0.0; 2]; responses.len()];
            self.positions
                .iter()
                .zip(responses)
                .for_each(|(&position, value)| stored[position] = [value.re, value.im]);
            stored
        };
        let error = solve.outcome.as_ref().err();
        let log = error.and_then(|error| error.log.as_deref());
        self.write_line(&Record {
            parameters: self
                .parameters
                .iter()
                .cloned()
                .zip(solve.parameters.iter().copied())
                .collect(),
            responses: solve.outcome.as_ref().ok().map(in_stored_order),
            error: error.map(|error| error.message.clone()),
            log: log.map(|log| {
                log.strip_prefix(&self.folder).unwrap_or(log).to_string_lossy().into_owned()
            }),
        })
    }

    fn cut(&mut self, length: u64) -> Result<(), Error> {
        let cut =
            self.file.set_len(length).and_then(|()| self.file.seek(std::io::SeekFrom::End(0)));
        cut.map(drop).map_err(Error::io("write", &self.folder.join(NAME)))
    }

    fn write_line(&mut self, line: &impl Serialize) -> Result<(), Error> {
        let mut bytes = serde_json::to_vec(line).expect("records are plain data");
        bytes.push(b'\n');
        self.write(&bytes)
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let written = self.file.write_all(bytes).and_then(|()| self.file.sync_data());
        written.map_err(Error::io("write", &self.folder.join(NAME)))
    }
}
