//! Whether the residuals of a solve are too large to be those of the highest peak.

use ndarray::{ArrayView1, Axis};
use num_complex::Complex64;

use crate::Problem;

/// A mean squared residual above this is far beyond what the error model allows.
const GROSS_MISFIT: f64 = 4.0;
/// Few residuals scatter widely by chance; it must also be so many standard errors above 1.
const BEYOND_CHANCE: f64 = 5.0;
/// An estimated scatter beyond this, in log-amplitude and radians, may be that of a side peak.
const SUSPECT_SCATTER: f64 = 0.4;

/// Whether a [`misfit`](Problem::misfit) is far beyond what the error model allows.
pub fn is_gross(problem: &Problem, misfit: f64) -> bool {
    let chance = BEYOND_CHANCE / (problem.measurements().values().len() as f64).sqrt();
    misfit > GROSS_MISFIT.max(1.0 + chance)
}

/// The root mean square of the residuals of one solve, in log-amplitude and radians.
pub fn scatter(problem: &Problem, responses: ArrayView1<'_, Complex64>) -> f64 {
    let (amplitude, phase) = problem.residuals(responses.insert_axis(Axis(0)));
    (0.5 * (amplitude.pow2() + phase.pow2()).mean().unwrap_or(0.0)).sqrt()
}

/// Whether an estimated error level, which fits any residuals, may hide the misfit of a side peak.
pub fn may_be_hidden(problem: &Problem, responses: ArrayView1<'_, Complex64>) -> bool {
    !problem.hyperparameters.is_empty() && scatter(problem, responses) > SUSPECT_SCATTER
}
