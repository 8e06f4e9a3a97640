//! Frequency response functions: what is observed, and what was measured there.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::fmt;

use indexmap::IndexMap;
use num_complex::Complex64;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Sharpened;
use crate::{ConfigError, Label};

/// Which response is divided by the force. The time factor is exp(+iωt).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FrfKind {
    /// Displacement over force.
    Receptance,
    /// Velocity over force: iω times the receptance.
    Mobility,
    /// Acceleration over force: −ω² times the receptance.
    Accelerance,
}

impl FrfKind {
    /// The factor that turns an FRF of this kind into one of kind `other`.
    pub fn factor_to(self, other: Self, frequency_hz: f64) -> Complex64 {
        Complex64::new(0.0, TAU * frequency_hz).powi(other as i32 - self as i32)
    }
}

impl fmt::Display for FrfKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Receptance => "receptance",
            Self::Mobility => "mobility",
            Self::Accelerance => "accelerance",
        })
    }
}

/// One frequency line of one FRF.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Observation {
    /// The frequency in Hz.
    pub frequency_hz: f64,
    /// Where the response is taken.
    pub response: Label,
    /// Where the force acts.
    pub reference: Label,
}

impl Observation {
    /// The response at `response` to a force at `reference`.
    pub fn new(frequency_hz: f64, response: impl Into<Label>, reference: impl Into<Label>) -> Self {
        Self { frequency_hz, response: response.into(), reference: reference.into() }
    }

    /// The positions of each channel's observations, by rising frequency. A channel is a pair of
    /// response and reference; channels come in order of first appearance.
    pub fn channels(observations: &[Self]) -> Vec<Vec<usize>> {
        let mut channels = IndexMap::<_, Vec<usize>>::new();
        for (position, each) in observations.iter().enumerate() {
            channels.entry((&each.response, &each.reference)).or_default().push(position);
        }
        let frequency = |position: &usize| observations[*position].frequency_hz;
        for lines in channels.values_mut() {
            lines.sort_by(|a, b| frequency(a).total_cmp(&frequency(b)));
        }
        channels.into_values().collect()
    }

    /// The positions of the observations at each frequency in Hz, by rising frequency.
    pub fn lines(observations: &[Self]) -> Vec<(f64, Vec<usize>)> {
        let frequency = |position: &usize| observations[*position].frequency_hz;
        let mut order: Vec<usize> = (0..observations.len()).collect();
        order.sort_by(|a, b| frequency(a).total_cmp(&frequency(b)));
        let lines = order.chunk_by(|a, b| frequency(a) == frequency(b));
        lines.map(|line| (frequency(&line[0]), line.to_vec())).collect()
    }
}

impl fmt::Display for Observation {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { frequency_hz, response, reference } = self;
        write!(formatter, "response `{response}`, reference `{reference}` at {frequency_hz} Hz")
    }
}

/// Measured FRF values that a likelihood can use: finite, not zero, each observation once.
#[derive(Clone, Debug)]
pub struct Measurements {
    kind: FrfKind,
    observations: Vec<Observation>,
    values: Vec<Complex64>,
    pub(super) sharpened: Vec<Sharpened>,
}

impl Measurements {
    /// Checks the rows. The path of an error is the position of the row at fault.
    pub fn new(
        kind: FrfKind,
        rows: impl IntoIterator<Item = (Observation, Complex64)>,
    ) -> Result<Self, ConfigError> {
        let (observations, values): (Vec<Observation>, Vec<Complex64>) = rows.into_iter().unzip();
        if observations.is_empty() {
            return Err(ConfigError::new("there are no measurements"));
        }
        let mut seen = HashMap::with_capacity(observations.len());
        for (row, (at, value)) in observations.iter().zip(&values).enumerate() {
            let key = (at.frequency_hz.to_bits(), &at.response, &at.reference);
            let cause = if !(at.frequency_hz > 0.0 && at.frequency_hz.is_finite()) {
                "the frequency must be positive"
            } else if !value.is_finite() {
                "the value is not a finite number"
            } else if !value.norm().is_normal() {
                "the value is zero, and the misfit is taken on its logarithm"
            } else if seen.insert(key, row).is_some() {
                "it is given twice"
            } else {
                continue;
            };
            return Err(ConfigError::new(format!("{at}: {cause}")).at(row));
        }
        Ok(Self { kind, observations, values, sharpened: Vec::new() })
    }

    /// The kind of all values.
    pub fn kind(&self) -> FrfKind {
        self.kind
    }

    /// Where each value was measured.
    pub fn observations(&self) -> &[Observation] {
        &self.observations
    }

    /// The values, in the order of the observations.
    pub fn values(&self) -> &[Complex64] {
        &self.values
    }
}

#[cfg(test)]
mod tests {
    use super::FrfKind::{Accelerance, Mobility, Receptance};
    use super::*;

    #[test]
    fn kinds_differ_by_powers_of_i_omega() {
        let hz = 2.0 / TAU;
        assert!((Receptance.factor_to(Accelerance, hz) + 4.0).norm() < 1e-14);
        assert!((Receptance.factor_to(Mobility, hz) - 2.0 * Complex64::I).norm() < 1e-14);
        assert!((Accelerance.factor_to(Mobility, hz) + 0.5 * Complex64::I).norm() < 1e-14);
        assert_eq!(Mobility.factor_to(Mobility, hz), Complex64::ONE);
    }

    #[test]
    fn unusable_rows_are_refused_by_position() {
        for (hz, value, cause) in [
            (2.0, 0.0, "zero"),
            (2.0, f64::NAN, "finite"),
            (0.0, 1.0, "positive"),
            (1.0, 1.0, "twice"),
        ] {
            let rows = [(1.0, 1.0), (hz, value)];
            let rows = rows.map(|(hz, value)| (Observation::new(hz, "a", "b"), value.into()));
            let error = Measurements::new(Mobility, rows).unwrap_err();
            assert!(error.path == ["1"] && error.message.contains(cause), "{error}");
        }
    }
}
