//! What the solves say of the model and its solver.

use frfit_core::{Complex64, Engine, Inspection, Physical, StopReason};

use super::{listed, successes};
use crate::Warning;

/// A change of the FRFs below this share is that of the last printed digit.
const UNCHANGED: f64 = 1e-6;
/// A step of fewer prior deviations may change too little to show.
const TELLING_STEP: f64 = 0.1;
/// Fewer failed points about a settled MAP may be chance.
const SEVERAL: usize = 2;

/// The model's `notes`, and those of the real solve that is nearest to the MAP.
pub(crate) fn of_model(engine: &Engine, notes: &[String]) -> Vec<Warning> {
    let space = engine.problem().space();
    let nearest = engine.history().last().and_then(|last| {
        let map = space.to_standard(&last.map);
        let squared_distance = |point: &Physical| -> f64 {
            space.to_standard(point).iter().zip(map.iter()).map(|(a, b)| (a - b).powi(2)).sum()
        };
        (engine.solves().iter())
            .filter_map(|solve| Some((squared_distance(&solve.parameters), solve.modes.as_ref()?)))
            .min_by(|a, b| a.0.total_cmp(&b.0))
    });
    let of_solve = nearest.iter().flat_map(|(_, modes)| &modes.notes);
    notes.iter().chain(of_solve).map(|note| Warning::new("model", note.clone())).collect()
}

/// For a CalculiX model that stores its modes with each solve, as the first release did not.
pub(crate) fn of_outdated_solves(engine: &Engine) -> Option<Warning> {
    let solves = engine.solves().iter();
    let count = solves.filter(|solve| solve.outcome.is_ok() && solve.modes.is_none()).count();
    (count > 0).then(|| {
        let message = format!(
            "Stored solves without modes: {count}. If an earlier version of frfit solved them, and a \
             point lies on a beam, shell, membrane, truss or plane element, they are wrong and so \
             is this result: start a new run folder with --out. Solves that you told from your own \
             files are not affected."
        );
        Warning::new("outdated_solves", message)
    })
}

/// Names the parameters in which two solves differ that gave the same FRFs.
pub(crate) fn without_effect(engine: &Engine) -> Option<Warning> {
    let space = engine.problem().space();
    let mut solves = successes(engine).map(|(solve, responses)| (&solve.parameters, responses));
    let (first, centre) = solves.next()?;
    let is_same = |responses: &[Complex64]| {
        responses.iter().zip(centre).all(|(a, b)| (a - b).norm() <= UNCHANGED * b.norm())
    };
    let mut is_idle = vec![false; space.dimension()];
    for (point, _) in solves.filter(|(_, responses)| is_same(responses)) {
        for (j, prior) in space.priors().iter().enumerate() {
            is_idle[j] |= (point[j] - first[j]).abs() > TELLING_STEP * prior.moments().1;
        }
    }
    let names = space.names().iter().zip(is_idle).filter(|(_, is_idle)| *is_idle);
    let names: Vec<String> = names.map(|(name, _)| name.clone()).collect();
    (!names.is_empty()).then(|| {
        let message = format!(
            "Changing {} changed no result of the model, so only the prior decides the estimate. \
             Check that the solver is given the value, and that nothing in the deck overwrites it.",
            listed(&names)
        );
        Warning::new("no_effect", message)
    })
}

/// Whether the MAP lies where the solver fails.
pub(crate) fn of_failures(engine: &Engine, stop: StopReason) -> Option<Warning> {
    let count = Inspection(engine).failures_before_map();
    if count < SEVERAL && stop != StopReason::FailureRegion {
        return None;
    }
    let best = engine.problem().space().named(&engine.history().last()?.simple_reward);
    let best = Vec::from_iter(best.iter().map(|(name, value)| format!("{name} = {value:.4e}")));
    let message = format!(
        "The best fit lies where the solver fails: it failed at {count} points that are nearer to \
         the MAP than any success. The MAP and its intervals are therefore extrapolated; the best \
         solve is at {}. Mend the solver there, or bound the prior if such values cannot be.",
        listed(&best)
    );
    Some(Warning::new("failure_region", message))
}

/// Whether the MAP is less exact than was asked for.
pub(crate) fn of_stall(engine: &Engine) -> Option<Warning> {
    let (deviations, excess) = Inspection(engine).stalled_at()?;
    let message = format!(
        "Further solves no longer made the MAP more exact. Its error is about {deviations:.3} \
         posterior deviations, which is {excess:.1} times the tolerance in `stop`. Noise in the \
         solves, or modes that overlap, set such a limit."
    );
    Some(Warning::new("stalled", message))
}
