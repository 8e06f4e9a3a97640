//! `frfit ask` and `frfit tell` for a program that stays up.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use frfit_core::{Inspection, Physical, SolveContext, StopReason};
use indexmap::IndexMap;

use super::{GivenData, Options, Progress};
use crate::update::{Asked, Notices, Run, Stored};
use crate::{ConfigError, Error, Fault, InputError, Solve, SolveError};

/// An open run folder. After an error of the method it is to be dropped.
pub struct Session {
    run: Run,
    notices: Notices,
    /// What is still to be shown.
    lines: Vec<String>,
    /// The open points that this session has given out.
    given: BTreeSet<usize>,
}

impl Session {
    /// Opens `folder`. The pipeline's model is to hand over what was solved elsewhere.
    pub fn open(
        pipeline: &Options,
        data: Option<Arc<GivenData>>,
        folder: &Path,
        cancelled: Arc<AtomicBool>,
    ) -> Result<Self, Error> {
        let (update, mut lines) = pipeline.update(data)?;
        let mut notices = update.notices();
        let run = update.in_folder(folder).open()?;
        Inspection(&run.engine).interruption().follow(cancelled);
        lines.extend(notices.next(&run.engine));
        Ok(Self { run, notices, lines, given: BTreeSet::new() })
    }

    /// A point that is open from before, or else a new one; none if the run has stopped, or must
    /// wait for the open ones.
    pub fn ask(&mut self) -> Result<Option<IndexMap<String, f64>>, Error> {
        let id = match self.run.open.keys().find(|id| !self.given.contains(id)) {
            Some(&id) => id,
            None => match self.run.ask()? {
                Asked::Point(id) => id,
                Asked::Wait | Asked::Stop(_) => return Ok(None),
            },
        };
        self.given.insert(id);
        Ok(Some(self.run.engine.problem().space().named(&self.run.open[&id])))
    }

    /// Stores what the model gives at `point`, or the `failure`.
    pub fn tell(
        &mut self,
        point: &IndexMap<String, f64>,
        failure: Option<String>,
    ) -> Result<(), Error> {
        let point = self.point(point).map_err(|error| error.at("point"))?;
        let solve = match failure {
            Some(cause) => Solve::new(point, Err(SolveError::new(cause).of(Fault::Lasting))),
            None => {
                let observations = self.run.engine.problem().measurements().observations();
                let context = SolveContext::new(Path::new(""));
                let solve = crate::solve::solve(self.run.model(), point, observations, &context);
                if let Err(error) = &solve.outcome {
                    let help =
                        "nothing was stored; if the solve has failed, call `fail`".to_owned();
                    return Err(InputError::new("values", error).help(help).into());
                }
                solve
            }
        };
        let admitted = Stored::new(&self.run).admit(solve, None, "values", &mut self.lines)?;
        if let Some((id, solve)) = admitted {
            let id = id.unwrap_or_else(|| self.run.take_id());
            self.run.tell(id, solve)?;
            self.lines.extend(self.notices.next(&self.run.engine));
            self.run.save(StopReason::Unfinished)?;
        }
        Ok(())
    }

    fn point(&self, values: &IndexMap<String, f64>) -> Result<Physical, ConfigError> {
        let space = self.run.engine.problem().space();
        match space.names().iter().find(|name| !values.contains_key(*name)) {
            Some(name) => Err(ConfigError::new(format!("`{name}` has no value"))),
            None => space.point_from(values, space.median()),
        }
    }

    /// Why the run has ended, or that it has not.
    pub fn stop(&self) -> Result<StopReason, Error> {
        self.run.stop()
    }

    /// Writes the result, with posterior and report if the run has ended. False until a solve has
    /// succeeded.
    pub fn save(&self) -> Result<bool, Error> {
        Ok(self.run.save(self.stop()?)?.is_some())
    }

    /// With what has been said since the last call.
    pub fn progress(&mut self) -> Progress {
        Progress::of(&self.run.engine, std::mem::take(&mut self.lines))
    }
}
