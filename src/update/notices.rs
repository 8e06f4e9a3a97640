//! What a user should hear while a run goes on, before days are spent on data in the wrong units.

use frfit_core::Engine;

use crate::checks;

/// Each is given once.
#[derive(Default)]
pub(crate) struct Notices {
    may_be_outdated: bool,
    has_started: bool,
    has_checked_design: bool,
    has_shown_notes: bool,
}

impl Notices {
    /// For a model to which [`checks::of_outdated_solves`] does or does not apply.
    pub(super) fn new(may_be_outdated: bool) -> Self {
        Self { may_be_outdated, ..Self::default() }
    }

    /// The lines to show at the start, and then after each solve.
    pub(crate) fn next(&mut self, engine: &Engine) -> Vec<String> {
        let spent = engine.solves().len();
        let warn = |message: &str| format!("Warning: {message}");
        if !std::mem::replace(&mut self.has_started, true) {
            let outdated = checks::of_outdated_solves(engine).filter(|_| self.may_be_outdated);
            let lines = [
                (spent > 0).then(|| format!("carrying on from {spent} stored solves")),
                outdated.map(|warning| warn(&warning.message)),
                engine.problem().error_model().fallback().map(warn),
            ];
            return lines.into_iter().flatten().collect();
        }
        let mut warnings = Vec::new();
        let dimension = engine.problem().space().dimension();
        if !self.has_checked_design && checks::successes(engine).count() > dimension {
            self.has_checked_design = true;
            warnings.extend(checks::without_effect(engine));
            warnings.extend(checks::against_first_solves(engine));
        }
        if !self.has_shown_notes {
            let notes = checks::of_model(engine, &[]);
            self.has_shown_notes = !notes.is_empty();
            warnings.extend(notes);
        }
        let mut lines = Vec::from_iter(warnings.iter().map(|warning| warn(&warning.message)));
        if let Some(Err(error)) = engine.solves().last().map(|solve| &solve.outcome) {
            let log = error.log.as_ref().map(|log| format!("\n(files in {})", log.display()));
            lines.push(format!("solve {spent} failed: {error}{}", log.unwrap_or_default()));
        }
        lines
    }
}

/// A few words on the state of the search.
pub(crate) fn status(engine: &Engine) -> String {
    let best = engine.history().last();
    best.map(|last| format!("best log-posterior {:.3}", last.log_posterior)).unwrap_or_default()
}
