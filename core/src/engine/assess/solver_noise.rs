//! The noise in the solves, below which no surrogate can predict them and no MAP can settle.
//!
//! It shows in three ways: in the digits that the solver printed, in a surrogate that misses the
//! solves it has seen, and in predictions that do not improve however close the solves lie.

use ndarray::{ArrayView1, Axis};
use num_complex::Complex64;

use super::Evidence;
use super::convergence::WITNESSES;
use super::prediction_error::HOPELESS;
use crate::{FrfKind, Measurements, MethodError};

/// With fewer digits a value is rather a round number than a rounded one, and with more the
/// rounding does not matter.
const DIGITS: std::ops::RangeInclusive<i32> = 3..=11;
/// What the division by a power of ten itself may be off by.
const FLOAT_ERROR: f64 = 1e-14;
/// A relative change that is small enough for any error model to be linear in it.
const SMALL: f64 = 1e-6;
/// Enough values that none of the tests passes by chance.
const SAMPLE: usize = 40;

#[derive(Clone, Copy, Debug)]
pub(super) struct SolverNoise {
    /// The known relative noise of the responses.
    pub(super) relative: f64,
    /// The length that a relative noise of 1 has in the whitened residuals.
    pub(super) gain: f64,
    /// The length of the noise there.
    pub(super) size: f64,
    /// The relative noise that would explain why the peak does not settle; else 0.
    pub(super) suspected: f64,
}

impl SolverNoise {
    /// `close` are the rows of the solves beside the peak.
    pub(super) fn new(evidence: &Evidence<'_>, close: &[usize]) -> Result<Self, MethodError> {
        let (problem, relative) = (evidence.problem, evidence.training.noise);
        let gain = gain(evidence);
        // Twice the solves that a plane and its test need.
        let is_crowded = close.len() > 2 * (problem.space().dimension() + WITNESSES);
        let errors = evidence.prediction_errors.iter().map(|error| error.size);
        let least_error = errors.reduce(f64::min).filter(|_| is_crowded);
        Ok(Self {
            relative,
            gain,
            size: training_error(evidence, close)?.max(gain * relative),
            suspected: least_error.unwrap_or(0.0) / gain,
        })
    }
}

/// Lines are tested about the measurement. Modes need FRFs without noise, so about the best solve.
fn gain(evidence: &Evidence<'_>) -> f64 {
    let &Evidence { problem, training, seed, .. } = evidence;
    let mut random = seed.task("noise").random();
    let mut with_noise = |values: ArrayView1<'_, Complex64>| {
        let noisy = values.mapv(|value| value * (1.0 + SMALL * random.complex_normal()));
        problem.whitened_residuals(noisy.insert_axis(Axis(0)).view())
    };
    let change = match problem.modal_errors() {
        None => with_noise(problem.measurements().values().into()),
        Some(_) => {
            with_noise(training.responses.row(training.best()))
                - problem.whitened(&training.best_outputs())
        }
    };
    (change.pow2().sum().sqrt() / SMALL).max(f64::MIN_POSITIVE)
}

/// The root mean square of the length by which the fit misses the solves `rows`, which it has seen.
fn training_error(evidence: &Evidence<'_>, rows: &[usize]) -> Result<f64, MethodError> {
    if rows.is_empty() {
        return Ok(0.0);
    }
    let &Evidence { problem, training, fit, .. } = evidence;
    let points = problem.space().points_at_physical(training.points.physical.select(Axis(0), rows));
    let misses = problem.whitened(&problem.predicted(fit, points.view())?)
        - problem.whitened(&training.outputs(rows));
    Ok((misses.pow2().sum() / rows.len() as f64).sqrt().min(HOPELESS))
}

/// The unit of the last digit, if `value` has at most `digits` significant ones.
fn last_place(value: f64, digits: i32) -> Option<f64> {
    if value == 0.0 {
        return Some(0.0);
    }
    let place = 10f64.powi(value.abs().log10().floor() as i32 + 1 - digits);
    let steps = value / place;
    ((steps - steps.round()).abs() < FLOAT_ERROR * steps.abs()).then_some(place)
}

/// The root mean square of the relative rounding error of `responses`; 0 if they show none. They
/// may have been printed as another kind of FRF, and as real and imaginary part or as amplitude.
pub(in crate::engine) fn rounding_error(
    measurements: &Measurements,
    responses: ArrayView1<'_, Complex64>,
) -> f64 {
    let step = responses.len().div_ceil(SAMPLE);
    let printed_as = |kind: FrfKind, digits: i32| {
        let squares =
            responses.iter().zip(measurements.observations()).step_by(step).map(|(value, at)| {
                let value = value * measurements.kind().factor_to(kind, at.frequency_hz);
                let parts = last_place(value.re, digits)
                    .zip(last_place(value.im, digits))
                    .map(|(re, im)| re.hypot(im));
                // A phase printed beside the amplitude is about as coarse.
                let place =
                    parts.or_else(|| last_place(value.norm(), digits).map(|place| 2.0 * place))?;
                // The variance of a uniform error.
                Some((place / value.norm()).powi(2) / 12.0)
            });
        Some((squares.sum::<Option<f64>>()? / responses.len().div_ceil(step) as f64).sqrt())
    };
    let kinds = [FrfKind::Receptance, FrfKind::Mobility, FrfKind::Accelerance];
    DIGITS
        .into_iter()
        .find_map(|digits| kinds.into_iter().find_map(|kind| printed_as(kind, digits)))
        .unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    use super::super::PredictionError;
    use super::*;
    use crate::testing::{Function, Solved, problem};
    use crate::{Observation, Seed};

    #[test]
    fn noise_is_the_larger_of_rounding_and_training_error() {
        let problem = problem(1, &[0.0; 400]);
        let points = Array2::from_shape_fn((8, 1), |(i, _)| 0.01 * i as f64);
        let solved = Solved::new(&problem, points, &Function(|x| vec![x[0]; 400]));
        let biased = Function(|x| vec![x[0] + 1e-3; 400]);
        let errors = [0.8, 0.4, 0.6].map(|size| PredictionError::of_size(7, size));
        let noise = |relative: f64, close: usize| {
            solved.with_evidence(&problem, &biased, |mut evidence| {
                (evidence.training.noise, evidence.prediction_errors) = (relative, &errors);
                SolverNoise::new(&evidence, &Vec::from_iter(0..close)).unwrap()
            })
        };
        // 400 values, each with the deviation 0.1.
        let few = noise(0.0, 6);
        assert!((few.gain / 200.0 - 1.0).abs() < 0.1 && (few.size - 0.2).abs() < 1e-9, "{few:?}");
        assert!(few.suspected == 0.0 && noise(0.0, 7).suspected == 0.4 / few.gain);
        assert_eq!(noise(0.01, 6).size, 0.01 * few.gain);
    }

    #[test]
    fn finds_the_rounding_of_a_converted_solve() {
        let mut random = Seed::new(1).random();
        let rows: Vec<_> = (1..200)
            .map(|hz| (Observation::new(hz.into(), "a", "a"), 1e-7 * random.complex_normal()))
            .collect();
        let measurements = Measurements::new(FrfKind::Accelerance, rows.clone()).unwrap();
        let converted = |print: fn(f64) -> f64| -> Array1<Complex64> {
            let factor = |at: &Observation| {
                FrfKind::Receptance.factor_to(FrfKind::Accelerance, at.frequency_hz)
            };
            rows.iter()
                .map(|(at, value)| Complex64::new(print(value.re), print(value.im)) * factor(at))
                .collect()
        };
        let exact = converted(|x| x);
        let rounded = converted(|x| format!("{x:.5e}").parse().unwrap());
        let actual =
            (&rounded / &exact - 1.0).mapv(|error| error.norm_sqr()).mean().unwrap().sqrt();
        assert!((rounding_error(&measurements, rounded.view()) / actual - 1.0).abs() < 0.3);
        assert_eq!(rounding_error(&measurements, exact.view()), 0.0);
    }
}
