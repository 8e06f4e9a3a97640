//! FRFs from time records by the H1 estimator.
//!
//! The force and a response are cut into segments. Each loses its mean, is multiplied by the window
//! and transformed to F and X. With sums over all segments of all records,
//! H1 = Σ F* X / Σ |F|², and the coherence is |Σ F* X|² / (Σ |F|² Σ |X|²).

use std::f64::consts::TAU;
use std::path::Path;

use frfit_core::{Complex64, Label};
use indexmap::IndexMap;
use realfft::RealFftPlanner;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::curve::Abscissa;
use crate::{Content, Curve, FileError, Recording};

/// How to estimate FRFs from time records.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Estimate {
    /// The label of the force's record. All other records are responses.
    pub force: Label,
    /// The samples per segment. Left out, each record is one segment, as for a hammer's hit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub segment: Option<usize>,
    /// The share of a segment that overlaps the next.
    #[serde(default = "half")]
    pub overlap: f64,
    /// The window. Left out, `hann` with `segment` and `rectangular` without.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub window: Option<Window>,
    /// The samples per second, in place of the file's times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample_rate_hz: Option<f64>,
}

fn half() -> f64 {
    0.5
}

/// The weights of a segment's samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Window {
    /// None: for hits that die away, and for periodic forces.
    Rectangular,
    /// For random forces.
    Hann,
    /// A narrower main lobe than `hann`.
    Hamming,
    /// Lower side lobes than `hann`.
    Blackman,
}

impl Window {
    fn weights(self, length: usize) -> Vec<f64> {
        let [a, b, c] = match self {
            Self::Rectangular => [1.0, 0.0, 0.0],
            Self::Hann => [0.5, 0.5, 0.0],
            Self::Hamming => [0.54, 0.46, 0.0],
            Self::Blackman => [0.42, 0.5, 0.08],
        };
        let angles = (0..length).map(|sample| TAU * sample as f64 / length as f64);
        angles.map(|angle| a - b * angle.cos() + c * (2.0 * angle).cos()).collect()
    }
}

pub(crate) fn h1(
    mut recording: Recording,
    settings: &Estimate,
    file: &Path,
) -> Result<Recording, FileError> {
    let curves = std::mem::take(&mut recording.curves);
    let mut channels = IndexMap::<&Label, Vec<&Curve>>::new();
    for curve in curves.iter().filter(|curve| curve.content == Content::Time) {
        channels.entry(&curve.response).or_default().push(curve);
    }
    let Some(forces) = channels.shift_remove(&settings.force) else {
        let error = FileError::new(file, format!("has no time record `{}`", settings.force));
        return Err(error.help(frfit_core::suggestion(&settings.force, channels.keys())));
    };
    if channels.is_empty() {
        return Err(FileError::new(file, "has no time record of a response"));
    }
    for responses in channels.values() {
        let (curve, note) =
            estimate(&forces, responses, settings).map_err(|cause| FileError::new(file, cause))?;
        recording.curves.push(curve);
        recording.note(note);
    }
    Ok(recording)
}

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
fn check(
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

/// The FRF, and a note on how it was made.
fn estimate(
    forces: &[&Curve],
    responses: &[&Curve],
    settings: &Estimate,
) -> Result<(Curve, String), String> {
    let (length, interval) = check(forces, responses, settings)?;
    let usual = if settings.segment.is_some() { Window::Hann } else { Window::Rectangular };
    let window = settings.window.unwrap_or(usual);
    let weights = window.weights(length);
    let transform = RealFftPlanner::new().plan_fft_forward(length);
    let spectrum = |samples: &[f64]| {
        let mean = samples.iter().sum::<f64>() / length as f64;
        let mut input: Vec<f64> =
            samples.iter().zip(&weights).map(|(x, w)| (x - mean) * w).collect();
        let mut output = transform.make_output_vec();
        transform.process(&mut input, &mut output).expect("the lengths are the plan's");
        output
    };
    let hop = length - (settings.overlap * length as f64) as usize;
    let mut sums = vec![(Complex64::ZERO, 0.0, 0.0); length / 2 + 1];
    let mut averages = 0;
    for (force, response) in forces.iter().zip(responses) {
        for (force, response) in
            force.real.windows(length).zip(response.real.windows(length)).step_by(hop)
        {
            let lines = spectrum(force).into_iter().zip(spectrum(response));
            for ((cross, input, output), (force, response)) in sums.iter_mut().zip(lines) {
                *cross += force.conj() * response;
                *input += force.norm_sqr();
                *output += response.norm_sqr();
            }
            averages += 1;
        }
    }
    let mut curve = Curve::new(Content::Frf, responses[0].response.clone(), settings.force.clone());
    (curve.kind, curve.si_factor) =
        (responses[0].kind, responses[0].si_factor / forces[0].si_factor);
    // Without the means, 0 Hz holds nothing.
    let step = 1.0 / (interval * length as f64);
    curve.abscissa = Abscissa::Even { start: step, step };
    for &(cross, input, output) in &sums[1..] {
        curve.push(0.0, cross / input);
        // Of one segment it is 1, whatever was measured.
        curve.coherence.extend((averages > 1).then(|| cross.norm_sqr() / (input * output)));
    }
    let window = format!("{window:?}").to_lowercase();
    Ok((
        curve,
        format!("H1 with a {window} window; segments of {length} samples averaged: {averages}"),
    ))
}
