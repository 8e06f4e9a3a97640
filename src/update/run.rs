//! A run under way: the engine, kept in step with the journal.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use frfit_core::{Engine, Inspection, Model, Next, Physical, Solve, StopReason};

use super::post_processing::PostProcessing;
use super::result;
use crate::store::{self, Checkpoint, Identity, Journal, Key};
use crate::{Error, RunResult};

pub(crate) struct Run {
    pub(crate) engine: Engine,
    folder: Option<PathBuf>,
    journal: Journal,
    /// `None` also once a step has been broken off, which leaves no state to keep.
    checkpoint: Option<Checkpoint>,
    model: Arc<dyn Model>,
    post_processing: Option<PostProcessing>,
    /// The points that were asked for and not told, by their number.
    pub(crate) open: BTreeMap<usize, Physical>,
    /// All points, by their number.
    pub(crate) numbered: BTreeMap<usize, Physical>,
    next_id: usize,
}

/// The outcome of [`Run::ask`].
pub(crate) enum Asked {
    /// The number of a point that is now open.
    Point(usize),
    Wait,
    Stop(StopReason),
}

impl Run {
    /// Tells `engine` all that `folder` holds.
    pub(super) fn open(
        mut engine: Engine,
        identity: &Identity,
        folder: Option<&Path>,
        key: Option<Key>,
        model: Arc<dyn Model>,
        post_processing: Option<PostProcessing>,
    ) -> Result<Self, Error> {
        let (journal, contents) = folder
            .map(|folder| Journal::open(folder, identity, Inspection(&engine).patience()))
            .transpose()?
            .unzip();
        let contents = contents.unwrap_or_default();
        let checkpoint = folder.zip(key).map(|(folder, key)| Checkpoint::new(folder, key));
        let state = checkpoint.as_ref().and_then(|checkpoint| checkpoint.read(&contents.solves));
        engine.resume(contents.solves, state.as_deref())?;
        Ok(Self {
            engine,
            folder: folder.map(Path::to_owned),
            journal: journal.unwrap_or_default(),
            checkpoint,
            model,
            post_processing,
            open: contents.open,
            next_id: contents.numbered.last_key_value().map_or(1, |(last, _)| last + 1),
            numbered: contents.numbered,
        })
    }

    pub(super) fn journal(&self) -> Journal {
        self.journal.clone()
    }

    /// A further point, beside those that are open.
    pub(crate) fn ask(&mut self) -> Result<Asked, Error> {
        Ok(match self.engine.ask_beside(&Vec::from_iter(self.open.values().cloned()))? {
            Next::Solve(point) => {
                self.journal.append_ask(self.next_id, &point)?;
                let id = self.take_id();
                self.numbered.insert(id, point.clone());
                self.open.insert(id, point);
                Asked::Point(id)
            }
            Next::Stop(reason) => Asked::Stop(reason),
            _ => Asked::Wait,
        })
    }

    /// Why it has ended, or that it has not.
    pub(crate) fn stop(&self) -> Result<StopReason, Error> {
        Ok(match self.engine.ask_beside(&Vec::from_iter(self.open.values().cloned()))? {
            Next::Stop(reason) => reason,
            _ => StopReason::Unfinished,
        })
    }

    pub(crate) fn model(&self) -> &dyn Model {
        self.model.as_ref()
    }

    pub(crate) fn take_id(&mut self) -> usize {
        self.next_id += 1;
        self.next_id - 1
    }

    /// Takes a solve that is stored already.
    pub(super) fn accept(&mut self, id: usize, solve: Solve) -> Result<(), Error> {
        self.open.remove(&id);
        Ok(self.engine.tell(solve).inspect_err(|_| self.checkpoint = None)?)
    }

    pub(crate) fn tell(&mut self, id: usize, solve: Solve) -> Result<(), Error> {
        let solve = solve.checked(self.engine.problem().measurements().observations());
        self.numbered.entry(id).or_insert_with(|| solve.parameters.clone());
        self.accept(id, self.journal.append_solve(id, solve, |stored| stored)?)
    }

    /// The result so far, which is also written to the folder; `None` until a solve has succeeded.
    pub(crate) fn save(&self, stop: StopReason) -> Result<Option<RunResult>, Error> {
        let folder = self.folder.as_deref();
        if let Some(checkpoint) = &self.checkpoint
            && let Some(state) = Inspection(&self.engine).checkpoint()
        {
            checkpoint.write(self.engine.solves(), &state);
        }
        let Some(mut result) = result::of_engine(&self.engine, &self.model.notes(), stop, folder)
        else {
            return Ok(None);
        };
        let processed = self.post_processing.iter().try_for_each(|post_processing| {
            post_processing.apply(&self.engine, &mut result, folder)
        });
        if let Some(folder) = folder {
            let text =
                serde_json::to_string_pretty(&result).expect("a result is plain data") + "\n";
            store::replace(&folder.join(store::RESULT), text.as_bytes())?;
        }
        processed.map(|()| Some(result))
    }
}
