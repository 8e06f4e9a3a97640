//! The weights of a record's samples.

use std::f64::consts::{PI, TAU};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A window that ends lower leaves under a tenth of the record above 20 %, and is a slip of units.
const LOWEST_END: f64 = 1e-7;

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
    pub(super) fn weights(self, length: usize) -> Vec<f64> {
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

/// The window exp(−σt), by one of three measures.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a key with its value, such as {end: 0.01}")]
#[non_exhaustive]
pub struct ExponentialWindow {
    /// Its value at the end of the record, such as 0.01.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub end: Option<f64>,
    /// 1/σ, in seconds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time_constant_s: Option<f64>,
    /// σ, in 1/s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decay_per_s: Option<f64>,
}

impl ExponentialWindow {
    /// σ in 1/s, for a record of `duration` seconds; or what is wrong with the window.
    pub fn decay(&self, duration: f64) -> Result<f64, String> {
        let decay = match (self.end, self.time_constant_s, self.decay_per_s) {
            (Some(end), None, None) if end > 0.0 && end <= 1.0 => end.recip().ln() / duration,
            (Some(end), None, None) => {
                return Err(format!("`end` is a share above 0 and up to 1, not {end}"));
            }
            (None, Some(time), None) if time > 0.0 => time.recip(),
            (None, None, Some(decay)) if decay >= 0.0 => decay,
            (None, Some(value), None) | (None, None, Some(value)) => {
                return Err(format!("its value must be positive, not {value}"));
            }
            _ => return Err("give one of `end`, `time_constant_s` and `decay_per_s`".into()),
        };
        if (-decay * duration).exp() < LOWEST_END {
            return Err(format!(
                "it falls below {LOWEST_END:e} within the record's {} s, and leaves too little of it",
                duration as f32
            ));
        }
        Ok(decay)
    }
}

/// The force window at `distance` from the peak: 1 up to `reach`, and 0 from 1.5 times that.
pub(super) fn force_weight(distance: f64, reach: f64) -> f64 {
    0.5 + 0.5 * (PI * (2.0 * (distance / reach - 1.0)).clamp(0.0, 1.0)).cos()
}
