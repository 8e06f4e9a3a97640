//! `frfit ask` and `frfit tell`, for a solver that frfit cannot start.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{ArgGroup, Args};
use frfit_core::{Fault, Next, Physical, Solve, SolveError, StopReason};
use serde_json::json;

use super::{RunArguments, output, simulate, summary};
use crate::error::{Error, InputError};
use crate::store;
use crate::update::{Asked, Run};

#[derive(Args)]
pub(super) struct Ask {
    #[command(flatten)]
    run: RunArguments,
    /// How many points are to be open at once; those not yet told are printed again
    #[arg(long, short = 'n', value_name = "N", default_value = "1")]
    count: NonZeroUsize,
}

impl Ask {
    pub(super) fn execute(self) -> Result<(), Error> {
        let (mut run, mut stop) = (self.run.update()?.open()?, None);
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
        output::print(&format!(
            "{}\n",
            json!({"points": points, "stop": stop, "kind": measured.kind(), "observations": measured.observations()})
        ))
    }
}

#[derive(Args)]
#[command(group = ArgGroup::new("which").args(["id", "at", "from"]), group = ArgGroup::new("what").args(["file", "failed", "from"]).required(true))]
pub(super) struct Tell {
    #[command(flatten)]
    run: RunArguments,
    /// The solver's result, as tidy CSV of the data's kind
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
        match imported {
            Some(solves) => solves
                .into_iter()
                .filter(|solve| solve.outcome.is_ok())
                .try_for_each(|solve| import(&mut run, solve))?,
            None => self.tell_one(&mut run)?,
        }
        let stop = match run.engine.ask_beside(&Vec::from_iter(run.open.values().cloned()))? {
            Next::Stop(reason) => reason,
            _ => StopReason::Unfinished,
        };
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

    fn tell_one(&self, run: &mut Run) -> Result<(), Error> {
        let problem = run.engine.problem().clone();
        let outcome = match &self.file {
            Some(file) => {
                Ok(frfit_formats::read_solution(file, problem.measurements().observations())?)
            }
            None => {
                Err(SolveError::new(self.failed.clone().unwrap_or_default()).of(Fault::Lasting))
            }
        };
        let (id, point) = if self.at.is_empty() {
            self.open_point(run).map(|(id, point)| (Some(id), point))?
        } else {
            let point = simulate::point(
                problem.space(),
                &self.at,
                vec![f64::NAN; problem.space().dimension()],
            )?;
            if let Some(position) = point.iter().position(|value| value.is_nan()) {
                return Err(InputError::new(
                    "--at",
                    format!("`{}` has no value", problem.space().names()[position]),
                )
                .into());
            }
            (None, point)
        };
        let solve = Solve::new(point, outcome).checked(problem.measurements().observations());
        match (&solve.outcome, &self.file, id) {
            (Err(error), Some(file), _) => Err(InputError::new(file.display(), error)
                .help("mend the file, or tell it with --failed".to_owned())
                .into()),
            (_, _, Some(id)) => run.tell(id, solve),
            (_, _, None) => import(run, solve),
        }
    }

    fn open_point(&self, run: &Run) -> Result<(usize, Physical), Error> {
        let only = run.open.keys().next().copied().filter(|_| run.open.len() == 1);
        let found = self.id.or(only).and_then(|id| Some((id, run.open.get(&id)?.clone())));
        found.ok_or_else(|| {
            let cause = self.id.map_or("say which point this is, with --id".to_owned(), |id| {
                format!("point {id} is not open; it may have been told already")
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

/// Importing a solve twice adds it once.
fn import(run: &mut Run, solve: Solve) -> Result<(), Error> {
    if run.engine.solves().contains(&solve) {
        return Ok(());
    }
    let open = run.open.iter().find_map(|(&id, point)| (*point == solve.parameters).then_some(id));
    let id = open.unwrap_or_else(|| run.take_id());
    run.tell(id, solve)
}
