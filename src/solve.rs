//! One solve of the model.

use frfit_core::{Model, Observation, Physical, Solve, SolveContext, SolveError};

/// Solves at `point`, and checks the responses. A model that panics has failed this one solve.
pub(crate) fn solve(
    model: &dyn Model,
    point: Physical,
    observations: &[Observation],
    context: &SolveContext<'_>,
) -> Solve {
    let outcome = frfit_core::catching(|| model.solve(&point, context))
        .unwrap_or_else(|error| Err(SolveError::new(error.message)));
    let mut solve = Solve::new(point, outcome).checked(observations);
    if let Err(error) = &mut solve.outcome {
        error.log =
            error.log.take().or(Some(context.folder.to_owned())).filter(|folder| folder.exists());
    }
    solve
}
