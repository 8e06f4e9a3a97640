//! The warning of a damping that is far from the measured modes'.
//!
//! Each pair gives g = ln(updated / measured damping), with the variance σ² of its measurement plus
//! that of the scatter between modes. The damping is off if the weighted median of g is, or if half
//! of the pairs are, each on its own: too high at one end of the band and too low at the other, say.

use super::table::damping_percent;
use crate::{ModePair, Warning};

/// The damping of real modes scatters by about this much, in its logarithm, about any simple law.
const SCATTER: f64 = 0.4;
/// What lies beyond so many standard errors is no chance.
const SIGNIFICANT: f64 = 2.5;
/// The standard error of a median over that of a mean, for more than two values.
const MEDIAN_ERROR: f64 = 1.25;
/// Below this factor nothing is said, however many modes make it significant.
const NOTABLE_FACTOR: f64 = 1.5;

#[derive(Clone, Copy)]
struct Pair {
    hz: f64,
    measured: f64,
    updated: f64,
    gap: f64,
    weight: f64,
}

fn weighted_median(pairs: &[Pair], value: fn(&Pair) -> f64) -> f64 {
    let mut sorted = pairs.to_vec();
    sorted.sort_by(|a, b| value(a).total_cmp(&value(b)));
    let half = 0.5 * pairs.iter().map(|pair| pair.weight).sum::<f64>();
    let middle = |pairs: &mut dyn Iterator<Item = &Pair>| {
        let mut sum = 0.0;
        let mut beyond = pairs.skip_while(|pair| {
            sum += pair.weight;
            sum < half * (1.0 - 1e-9)
        });
        beyond.next().map_or(f64::NAN, value)
    };
    0.5 * (middle(&mut sorted.iter()) + middle(&mut sorted.iter().rev()))
}

pub(super) fn warning(modes: &[ModePair], compares_modes: bool) -> Option<Warning> {
    let pair = |mode: &ModePair| {
        let (measured, updated) = (mode.measured_damping?, mode.updated_damping?);
        let weight = SCATTER.hypot(mode.measured_damping_cov?).powi(-2);
        Some(Pair {
            hz: mode.measured_hz?,
            measured,
            updated,
            gap: (updated / measured).ln(),
            weight,
        })
    };
    let pairs: Vec<Pair> = modes.iter().filter_map(pair).collect();
    let deviations = |pair: &Pair| pair.gap.abs() * pair.weight.sqrt();
    let worst = pairs.iter().max_by(|a, b| deviations(a).total_cmp(&deviations(b)))?;
    let gap = weighted_median(&pairs, |pair| pair.gap);
    let error = if pairs.len() > 2 { MEDIAN_ERROR } else { 1.0 }
        / pairs.iter().map(|pair| pair.weight).sum::<f64>().sqrt();
    let far = pairs.iter().filter(|pair| deviations(pair) > SIGNIFICANT).count();
    let finding = if gap.abs() > (SIGNIFICANT * error).max(NOTABLE_FACTOR.ln()) {
        let factor = gap.abs().exp();
        format!(
            "The updated model's modes have a damping of about {} %, and the measured ones of {} %: \
             it is {factor:.*} times too {}.",
            damping_percent(weighted_median(&pairs, |pair| pair.updated)),
            damping_percent(weighted_median(&pairs, |pair| pair.measured)),
            usize::from(factor < 10.0),
            if gap > 0.0 { "high" } else { "low" },
        )
    } else if far >= 2 && 2 * far >= pairs.len() {
        format!(
            "The updated model's damping is far from the measured one in {far} of {} modes, as at \
             {:.1} Hz with {} % against {} %.",
            pairs.len(),
            worst.hz,
            damping_percent(worst.updated),
            damping_percent(worst.measured),
        )
    } else {
        return None;
    };
    let on_lines = if compares_modes {
        ""
    } else {
        " Where peaks do not line up, an error model on the lines bends the damping to hide that; \
         `error_model: modal` does not."
    };
    Some(Warning::new(
        "damping",
        format!(
            "{finding} Do not rely on its damping or the height of its peaks. See that the \
             damping is a parameter whose prior covers the measured values, in a form that can \
             follow them.{on_lines}"
        ),
    ))
}

#[cfg(test)]
mod tests {
    use crate::ModePair;

    /// Of modes with these measured and updated dampings, in per cent.
    fn message(cov: f64, dampings: &[(f64, f64)]) -> Option<String> {
        let mode = |&(measured, updated): &(f64, f64)| -> ModePair {
            let fields = serde_json::json!({
                "pairing": "paired", "measured_hz": 50, "measured_damping_cov": cov,
                "measured_damping": 0.01 * measured, "updated_damping": 0.01 * updated,
            });
            serde_json::from_value(fields).unwrap()
        };
        super::warning(&Vec::from_iter(dampings.iter().map(mode)), true)
            .map(|warning| warning.message)
    }

    #[test]
    fn a_gross_error_is_named_with_its_figures() {
        let high = message(0.5, &[(0.01, 1.15)]).unwrap();
        assert!(high.contains("1.15 %") && high.contains("115 times too high"), "{high}");
        let low = message(0.05, &[(0.2, 0.003), (0.3, 0.003), (0.4, 0.003)]).unwrap();
        assert!(low.contains("0.300 %") && low.contains("100 times too low"), "{low}");
        let tilted = message(0.05, &[(1.0, 0.2), (1.0, 1.0), (1.0, 6.0)]).unwrap();
        assert!(tilted.contains("2 of 3 modes") && tilted.contains("6.00 % against 1.00 %"));
    }

    #[test]
    fn scatter_standard_errors_and_one_odd_mode_are_allowed_for() {
        assert_eq!(message(0.05, &[(1.0, 2.0)]), None);
        assert!(message(0.05, &[(1.0, 2.0); 6]).is_some());
        assert_eq!(message(1.0, &[(1.0, 2.0); 6]), None);
        assert_eq!(message(0.05, &[(1.0, 1.3); 50]), None);
        assert_eq!(message(0.05, &[(30.0, 1.0), (0.7, 1.0), (1.4, 1.0), (1.0, 1.0)]), None);
    }
}
