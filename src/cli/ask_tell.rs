//! `frfit ask` and `frfit tell`, for a solver that frfit cannot start.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use frfit_core::{Fault, FrfKind, Observation, Outcome, Physical, Solve, SolveError, StopReason};
use serde::Serialize;
use serde_json::{Value, json};

use super::{RunArguments, output, simulate, summary};
use crate::error::{Error, InputError};
use crate::update::{Asked, Numbered, Run, Stored};
use crate::{checks, store};

#[derive(Args)]
pub(super) struct Ask {
    #[command(flatten)]
    run: RunArguments,
    /// How many points are to be open at once; those not yet told are printed again
    #[arg(long, short = 'n', value_name = "N", default_value = "1")]
    count: NonZeroUsize,
}

/// What `frfit ask` prints.
#[derive(Serialize)]
struct Request<'a> {
    points: Vec<Value>,
    stop: Option<StopReason>,
    kind: FrfKind,
    observations: &'a [Observation],
}

impl Ask {
    pub(super) fn execute(self) -> Result<(), Error> {
        let update = self.run.update()?;
        let (may_be_outdated, mut run, mut stop) = (update.may_be_outdated(), update.open()?, None);
        if let Some(warning) = checks::of_outdated_solves(&run.engine).filter(|_| may_be_outdated) {
            output::note(&format!("Warning: {}", warning.message));
        }
        while run.open.len() < self.count.get() {
            match run.ask()? {
                Asked::Point(_) => continue,
                Asked::Stop(reason) => stop = Some(reason),
                Asked::Wait => {}
            }
            break;
        }
        run.save(stop.unwrap_or(StopReason::Unfinished))?;
        let space = run.engine.problem().space();
        let measured = run.engine.problem().measurements();
        let points: Vec<_> = run
            .open
            .iter()
            .map(|(id, point)| json!({"id": id, "parameters": space.named(point)}))
            .collect();
        let request =
            Request { points, stop, kind: measured.kind(), observations: measured.observations() };
        output::print(&(serde_json::to_string(&request).expect("a request is plain data") + "\n"))
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("which").args(["id", "at", "from"]), group = ArgGroup::new("what").args(["file", "failed", "from"]).required(true))]
pub(super) struct Tell {
    #[command(flatten)]
    run: RunArguments,
    /// The solver's result, as a table of the data's kind, such as tidy CSV
    file: Option<PathBuf>,
    /// The solve failed, for this reason
    #[arg(long, value_name = "REASON")]
    failed: Option<String>,
    /// The point's number from `frfit ask`; not needed while only one is open
    #[arg(long, value_name = "N")]
    id: Option<usize>,
    /// Import a solve that was not asked for, at these values of all parameters
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    at: Vec<String>,
    /// Import the solves of another run folder, whose model you vouch for
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
}

impl Tell {
    pub(super) fn execute(self) -> Result<(), Error> {
        let update = self.run.update()?;
        let imported = self
            .from
            .as_ref()
            .map(|folder| store::read_solves(folder, update.identity()))
            .transpose()?;
        let mut run = update.open()?;
        let mut stored = Stored::new(&run);
        let new = match imported.zip(self.from.as_ref()) {
            Some((solves, folder)) => stored.new_among(solves, folder)?,
            None => Vec::from_iter(self.one_solve(&run, &stored)?),
        };
        for (id, solve) in new {
            let id = id.unwrap_or_else(|| run.take_id());
            run.tell(id, solve)?;
        }
        let stop = run.stop()?;
        match run.save(stop)? {
            Some(result) if stop != StopReason::Unfinished => {
                output::print(&summary::text(run.engine.problem(), &result, &self.run.folder()))
            }
            _ => output::print(&format!(
                "Solves stored: {}. Next: frfit ask\n",
                run.engine.solves().len()
            )),
        }
    }

    /// The solve with its number, if it has one; `None` if it is stored already.
    fn one_solve(&self, run: &Run, stored: &Stored<'_>) -> Result<Option<Numbered>, Error> {
        let measured = run.engine.problem().measurements();
        let outcome = match &self.file {
            Some(file) => {
                Ok(frfit_formats::read_solution_of(measured.kind(), file, measured.observations())?)
            }
            None => {
                Err(SolveError::new(self.failed.clone().unwrap_or_default()).of(Fault::Lasting))
            }
        };
        let point = match &self.at[..] {
            [] => self.asked_point(run, stored, &outcome)?,
            _ => self.given_point(run)?,
        };
        let solve = Solve::new(point, outcome).checked(measured.observations());
        let source =
            self.file.as_ref().map_or("--failed".into(), |file| file.display().to_string());
        if let (Err(error), Some(_)) = (&solve.outcome, &self.file) {
            let help = "mend the file, or tell it with --failed".to_owned();
            return Err(InputError::new(source, error).help(help).into());
        }
        let mut notes = Vec::new();
        let admitted = stored.admit(solve, self.id, &source, &mut notes);
        notes.iter().for_each(|note| output::note(&output::printable(note)));
        admitted
    }

    fn given_point(&self, run: &Run) -> Result<Physical, Error> {
        let space = run.engine.problem().space();
        let point = simulate::point(space, &self.at, vec![f64::NAN; space.dimension()])?;
        match point.iter().position(|value| value.is_nan()) {
            Some(position) => {
                let cause = format!("`{}` has no value", space.names()[position]);
                Err(InputError::new("--at", cause).into())
            }
            None => Ok(point),
        }
    }

    fn asked_point(
        &self,
        run: &Run,
        stored: &Stored<'_>,
        outcome: &Outcome,
    ) -> Result<Physical, Error> {
        let found = match (self.id, run.open.len()) {
            (Some(id), _) => stored.point(id),
            // The last command once more.
            (None, 0) => (run.engine.solves().last())
                .filter(|last| last.outcome == *outcome)
                .map(|last| &last.parameters),
            (None, 1) => run.open.values().next(),
            (None, _) => None,
        };
        found.cloned().ok_or_else(|| {
            let cause = self.id.map_or("say which point this is, with --id".to_owned(), |id| {
                format!("point {id} is not open, and was never asked for")
            });
            let open: Vec<String> = run.open.keys().map(ToString::to_string).collect();
            let help = if open.is_empty() {
                "none is open; `frfit ask` gives the next".to_owned()
            } else {
                format!("open: {}", open.join(", "))
            };
            InputError::new(self.run.folder().display(), cause).help(help).into()
        })
    }
}
