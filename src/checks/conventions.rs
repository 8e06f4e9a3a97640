//! Units and signs of the data that plainly disagree with the model.

use frfit_core::{Complex64, Engine, Observation};

use super::{channel_name, listed, successes};
use crate::Warning;

/// No prior within reason is off by this factor; a wrong prefix of a unit is.
const PLAIN_FACTOR: f64 = 200.0;
/// The sines of measured and solved phases correlate below this if one is the other's conjugate.
const OPPOSED: f64 = -0.3;
const LEAST_LINES: usize = 4;

pub(crate) fn against_first_solves(engine: &Engine) -> Vec<Warning> {
    let measurements = engine.problem().measurements();
    let (measured, observations) = (measurements.values(), measurements.observations());
    let first: Vec<&[Complex64]> = successes(engine)
        .map(|(_, responses)| responses)
        .take(engine.problem().space().dimension() + 1)
        .collect();
    let Some(start) = first.first() else { return Vec::new() };
    let agreement = |rows: &[usize], part: fn(Complex64) -> f64| {
        let pairs = first.iter().flat_map(|solved| {
            rows.iter()
                .map(|&row| [measured[row], solved[row]].map(|value| part(value / value.norm())))
        });
        let [both, a, b] =
            pairs.fold([0.0; 3], |[both, aa, bb], [a, b]| [both + a * b, aa + a * a, bb + b * b]);
        both / (a * b).sqrt()
    };
    let (mut scaled, mut reversed, mut upright) = (Vec::new(), Vec::new(), Vec::new());
    for rows in Observation::channels(observations) {
        let name = channel_name(&observations[rows[0]]);
        let mut ratios: Vec<f64> =
            rows.iter().map(|&row| measured[row].norm() / start[row].norm()).collect();
        ratios.sort_by(f64::total_cmp);
        let ratio = ratios[ratios.len() / 2];
        if ratio.max(ratio.recip()) > PLAIN_FACTOR {
            scaled.push(format!("{name} ({ratio:.1e} times)"));
        }
        let is_reversed = rows.len() >= 2 * LEAST_LINES
            && agreement(&rows, |unit| unit.re) < -0.6
            && agreement(&rows, |unit| unit.im) < 0.0;
        if is_reversed { reversed.push(name) } else { upright.extend(rows) }
    }
    let mut warnings = Vec::new();
    if !scaled.is_empty() {
        warnings.push(Warning::new(
            "scale",
            format!(
                "The measured amplitudes are far from those of the first solve in {}. Check the \
                 units and `kind`; `data.scale` converts a channel.",
                listed(&scaled)
            ),
        ));
    }
    if !reversed.is_empty() {
        warnings.push(Warning::new(
            "reversed",
            format!(
                "The measurement has the opposite sign to the first solves in {}. If the sensor \
                 was reversed, give that channel a `data.scale` of -1.",
                listed(&reversed)
            ),
        ));
    }
    if upright.len() >= LEAST_LINES
        && agreement(&upright, |unit| unit.im) < OPPOSED
        && agreement(&upright, |unit| unit.re) > 0.0
    {
        warnings.push(Warning::new(
            "phase_convention",
            "The measured phases turn the opposite way to those of the first solves. If the data \
             has the time factor exp(-iωt), set `data.conjugate: true`.",
        ));
    }
    warnings
}
