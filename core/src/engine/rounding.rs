//! How many digits a solver printed, read off its responses.

use ndarray::ArrayView1;
use num_complex::Complex64;

use crate::{FrfKind, Measurements};

const MOST_DIGITS: i32 = 11;
/// Enough values that none of the tests passes by chance.
const SAMPLE: usize = 40;

/// The unit of the last digit, if `value` has at most `digits` significant ones.
fn last_place(value: f64, digits: i32) -> Option<f64> {
    if value == 0.0 {
        return Some(0.0);
    }
    let place = 10f64.powi(value.abs().log10().floor() as i32 + 1 - digits);
    let steps = value / place;
    ((steps - steps.round()).abs() < 1e-14 * steps.abs()).then_some(place)
}

/// The root mean square of the relative rounding error of `responses`; 0 if they show none. They
/// may have been printed as another kind of FRF, and as real and imaginary part or as amplitude.
pub(super) fn rounding_error(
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
                Some((place / value.norm()).powi(2) / 12.0)
            });
        Some((squares.sum::<Option<f64>>()? / responses.len().div_ceil(step) as f64).sqrt())
    };
    let kinds = [FrfKind::Receptance, FrfKind::Mobility, FrfKind::Accelerance];
    (3..=MOST_DIGITS)
        .find_map(|digits| kinds.into_iter().find_map(|kind| printed_as(kind, digits)))
        .unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;
    use crate::{Observation, Seed};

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
