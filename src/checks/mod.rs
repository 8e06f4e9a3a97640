//! What speaks against trusting a result, in plain words.

mod conventions;
mod parameters;
mod residuals;
mod solver;
mod window;

use frfit_core::{Complex64, Engine, Inspection, Observation, Solve};

pub(crate) use self::conventions::against_first_solves;
pub(crate) use self::parameters::{of_map, of_other_peaks, of_posterior};
pub(crate) use self::residuals::of_residuals;
pub(crate) use self::solver::{
    of_failures, of_model, of_outdated_solves, of_stall, without_effect,
};
pub(crate) use self::window::of_window;

/// The successful solves, real ones first, each with its responses.
pub(crate) fn successes(engine: &Engine) -> impl Iterator<Item = (&Solve, &[Complex64])> {
    let all = engine.solves().iter().chain(Inspection(engine).free_solves());
    all.filter_map(|solve| Some((solve, solve.outcome.as_deref().ok()?)))
}

/// The responses of the best solve.
pub(crate) fn best_responses(engine: &Engine) -> Option<&[Complex64]> {
    let best = &engine.history().last()?.simple_reward;
    successes(engine).find(|(solve, _)| solve.parameters == *best).map(|(_, responses)| responses)
}

/// Response over reference.
pub(crate) fn channel_name(observation: &Observation) -> String {
    format!("{} / {}", observation.response, observation.reference)
}

/// "a, b and c", or the first few of many.
fn listed(items: &[String]) -> String {
    const MOST: usize = 12;
    match items {
        [first @ .., last] if items.len() <= MOST && !first.is_empty() => {
            format!("{} and {last}", first.join(", "))
        }
        _ if items.len() > MOST => {
            format!("{} and {} more", items[..MOST].join(", "), items.len() - MOST)
        }
        _ => items.concat(),
    }
}
