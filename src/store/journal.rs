//! `solves.jsonl`: a header line, then a line when a point is asked for and one when it is solved.
//! Each is on disk before it is acted on.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use frfit_core::{Complex64, Fault, Physical, Solve, SolveError};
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

/// With neither `responses` nor `error`, the point was only asked for.
#[derive(Default, Serialize, Deserialize)]
struct Record {
    id: usize,
    parameters: IndexMap<String, f64>,
    /// Real and imaginary part, in the order of the header's observations.
    #[serde(skip_serializing_if = "Option::is_none")]
    responses: Option<Vec<[f64; 2]>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    fault: Option<Fault>,
    /// Relative to the run folder.
    #[serde(skip_serializing_if = "Option::is_none")]
    log: Option<String>,
}

/// What a journal holds.
#[derive(Default)]
pub(crate) struct Contents {
    pub(crate) solves: Vec<Solve>,
    /// The points that were asked for and not solved, by their number.
    pub(crate) open: BTreeMap<usize, Physical>,
    pub(crate) last_id: usize,
}

/// A journal's lines, parsed.
struct Stored {
    path: PathBuf,
    identity: Identity,
    records: Vec<Record>,
    /// The bytes that they take, which a torn last line is not part of.
    length: usize,
}

fn damaged(path: &Path, line: usize, cause: impl Display) -> Error {
    let error = InputError::new(
        format!("{}:{line}", path.display()),
        format!("this line is damaged: {cause}"),
    );
    error.help("restore the file, or remove that line".to_owned()).into()
}

impl Stored {
    /// `None` if there is no whole line.
    fn parse(bytes: &[u8], path: &Path) -> Result<Option<Self>, Error> {
        let mut lines: Vec<&[u8]> = bytes.split_inclusive(|&byte| byte == b'\n').collect();
        lines.pop_if(|last| serde_json::from_slice::<serde::de::IgnoredAny>(last).is_err());
        let Some((header, records)) = lines.split_first() else { return Ok(None) };
        let header: serde_json::Value =
            serde_json::from_slice(header).map_err(|error| damaged(path, 1, error))?;
        if let Some(format) = header["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            let cause = format!("it has format {format}, and this frfit reads up to {FORMAT}");
            return Err(InputError::new(path.display(), cause)
                .help("upgrade frfit".to_owned())
                .into());
        }
        let header: Header =
            serde_json::from_value(header).map_err(|error| damaged(path, 1, error))?;
        let records = records.iter().zip(2..).map(|(line, number)| {
            serde_json::from_slice(line).map_err(|error| damaged(path, number, error))
        });
        let length = lines.iter().map(|line| line.len()).sum();
        Ok(Some(Self {
            path: path.to_owned(),
            identity: header.identity,
            records: records.collect::<Result<_, _>>()?,
            length,
        }))
    }

    fn count(&self, has: fn(&Record) -> bool) -> usize {
        self.records.iter().filter(|record| has(record)).count()
    }

    /// With the parameters in the order of `names`, and the responses from these `positions`.
    fn contents(self, names: &[String], positions: &[usize]) -> Result<Contents, Error> {
        let mut contents = Contents::default();
        for (record, line) in self.records.into_iter().zip(2..) {
            let missing = || damaged(&self.path, line, "values are missing");
            let point: Physical = names
                .iter()
                .map(|name| record.parameters.get(name).copied())
                .collect::<Option<_>>()
                .ok_or_else(missing)?;
            contents.last_id = contents.last_id.max(record.id);
            let outcome = match (record.responses, record.error) {
                (Some(stored), _) => {
                    let value = |&position: &usize| {
                        stored.get(position).map(|&[re, im]| Complex64::new(re, im))
                    };
                    Ok(positions.iter().map(value).collect::<Option<_>>().ok_or_else(missing)?)
                }
                (None, Some(message)) => {
                    let mut error = SolveError::new(message).of(record.fault.unwrap_or_default());
                    error.log = record.log.map(|log| self.path.with_file_name(log));
                    Err(error)
                }
                (None, None) => {
                    contents.open.insert(record.id, point);
                    continue;
                }
            };
            contents.open.remove(&record.id);
            contents.solves.push(Solve::new(point, outcome));
        }
        Ok(contents)
    }
}

/// The solves in another run's `folder`, whatever its model, for the parameters and observations of `identity`.
pub(crate) fn read_solves(folder: &Path, identity: &Identity) -> Result<Vec<Solve>, Error> {
    let path = folder.join(NAME);
    let bytes = fs::read(&path)
        .map_err(|error| InputError::new(path.display(), format!("cannot be read: {error}")))?;
    let Some(stored) = Stored::parse(&bytes, &path)? else { return Ok(Vec::new()) };
    let positions = identity.positions_in(&stored.identity).map_err(|change| {
        InputError::new(folder.display(), format!("its solves do not fit: {change}"))
    })?;
    Ok(stored.contents(&identity.parameters, &positions)?.solves)
}

/// The open journal of a run folder. While it lives, no other run can open it.
pub(crate) struct Journal {
    file: File,
    path: PathBuf,
    /// The end of the last whole line.
    length: u64,
    parameters: Vec<String>,
    /// For each of the run's observations, its position in a record.
    positions: Vec<usize>,
}

impl Journal {
    /// Opens or starts the journal in `folder`.
    ///
    /// One without a success starts anew if the model has changed or `patience` solves have failed,
    /// so that a solver can be mended and tried again.
    pub(crate) fn open(
        folder: &Path,
        identity: &Identity,
        patience: usize,
    ) -> Result<(Self, Contents), Error> {
        fs::create_dir_all(folder).map_err(Error::io("create", folder))?;
        let path = folder.join(NAME);
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let (mut file, mut bytes) = (file.map_err(Error::io("open", &path))?, Vec::new());
        // Some network file systems have no locks; a run there goes on without one.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let error = InputError::new(folder.display(), "another run is using this folder");
            return Err(error
                .help("wait for it, or name another folder with --out".to_owned())
                .into());
        }
        file.read_to_end(&mut bytes).map_err(Error::io("read", &path))?;
        let stored = Stored::parse(&bytes, &path)?
            .map(|stored| (identity.check_against(&stored.identity), stored));
        let worth_keeping = |(positions, stored): &(Result<Vec<usize>, String>, Stored)| {
            stored.count(|record| record.responses.is_some()) > 0
                || (positions.is_ok() && stored.count(|record| record.error.is_some()) < patience)
        };
        let positions = (0..identity.observations.len()).collect();
        let mut journal =
            Self { file, path, length: 0, parameters: identity.parameters.clone(), positions };
        let Some((positions, stored)) = stored.filter(worth_keeping) else {
            journal.write_line(&Header { format: FORMAT, identity: identity.clone() })?;
            // The file's name must be as durable as its contents.
            #[cfg(unix)]
            File::open(folder).and_then(|folder| folder.sync_all()).ok();
            return Ok((journal, Contents::default()));
        };
        journal.positions = positions.map_err(|change| {
            let help = "undo the change, or name a new folder with --out. If the solves still hold, `frfit tell --from` copies them there";
            InputError::new(folder.display(), format!("its solves cannot be reused: {change}")).help(help.to_owned())
        })?;
        journal.length = stored.length as u64;
        if bytes[stored.length - 1] != b'\n' {
            journal.write(b"\n")?;
        }
        let contents = stored.contents(&journal.parameters, &journal.positions)?;
        Ok((journal, contents))
    }

    fn record(&self, id: usize, point: &Physical) -> Record {
        Record {
            id,
            parameters: self.parameters.iter().cloned().zip(point.iter().copied()).collect(),
            ..Record::default()
        }
    }

    pub(crate) fn append_ask(&mut self, id: usize, point: &Physical) -> Result<(), Error> {
        self.write_line(&self.record(id, point))
    }

    pub(crate) fn append_solve(&mut self, id: usize, solve: &Solve) -> Result<(), Error> {
        let mut record = self.record(id, &solve.parameters);
        match &solve.outcome {
            Ok(responses) => {
                let stored = record.responses.insert(vec![[0.0; 2]; responses.len()]);
                self.positions
                    .iter()
                    .zip(responses)
                    .for_each(|(&position, value)| stored[position] = [value.re, value.im]);
            }
            Err(error) => {
                (record.error, record.fault) = (Some(error.message.clone()), Some(error.fault));
                record.log =
                    error.log.as_deref().map(|log| super::relative(log, self.path.parent()));
            }
        }
        self.write_line(&record)
    }

    fn write_line(&mut self, line: &impl Serialize) -> Result<(), Error> {
        let mut bytes = serde_json::to_vec(line).expect("records are plain data");
        bytes.push(b'\n');
        self.write(&bytes)
    }

    /// Whatever a failed write left behind the last whole line is cut off first.
    fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let mut append = || {
            self.file.set_len(self.length)?;
            self.file.seek(SeekFrom::Start(self.length))?;
            self.file.write_all(bytes)?;
            self.file.sync_data()
        };
        append().map_err(Error::io("write", &self.path))?;
        self.length += bytes.len() as u64;
        Ok(())
    }
}
