//! The engine together with its journal: what has been asked, and what has been told.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use frfit_core::{Engine, Inspection, Next, Physical, Solve, StopReason};

use super::conclusion::Conclusion;
use crate::store::{self, Identity, Journal};
use crate::{Error, RunResult};

pub(crate) struct Ledger {
    pub(crate) engine: Engine,
    folder: Option<PathBuf>,
    recorder: Recorder,
    conclusion: Option<Conclusion>,
    /// The points that were asked for and not told, by their number.
    pub(crate) open: BTreeMap<usize, Physical>,
    next_id: usize,
}

/// Writes to the journal, if there is one, from any thread.
#[derive(Clone)]
pub(super) struct Recorder(Arc<Mutex<Option<Journal>>>);

impl Recorder {
    /// Stores a solve. `then` runs before any other can be stored, so that it sees the journal's
    /// order.
    pub(super) fn store<T>(
        &self,
        id: usize,
        solve: Solve,
        then: impl FnOnce(Result<Solve, Error>) -> T,
    ) -> T {
        let mut journal = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        then(
            journal
                .as_mut()
                .map_or(Ok(()), |journal| journal.append_solve(id, &solve))
                .map(|()| solve),
        )
    }

    fn ask(&self, id: usize, point: &Physical) -> Result<(), Error> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .as_mut()
            .map_or(Ok(()), |journal| journal.append_ask(id, point))
    }
}

/// The outcome of [`Ledger::ask`].
pub(crate) enum Asked {
    /// The number of a point that is now open.
    Point(usize),
    Wait,
    Stop(StopReason),
}

impl Ledger {
    /// Tells `engine` all that `folder` holds.
    pub(super) fn open(
        mut engine: Engine,
        identity: &Identity,
        folder: Option<&Path>,
        conclusion: Option<Conclusion>,
    ) -> Result<Self, Error> {
        let (journal, contents) = folder
            .map(|folder| Journal::open(folder, identity, Inspection(&engine).patience()))
            .transpose()?
            .unzip();
        let contents = contents.unwrap_or_default();
        contents.solves.into_iter().try_for_each(|solve| engine.tell(solve))?;
        let recorder = Recorder(Arc::new(Mutex::new(journal)));
        Ok(Self {
            engine,
            folder: folder.map(Path::to_owned),
            recorder,
            conclusion,
            open: contents.open,
            next_id: contents.last_id + 1,
        })
    }

    pub(super) fn recorder(&self) -> Recorder {
        self.recorder.clone()
    }

    /// A further point, beside those that are open.
    pub(crate) fn ask(&mut self) -> Result<Asked, Error> {
        Ok(match self.engine.ask_beside(&Vec::from_iter(self.open.values().cloned()))? {
            Next::Solve(point) => {
                self.recorder.ask(self.next_id, &point)?;
                let id = self.take_id();
                self.open.insert(id, point);
                Asked::Point(id)
            }
            Next::Stop(reason) => Asked::Stop(reason),
            _ => Asked::Wait,
        })
    }

    pub(crate) fn take_id(&mut self) -> usize {
        self.next_id += 1;
        self.next_id - 1
    }

    /// Takes a solve that is stored already.
    pub(super) fn accept(&mut self, id: usize, solve: Solve) -> Result<(), Error> {
        self.open.remove(&id);
        Ok(self.engine.tell(solve)?)
    }

    pub(crate) fn tell(&mut self, id: usize, solve: Solve) -> Result<(), Error> {
        let solve = solve.checked(self.engine.problem().measurements().observations());
        self.accept(id, self.recorder.store(id, solve, |stored| stored)?)
    }

    /// The result so far, which is also written to the folder; `None` until a solve has succeeded.
    pub(crate) fn save(&self, stop: StopReason) -> Result<Option<RunResult>, Error> {
        let folder = self.folder.as_deref();
        let Some(mut result) = RunResult::new(&self.engine, stop, folder) else { return Ok(None) };
        let concluded = self
            .conclusion
            .iter()
            .try_for_each(|conclusion| conclusion.draw(&self.engine, &mut result, folder));
        if let Some(folder) = folder {
            let text =
                serde_json::to_string_pretty(&result).expect("a result is plain data") + "\n";
            store::replace(&folder.join(store::RESULT), text.as_bytes())?;
        }
        concluded.map(|()| Some(result))
    }
}
