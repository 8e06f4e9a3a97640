//! How a solve that is told stands to those that are stored.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::Path;

use frfit_core::{Observation, Physical, Solve};

use super::Run;
use crate::error::{Error, InputError};

/// Parameters within this share of each other are one value, typed with fewer digits.
const SAME_POINT: f64 = 1e-10;
/// Responses within this share of each other are one value, printed with six digits.
const SAME_VALUE: f64 = 1e-5;
/// Parameters within this share of each other may give the same printed responses.
const NEAR_POINT: f64 = 1e-4;

const CONFLICT_HELP: &str = "nothing was stored; check the file and the point. If the \
     stored solve is the wrong one, remove its line from solves.jsonl";

/// A solve, with the number of the open point that it answers.
pub(crate) type Numbered = (Option<usize>, Solve);

/// What is stored at a solve's point.
enum Verdict {
    /// Nothing.
    New,
    /// The same result, in the solve of this name.
    Known(String),
    /// Only a failure, of this name.
    Mended(String),
    /// A success that the solve contradicts in this way.
    Conflict(String),
}

pub(crate) struct Stored<'a> {
    /// Each with its name for the user.
    solves: Vec<(String, Cow<'a, Solve>)>,
    /// Every point that has a number, told or not.
    points: BTreeMap<usize, Physical>,
    open: Vec<usize>,
    names: Vec<String>,
    observations: &'a [Observation],
}

fn within(share: f64, a: f64, b: f64) -> bool {
    (a - b).abs() <= share * a.abs().max(b.abs())
}

fn is_same_point(a: &Physical, b: &Physical) -> bool {
    a.iter().zip(b.iter()).all(|(&a, &b)| within(SAME_POINT, a, b))
}

impl<'a> Stored<'a> {
    pub(crate) fn new(run: &'a Run) -> Self {
        let problem = run.engine.problem();
        let names = problem.space().names().to_vec();
        let points = run.numbered.clone();
        let mut told = Vec::from_iter(points.iter().filter(|(id, _)| !run.open.contains_key(id)));
        let solves = run.engine.solves().iter().map(|solve| {
            let at = told.iter().position(|(_, point)| **point == solve.parameters);
            let name = at.map(|at| format!("solve {}", told.remove(at).0));
            (name.unwrap_or("a stored solve".to_owned()), Cow::Borrowed(solve))
        });
        Self {
            solves: solves.collect(),
            open: run.open.keys().copied().collect(),
            observations: problem.measurements().observations(),
            points,
            names,
        }
    }

    pub(crate) fn point(&self, id: usize) -> Option<&Physical> {
        self.points.get(&id)
    }

    /// The number of the open point that `solve` answers.
    fn open_at(&self, solve: &Solve) -> Option<usize> {
        let is_there = |point| is_same_point(point, &solve.parameters);
        self.open.iter().copied().find(|&id| self.point(id).is_some_and(is_there))
    }

    fn compare(&self, solve: &Solve) -> Verdict {
        let mut verdict = Verdict::New;
        for (name, other) in &self.solves {
            if !is_same_point(&other.parameters, &solve.parameters) {
                continue;
            }
            verdict = match (&other.outcome, &solve.outcome) {
                (Ok(old), Ok(new)) => {
                    let shares = old.iter().zip(new).map(|(old, new)| (new / old - 1.0).norm());
                    match shares.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) {
                        Some((at, share)) if share > SAME_VALUE => Verdict::Conflict(format!(
                            "this point is stored as {name}, with other values. They differ by up \
                             to {:.3} %: {:.5e} is stored and {:.5e} told for {}",
                            100.0 * share,
                            old[at],
                            new[at],
                            self.observations[at]
                        )),
                        _ => return Verdict::Known(name.clone()),
                    }
                }
                (Ok(_), Err(_)) => {
                    return Verdict::Conflict(format!(
                        "this point is stored as {name}, which succeeded"
                    ));
                }
                (Err(_), _) if matches!(verdict, Verdict::Conflict(_)) => continue,
                (Err(_), Ok(_)) => Verdict::Mended(name.clone()),
                (Err(_), Err(_)) => Verdict::Known(name.clone()),
            };
        }
        verdict
    }

    /// Says which other point has exactly the responses of `solve`.
    fn copied_from(&self, solve: &Solve) -> Option<String> {
        let alike = self.solves.iter().filter(|(_, other)| other.outcome == solve.outcome);
        alike.filter(|_| solve.outcome.is_ok()).find_map(|(name, other)| {
            let values = other.parameters.iter().zip(solve.parameters.iter());
            let (key, (old, new)) = (self.names.iter().zip(values))
                .find(|&(_, (&old, &new))| !within(NEAR_POINT, old, new))?;
            Some(format!(
                "these are exactly the values of {name}, where `{key}` is {old}, not {new}"
            ))
        })
    }

    /// `solve` with the open point that it answers, which may be `id`; `None` if it is stored already.
    /// What the user should know goes to `notes`, and names `source`.
    pub(crate) fn admit(
        &self,
        solve: Solve,
        id: Option<usize>,
        source: &str,
        notes: &mut Vec<String>,
    ) -> Result<Option<Numbered>, Error> {
        let open = id.filter(|id| self.open.contains(id)).or(self.open_at(&solve));
        match self.compare(&solve) {
            Verdict::Conflict(cause) => {
                return Err(InputError::new(source, cause).help(CONFLICT_HELP.to_owned()).into());
            }
            Verdict::Known(name) if open.is_none() => {
                notes.push(format!("This is {name} again, so nothing is added."));
                return Ok(None);
            }
            Verdict::Known(_) => return Ok(Some((open, solve))),
            Verdict::Mended(name) => {
                notes.push(format!("This point failed as {name}; its result is added."));
            }
            Verdict::New => {}
        }
        // No error, as a parameter may really have no effect.
        notes.extend(self.copied_from(&solve).map(|cause| {
            format!(
                "Warning: {source}: {cause}. If they are left from that solve, remove the last line of \
                 solves.jsonl, and tell the right ones."
            )
        }));
        Ok(Some((open, solve)))
    }

    /// The successes of another `folder` that are not stored yet. One conflict refuses them all.
    pub(crate) fn new_among(
        &mut self,
        solves: Vec<Solve>,
        folder: &Path,
    ) -> Result<Vec<Numbered>, Error> {
        let mut new = Vec::new();
        for solve in solves.into_iter().filter(|solve| solve.outcome.is_ok()) {
            let open = self.open_at(&solve);
            match self.compare(&solve) {
                Verdict::Conflict(cause) => {
                    let values = self.names.iter().zip(solve.parameters.iter());
                    let at = Vec::from_iter(values.map(|(name, value)| format!("{name}={value}")));
                    let error =
                        InputError::new(folder.display(), format!("at {}: {cause}", at.join(",")));
                    return Err(error.help(CONFLICT_HELP.to_owned()).into());
                }
                Verdict::Known(_) if open.is_none() => continue,
                _ => {}
            }
            self.open.retain(|&id| Some(id) != open);
            self.solves
                .push(("an earlier solve of that folder".to_owned(), Cow::Owned(solve.clone())));
            new.push((open, solve));
        }
        Ok(new)
    }
}
