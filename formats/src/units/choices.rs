//! The units that a key can name where a file leaves them open.

use std::f64::consts::TAU;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The unit of a file's frequencies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FrequencyUnit {
    /// Cycles per second.
    #[serde(alias = "Hz")]
    Hz,
    /// Thousands of cycles per second.
    #[serde(alias = "kHz")]
    Khz,
    /// Radians per second.
    #[serde(rename = "rad/s")]
    RadPerSecond,
    /// Cycles per minute.
    Rpm,
}

impl FrequencyUnit {
    pub(crate) fn to_hz(self, value: f64) -> f64 {
        match self {
            Self::Hz => value,
            Self::Khz => value * 1e3,
            Self::RadPerSecond => value / TAU,
            Self::Rpm => value / 60.0,
        }
    }
}

/// The unit of a file's phases.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum PhaseUnit {
    /// 360 to the turn.
    #[serde(alias = "deg")]
    Degrees,
    /// 2π to the turn.
    #[serde(alias = "rad")]
    Radians,
}

/// The scale of a file's amplitudes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum AmplitudeUnit {
    /// The amplitude itself.
    Linear,
    /// 20 log₁₀ of it.
    #[serde(alias = "dB")]
    Db,
}
