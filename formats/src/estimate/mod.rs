//! FRFs from time records by the H1 estimator.
//!
//! The force and a response are cut into segments. Each loses its offset, is multiplied by the window
//! and transformed to F and X. With sums over all segments of all records,
//! H1 = Σ F* X / Σ |F|², and the coherence is |Σ F* X|² / (Σ |F|² Σ |X|²).

mod average;
mod hit;
mod sampling;
mod windows;

use std::path::Path;

use frfit_core::{Complex64, Label};
use indexmap::IndexMap;
use realfft::RealFftPlanner;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::hit::Hit;
pub use self::windows::{ExponentialWindow, Window};
use crate::curve::Abscissa;
use crate::{Content, Curve, FileError, Recording};

/// How to estimate FRFs from time records.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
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
    /// For a hit: the force counts for so many seconds to either side of its peak, and then fades
    /// out, so that the noise in the rest of its record is left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub force_window_s: Option<f64>,
    /// For a hit that outlasts its record: a window on force and response. The fit allows for the
    /// damping that it adds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exponential_window: Option<ExponentialWindow>,
    /// The samples per second, in place of the file's times.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sample_rate_hz: Option<f64>,
}

fn half() -> f64 {
    0.5
}

pub(crate) fn h1(
    mut recording: Recording,
    settings: &Estimate,
    file: &Path,
) -> Result<Recording, FileError> {
    let forces = recording.take_forces(&settings.force);
    if forces.is_empty() {
        let error = FileError::new(file, format!("has no time record `{}`", settings.force));
        let labels = recording.curves.iter().map(|curve| &curve.response);
        return Err(error.help(frfit_core::suggestion(&settings.force, labels)));
    }
    if recording.curves.is_empty() {
        return Err(FileError::new(file, "has no time record of a response"));
    }
    settings.frfs(&forces, &mut recording).map_err(|cause| FileError::new(file, cause))?;
    Ok(recording)
}

impl Recording {
    /// Takes out the time records of the force with this label, and leaves those of the responses.
    pub fn take_forces(&mut self, label: &Label) -> Vec<Curve> {
        self.curves.retain(|curve| curve.content == Content::Time);
        self.long = false;
        // At the driving point, a UFF file has one label for the force and the response.
        let is_plain = |curve: &Curve| curve.response == *label && curve.kind.is_none();
        let any_plain = self.curves.iter().any(is_plain);
        let is_force =
            |curve: &mut Curve| is_plain(curve) || !any_plain && curve.response == *label;
        self.curves.extract_if(.., is_force).collect()
    }
}

impl Estimate {
    /// Replaces the time records of responses in `recording` by their FRFs. Each label has as many
    /// records as there are `forces`, in the same order. An error is its cause.
    pub fn frfs(&self, forces: &[Curve], recording: &mut Recording) -> Result<(), String> {
        if let Some(force) = forces.iter().find(|force| force.kind.is_some()) {
            return Err(format!(
                "`{}` is a motion by its unit, and `estimate.force` must name a force; if the \
                 unit is wrong, give the headings with `columns`",
                force.response
            ));
        }
        let curves = std::mem::take(&mut recording.curves);
        let mut channels = IndexMap::<&Label, Vec<&Curve>>::new();
        for curve in &curves {
            channels.entry(&curve.response).or_default().push(curve);
        }
        let forces = Vec::from_iter(forces);
        let mut ringing = Vec::new();
        for responses in channels.values() {
            let mut curve = self.frf(&forces, responses, &mut ringing, recording)?;
            curve.check_records(responses[0], forces[0], recording);
            recording.curves.push(curve);
        }
        if let Some(worst) = ringing.iter().max_by(|a, b| a.1.level.total_cmp(&b.1.level)) {
            let remedy = match self.exponential_window {
                Some(_) => "lower the end of",
                None => "set",
            };
            recording.note(format!(
                "warning: `{}` has not died away: at {:.1} Hz, the record ends with {:.0} % of its \
                 first amplitude. Unless that is hum, the peak is distorted; record for longer, or \
                 {remedy} `estimate.exponential_window`",
                worst.0,
                worst.1.hz,
                100.0 * worst.1.level
            ));
        }
        Ok(())
    }

    fn has_hammer_window(&self) -> bool {
        self.force_window_s.is_some() || self.exponential_window.is_some()
    }

    fn frf(
        &self,
        forces: &[&Curve],
        responses: &[&Curve],
        ringing: &mut Vec<(Label, hit::Ringing)>,
        notes: &mut Recording,
    ) -> Result<Curve, String> {
        let (length, interval) = sampling::check(forces, responses, self)?;
        let duration = interval * length as f64;
        let decay = self.exponential_window.map_or(Ok(0.0), |window| window.decay(duration));
        let decay = decay.map_err(|cause| format!("`estimate.exponential_window`: {cause}"))?;
        let usual = if self.segment.is_some() { Window::Hann } else { Window::Rectangular };
        let window = self.window.unwrap_or(usual);
        let mut weights = window.weights(length);
        for (sample, weight) in weights.iter_mut().enumerate() {
            *weight *= (-decay * interval * sample as f64).exp();
        }
        let transform = RealFftPlanner::new().plan_fft_forward(length);
        let spectrum = |mut samples: Vec<f64>| {
            samples.iter_mut().zip(&weights).for_each(|(sample, weight)| *sample *= weight);
            let mut output = transform.make_output_vec();
            transform.process(&mut samples, &mut output).expect("the lengths are the plan's");
            output
        };
        let hop = length - (self.overlap * length as f64) as usize;
        let mut sums = vec![(Complex64::ZERO, 0.0, 0.0); length / 2 + 1];
        let mut averages = 0;
        for (record, (force, response)) in forces.iter().zip(responses).enumerate() {
            if response.kind.zip(responses[0].kind).is_some_and(|(a, b)| a != b) {
                return Err(format!(
                    "the records of `{}` are of different kinds",
                    response.response
                ));
            }
            let name = match forces.len() {
                1 => format!("`{}`", force.response),
                _ => format!("record {} of `{}`", record + 1, force.response),
            };
            if force.real.iter().all(|sample| *sample == force.real[0]) {
                return Err(format!("{name} is constant, so it excites nothing"));
            }
            let hit = self.segment.is_none().then(|| Hit::new(&force.real, interval));
            if let Some(hit) = &hit {
                hit.review(&name, self.force_window_s, window, notes)?;
                let found = hit.ringing(&response.real, decay);
                ringing.extend(found.map(|found| (response.response.clone(), found)));
            }
            // Repeated records take the units of the first.
            let units = [
                force.si_factor / forces[0].si_factor,
                response.si_factor / responses[0].si_factor,
            ];
            for (force, response) in
                force.real.windows(length).zip(response.real.windows(length)).step_by(hop)
            {
                let pair = match hit.as_ref().filter(|_| self.has_hammer_window()) {
                    Some(hit) => [hit.force(self.force_window_s), hit.response(response)],
                    None => [force, response].map(without_mean),
                };
                let [force, response] = pair.map(spectrum);
                let lines = force.into_iter().zip(response);
                for ((cross, input, output), (force, response)) in sums.iter_mut().zip(lines) {
                    let (force, response) = (force * units[0], response * units[1]);
                    *cross += force.conj() * response;
                    *input += force.norm_sqr();
                    *output += response.norm_sqr();
                }
                averages += 1;
            }
        }
        let (force, response) = (forces[0], responses[0]);
        let mut curve = Curve::new(Content::Frf, response.response.clone(), force.response.clone());
        (curve.kind, curve.si_factor) = (response.kind, response.si_factor / force.si_factor);
        // Without the offsets, 0 Hz holds nothing.
        curve.abscissa = Abscissa::Even { start: 1.0 / duration, step: 1.0 / duration };
        for &(cross, input, output) in &sums[1..] {
            curve.push(0.0, cross / input);
            // Of one segment it is 1, whatever was measured.
            curve.coherence.extend((averages > 1).then(|| cross.norm_sqr() / (input * output)));
        }
        let power = sums[1..].iter().map(|sums| sums.1 * force.si_factor.powi(2));
        (curve.excitation, curve.window_decay) = (Some((averages, power.collect())), decay);
        let window = match (self.force_window_s, self.exponential_window) {
            (Some(_), Some(_)) => "a force and an exponential".to_owned(),
            (Some(_), None) => "a force".to_owned(),
            (None, Some(_)) => "an exponential".to_owned(),
            (None, None) => format!("a {window:?}").to_lowercase(),
        };
        notes.note(format!(
            "H1 with {window} window; segments of {length} samples averaged: {averages}"
        ));
        Ok(curve)
    }
}

fn without_mean(samples: &[f64]) -> Vec<f64> {
    let mean = samples.iter().sum::<f64>() / samples.len() as f64;
    samples.iter().map(|sample| sample - mean).collect()
}
