//! Within a channel the correlation is ρ = r·exp(−|f₁ − f₂|/l) + 1 − r; channels are independent.
//!
//! That is a Markov chain of variance r plus an offset of variance 1 − r. The chain's innovations
//! eₖ = yₖ − aₖ·yₖ₋₁, with aₖ = exp(−Δfₖ/l), are independent with variance r·(1 − aₖ²), and hold
//! the offset times 1 − aₖ. A scalar Kalman filter for the offset whitens them, so that the cost is
//! linear in the number of observations.

use std::f64::consts::TAU;

use frfit_core::ndarray::ArrayViewMut2;
use frfit_core::{
    Complex64, ConfigError, ErrorModel, ErrorModelConfig, Observation, Seed, register,
};
use frfit_numerics::simd::{self, FilterStep};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::level::{Level, family, scatter};

/// Errors that are alike at nearby frequencies, as those of an imperfect model are. Values that
/// are left out are estimated.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FrequencyCorrelated {
    /// The standard deviation of the log-amplitude error.
    pub sigma_amplitude: Level,
    /// The standard deviation of the phase error, in radians.
    pub sigma_phase: Level,
    /// The distance in Hz over which the correlation falls by a factor of e.
    pub length_hz: Level,
    /// The share of the variance that varies with frequency; the rest is one offset per channel.
    pub split: Level,
}

impl FrequencyCorrelated {
    /// An error model from its fields.
    pub fn new(sigma_amplitude: f64, sigma_phase: f64, length_hz: f64, split: f64) -> Self {
        Self {
            sigma_amplitude: sigma_amplitude.into(),
            sigma_phase: sigma_phase.into(),
            length_hz: length_hz.into(),
            split: split.into(),
        }
    }
}

register!(
    ErrorModel,
    FrequencyCorrelated,
    "frequency_correlated",
    "{type: frequency_correlated, sigma_amplitude: 0.33, sigma_phase: 0.33, length_hz: 5, split: \
     0.8}"
);

#[typetag::serde(name = "frequency_correlated")]
impl ErrorModelConfig for FrequencyCorrelated {
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError> {
        self.sigma_amplitude.require_positive("sigma_amplitude")?;
        self.sigma_phase.require_positive("sigma_phase")?;
        self.length_hz.require_positive("length_hz")?;
        if let Level::Given(split) = self.split {
            ConfigError::require(
                split > 0.0 && split <= 1.0,
                "split",
                "above 0 and at most 1",
                split,
            )?;
        }
        let with_frequency = |rows: Vec<usize>| {
            rows.into_iter().map(|row| (row, observations[row].frequency_hz)).collect()
        };
        let channels: Vec<Vec<(usize, f64)>> =
            Observation::channels(observations).into_iter().map(with_frequency).collect();
        // The data can show lengths between its spacing and its span; the prior is centred there.
        let usual_length = channels
            .iter()
            .map(|rows| (rows[rows.len() - 1].1 - rows[0].1) / (rows.len() as f64).sqrt())
            .fold(1e-6, f64::max);
        Ok(family(
            [
                ("sigma_amplitude", self.sigma_amplitude, Box::new(scatter)),
                ("sigma_phase", self.sigma_phase, Box::new(scatter)),
                (
                    "length_hz",
                    self.length_hz,
                    Box::new(move |coordinate| usual_length * (1.5 * coordinate).exp()),
                ),
                (
                    "split",
                    self.split,
                    Box::new(|coordinate| 1.0 / (1.0 + (-1.0 - 1.5 * coordinate).exp())),
                ),
            ],
            move |[sigma_amplitude, sigma_phase, length_hz, split]| {
                let channels: Vec<Vec<FilterStep>> =
                    channels.iter().map(|rows| chain(rows, length_hz, split)).collect();
                let area = TAU * sigma_amplitude * sigma_phase;
                let log_volumes =
                    channels.iter().flatten().map(|step| (area / step.sharpness.powi(2)).ln());
                let log_normaliser = -log_volumes.sum::<f64>();
                Box::new(Filter { channels, sigma_amplitude, sigma_phase, log_normaliser })
            },
        ))
    }
}

/// The filter's steps at unit variance, for one channel's rows, each with its frequency.
fn chain(rows: &[(usize, f64)], length_hz: f64, split: f64) -> Vec<FilterStep> {
    let (mut previous_hz, mut offset_variance) = (f64::NEG_INFINITY, 1.0 - split);
    let step = |&(row, hz): &(usize, f64)| {
        let gap = (hz - previous_hz) / length_hz;
        let loading = -(-gap).exp_m1();
        let own_variance = -split * (-2.0 * gap).exp_m1();
        let variance = own_variance + loading * loading * offset_variance;
        let gain = offset_variance * loading / variance;
        offset_variance *= own_variance / variance;
        previous_hz = hz;
        FilterStep { row, loading, gain, sharpness: variance.sqrt().recip() }
    };
    rows.iter().map(step).collect()
}

struct Filter {
    channels: Vec<Vec<FilterStep>>,
    sigma_amplitude: f64,
    sigma_phase: f64,
    log_normaliser: f64,
}

impl Filter {
    fn whiten_part(&self, residuals: ArrayViewMut2<'_, f64>, sigma: f64) {
        let cases = residuals.ncols();
        let residuals = residuals.into_slice().expect(crate::ROW_MAJOR);
        for steps in &self.channels {
            simd::filter(steps, sigma.recip(), cases, residuals);
        }
    }
}

impl ErrorModel for Filter {
    fn whiten(&self, amplitude: ArrayViewMut2<'_, f64>, phase: ArrayViewMut2<'_, f64>) {
        self.whiten_part(amplitude, self.sigma_amplitude);
        self.whiten_part(phase, self.sigma_phase);
    }

    fn log_normaliser(&self) -> f64 {
        self.log_normaliser
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        let mut random = seed.random();
        let mut colour = |sigma: f64| {
            let mut residuals = vec![0.0; self.channels.iter().map(Vec::len).sum()];
            for channel in &self.channels {
                let (mut previous, mut offset) = (0.0, 0.0);
                for step in channel {
                    let surprise = sigma * random.normal() / step.sharpness;
                    previous += step.loading * (offset - previous) + surprise;
                    offset += step.gain * surprise;
                    residuals[step.row] = previous;
                }
            }
            residuals
        };
        let amplitude = colour(self.sigma_amplitude);
        let phase = colour(self.sigma_phase);
        amplitude.into_iter().zip(phase).map(|(re, im)| Complex64::new(re, im)).collect()
    }
}
