//! Whether records of a force and a response fit each other and the settings.

use super::{Estimate, Window};
use crate::Curve;

/// The time between the samples of `curve`.
fn sampling_interval(curve: &Curve) -> Result<f64, String> {
    let last = curve.points() - 1;
    let step = (curve.abscissa(last) - curve.abscissa(0)) / last as f64;
    // Printed times are rounded; a lost sample is off by a whole step.
    let even = |at: usize| (curve.abscissa(at + 1) - curve.abscissa(at) - step).abs() < 0.5 * step;
    match (0..last).find(|&at| !even(at)) {
        None => Ok(step),
        Some(at) => Err(format!(
            "`{}` is not evenly sampled after {} s; if the times are only rounded, set \
             `estimate.sample_rate_hz`",
            curve.response,
            curve.abscissa(at)
        )),
    }
}

/// The segment's length and the sampling interval, if the records and the settings fit each other.
pub(super) fn check(
    forces: &[&Curve],
    responses: &[&Curve],
    settings: &Estimate,
) -> Result<(usize, f64), String> {
    let name = &responses[0].response;
    if forces.len() != responses.len() {
        return Err(format!(
            "`{name}` has {} records, and the force {}",
            responses.len(),
            forces.len()
        ));
    }
    if !(0.0..=0.95).contains(&settings.overlap) {
        return Err(format!("`estimate.overlap` must be from 0 to 0.95, not {}", settings.overlap));
    }
    if settings.sample_rate_hz.is_some_and(|rate| rate <= 0.0) {
        return Err("`estimate.sample_rate_hz` must be positive".into());
    }
    if settings.force_window_s.is_some_and(|reach| reach.is_nan() || reach <= 0.0) {
        return Err("`estimate.force_window_s` must be positive".into());
    }
    let tapered = settings.window.is_some_and(|window| window != Window::Rectangular);
    if settings.has_hammer_window() && (settings.segment.is_some() || tapered) {
        return Err("the force and exponential windows are for records of one hit each; leave \
                    out `estimate.segment` and `estimate.window`"
            .into());
    }
    let length = settings.segment.unwrap_or(forces[0].points());
    let interval_of = |curve| {
        settings.sample_rate_hz.map_or_else(|| sampling_interval(curve), |rate| Ok(1.0 / rate))
    };
    let mut interval = None;
    for (&force, &response) in forces.iter().zip(responses) {
        let samples = force.points();
        if response.points() != samples || (settings.segment.is_none() && samples != length) {
            return Err(format!("the records of `{name}` and of the force differ in length"));
        }
        if !(4..=samples).contains(&length) {
            return Err(format!(
                "a segment must have from 4 to the record's {samples} samples, not {length}"
            ));
        }
        for curve in [force, response] {
            let own = interval_of(curve)?;
            let shifted = (curve.abscissa(0) - force.abscissa(0)).abs() > 0.01 * own;
            if shifted || (own / *interval.get_or_insert(own) - 1.0).abs() > 1e-5 {
                return Err(format!("`{name}` and the force are not sampled at the same times"));
            }
            if !curve.real.iter().all(|sample| sample.is_finite()) {
                return Err(format!("`{}` has a sample that is not finite", curve.response));
            }
        }
    }
    Ok((length, interval.expect("a channel has a record")))
}
