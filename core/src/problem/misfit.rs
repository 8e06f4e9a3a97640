//! Whether the residuals of a solve are too large to be those of the highest peak.

use ndarray::{ArrayView1, Axis};
use num_complex::Complex64;

use super::Outputs;
use crate::{Problem, Training};

/// A mean squared residual above this is far beyond what the error model allows.
const GROSS_MISFIT: f64 = 4.0;
/// Few residuals scatter widely by chance; it must also be so many standard errors above 1.
const BEYOND_CHANCE: f64 = 5.0;
/// An estimated scatter beyond this, in log-amplitude and radians, may be that of a side peak.
const SUSPECT_SCATTER: f64 = 0.4;
/// Beyond this the model explains next to nothing: phases at random alone would give 1.3.
const GROSS_SCATTER: f64 = 1.0;

/// Modes that match while most lines differ by this much, a factor of 2 or 45°, may be the wrong pairs.
const SUSPECT_MEDIAN: f64 = 0.8;

/// How well a solve fits the measurements.
#[derive(Clone, Debug, PartialEq)]
pub enum Agreement {
    /// As well as the error model expects.
    Good,
    /// With this scatter, which only an estimated error level, or a comparison of modes alone,
    /// makes acceptable. Either may hide the residuals of a side peak.
    Suspect(f64),
    /// It does not; a sentence says how.
    Poor(String),
}

/// The root mean square of the residuals of one solve, in log-amplitude and radians.
pub fn scatter(problem: &Problem, responses: ArrayView1<'_, Complex64>) -> f64 {
    let (amplitude, phase) = problem.residuals(responses.insert_axis(Axis(0)));
    (0.5 * (amplitude.pow2() + phase.pow2()).mean().unwrap_or(0.0)).sqrt()
}

/// The median of |ln(measured / model)|, which misplaced peaks and noisy antiresonances leave small.
fn median_residual(problem: &Problem, responses: ArrayView1<'_, Complex64>) -> f64 {
    let (amplitude, phase) = problem.residuals(responses.insert_axis(Axis(0)));
    let mut sizes: Vec<f64> = amplitude.iter().zip(&phase).map(|(a, p)| a.hypot(*p)).collect();
    let middle = sizes.len() / 2;
    *sizes.select_nth_unstable_by(middle, f64::total_cmp).1
}

impl Problem {
    /// Of the best of the solves.
    pub(crate) fn agreement(&self, training: &Training<'_>) -> Agreement {
        let (outputs, responses) =
            (training.best_outputs(), training.responses.row(training.best()));
        let misfit = self.misfit_of(&outputs);
        let chance = BEYOND_CHANCE / (self.measurements.values().len() as f64).sqrt();
        if misfit > GROSS_MISFIT.max(1.0 + chance) {
            return Agreement::Poor(format!(
                "The residuals are {:.1} times as large as the error model allows.",
                misfit.sqrt()
            ));
        }
        match outputs {
            Outputs::Modes(cases) => (self.modal_errors())
                .and_then(|errors| errors.mismatch(&cases[0]))
                .map(Agreement::Poor)
                .or(Some(median_residual(self, responses))
                    .filter(|&size| size > SUSPECT_MEDIAN)
                    .map(Agreement::Suspect))
                .unwrap_or(Agreement::Good),
            Outputs::Lines(_) if self.hyperparameters.is_empty() => Agreement::Good,
            Outputs::Lines(_) => match scatter(self, responses) {
                scatter if scatter > GROSS_SCATTER => Agreement::Poor(format!(
                    "The residuals scatter by {scatter:.1} in log-amplitude and radians, so the \
                     model explains little of the measurements."
                )),
                scatter if scatter > SUSPECT_SCATTER => Agreement::Suspect(scatter),
                _ => Agreement::Good,
            },
        }
    }
}
