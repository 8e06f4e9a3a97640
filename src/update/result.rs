//! The result that the engine's state gives, with its warnings but without the posterior.

use std::path::Path;

use frfit_core::misfit::Agreement;
use frfit_core::{Engine, Inspection, StopReason};
use indexmap::IndexMap;

use crate::checks;
use crate::store::{self, FailedSolve, HistoryEntry, RunResult, Warning};

/// `None` until a solve has succeeded.
pub(super) fn of_engine(
    engine: &Engine,
    model_notes: &[String],
    stop: StopReason,
    folder: Option<&Path>,
) -> Option<RunResult> {
    let space = engine.problem().space();
    let history: Vec<HistoryEntry> = (engine.history().iter())
        .map(|estimate| HistoryEntry {
            evaluations: estimate.evaluations,
            map: space.named(&estimate.map),
            global_reward: space.named(&estimate.global_reward),
            simple_reward: space.named(&estimate.simple_reward),
            log_posterior: Some(estimate.log_posterior).filter(|value| value.is_finite()),
        })
        .collect();
    let HistoryEntry { map, global_reward, simple_reward, evaluations, .. } =
        history.last()?.clone();
    let failed = engine
        .solves()
        .iter()
        .filter_map(|solve| Some((&solve.parameters, solve.outcome.as_ref().err()?)));
    let failures = failed
        .map(|(point, error)| FailedSolve {
            parameters: space.named(point),
            error: error.message.clone(),
            log: error
                .log
                .as_deref()
                .filter(|_| folder.is_some())
                .map(|log| store::relative(log, folder)),
        })
        .collect();
    let settled = engine.settled() || matches!(stop, StopReason::Converged | StopReason::PoorFit);
    let misfit = engine.history().last()?.misfit;
    let agreement = Inspection(engine).agreement()?;
    let converged = settled && !matches!(agreement, Agreement::Poor(_));
    let mut warnings = Vec::new();
    warnings.extend(checks::of_failures(engine, stop));
    warnings.extend(checks::of_stall(engine));
    if !settled && stop != StopReason::FailureRegion {
        let advice = if stop == StopReason::Budget { "Raise `budget` and run" } else { "Run" };
        let message =
            format!("The MAP has not converged, and may still move. {advice} again to carry on.");
        warnings.push(Warning::new("unconverged", message));
    }
    warnings.extend(checks::of_model(engine, model_notes));
    warnings.extend(checks::of_window(engine.problem().measurements().sharpened()));
    warnings.extend(checks::without_effect(engine));
    warnings.extend(checks::against_first_solves(engine));
    warnings.extend(checks::of_residuals(
        engine.problem(),
        checks::best_responses(engine)?,
        &agreement,
    ));
    warnings.extend(checks::of_map(space, &engine.history().last()?.map));
    let misfit = Some(misfit).filter(|value| value.is_finite());
    Some(RunResult {
        format: RunResult::FORMAT,
        map,
        global_reward,
        simple_reward,
        evaluations,
        failures,
        stop,
        converged,
        misfit,
        posterior: IndexMap::new(),
        correlation: Vec::new(),
        log_evidence: None,
        surrogate_error: None,
        surrogate_notes: Inspection(engine).surrogate_notes(),
        error_model: engine.problem().error_model().unknowns().into_iter().collect(),
        error_model_posterior: IndexMap::new(),
        modes: Vec::new(),
        modes_note: None,
        warnings,
        history,
    })
}
