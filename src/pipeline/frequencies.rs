//! Which frequency lines to use.

use std::fmt;

use frfit_core::ConfigError;
use schemars::JsonSchema;
use serde::de::value::MapAccessDeserializer;
use serde::{Deserialize, Deserializer, Serialize, de};

const MOST_STEPS: f64 = 1e7;
/// The relative rounding error that a band's ends allow for.
const SLACK: f64 = 1e-6;

/// One frequency in Hz, or a band.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Frequencies {
    Line(f64),
    Band(Band),
}

/// A band of frequencies in Hz, with both ends.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Band {
    /// The lowest frequency.
    from: f64,
    /// The highest frequency.
    to: f64,
    /// The distance between the frequencies. Left out, every measured line is used.
    #[serde(skip_serializing_if = "Option::is_none")]
    step: Option<f64>,
}

// An untagged enum would hide which key of a band is at fault.
impl<'de> Deserialize<'de> for Frequencies {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Frequencies;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter
                    .write_str("a frequency in Hz, or a band such as {from: 5, to: 30, step: 0.5}")
            }

            fn visit_f64<E>(self, hz: f64) -> Result<Frequencies, E> {
                Ok(Frequencies::Line(hz))
            }

            fn visit_u64<E>(self, hz: u64) -> Result<Frequencies, E> {
                Ok(Frequencies::Line(hz as f64))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Frequencies, A::Error> {
                Band::deserialize(MapAccessDeserializer::new(map)).map(Frequencies::Band)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

impl Frequencies {
    /// The frequencies asked for; a band without a step asks for those of `measured` within it.
    fn values(&self, measured: &[f64]) -> Result<Vec<f64>, ConfigError> {
        let &Band { from, to, step } = match self {
            Self::Line(hz) if *hz > 0.0 => return Ok(vec![*hz]),
            Self::Line(hz) => return Err(ConfigError::new(format!("must be positive, not {hz}"))),
            Self::Band(band) => band,
        };
        ConfigError::require(to >= from, "to", &format!("at least `from`, which is {from}"), to)?;
        let Some(step) = step else {
            let band = from * (1.0 - SLACK)..=to * (1.0 + SLACK);
            let within: Vec<f64> =
                measured.iter().copied().filter(|hz| band.contains(hz)).collect();
            let empty = || ConfigError::new(format!("no line from {from} to {to} Hz is measured"));
            return if within.is_empty() { Err(empty()) } else { Ok(within) };
        };
        ConfigError::require_positive("from", from)?;
        ConfigError::require_positive("step", step)?;
        let steps = (to - from) / step + SLACK;
        ConfigError::require(
            steps < MOST_STEPS,
            "step",
            "large enough to give under 10 million lines",
            step,
        )?;
        Ok((0..=steps as usize).map(|k| from + k as f64 * step).collect())
    }
}

fn for_each_value(
    wanted: &[Frequencies],
    measured: &[f64],
    mut take: impl FnMut(f64) -> Result<(), ConfigError>,
) -> Result<(), ConfigError> {
    if wanted.is_empty() {
        return Err(ConfigError::new("the list is empty").help("leave the key out to use all"));
    }
    wanted.iter().enumerate().try_for_each(|(position, entry)| {
        let taken =
            entry.values(measured).and_then(|values| values.into_iter().try_for_each(&mut take));
        taken.map_err(|error| error.at(position))
    })
}

/// The lowest and the highest frequency asked for.
pub(super) fn span(wanted: &[Frequencies]) -> (f64, f64) {
    let ends = wanted.iter().map(|entry| match *entry {
        Frequencies::Line(hz) => (hz, hz),
        Frequencies::Band(Band { from, to, .. }) => (from, to),
    });
    ends.fold((f64::INFINITY, 0.0), |(low, high), (from, to)| (low.min(from), high.max(to)))
}

/// All frequencies asked for, rising, where nothing is measured.
pub(super) fn listed(wanted: &[Frequencies]) -> Result<Vec<f64>, ConfigError> {
    let mut all = Vec::new();
    for_each_value(wanted, &[], |hz| {
        all.push(hz);
        Ok(())
    })?;
    all.sort_by(f64::total_cmp);
    all.dedup();
    Ok(all)
}

/// For each of the rising `measured` lines, whether it is the nearest to a frequency asked for.
/// `moved` is told of each frequency that is not measured itself, and of its line.
pub(super) fn choose(
    wanted: &[Frequencies],
    measured: &[f64],
    mut moved: impl FnMut(f64, f64),
) -> Result<Vec<bool>, ConfigError> {
    let mut chosen = vec![false; measured.len()];
    for_each_value(wanted, measured, |hz| {
        let above = measured.partition_point(|&line| line < hz).min(measured.len() - 1);
        let below = above.saturating_sub(1);
        let nearest = if hz - measured[below] <= measured[above] - hz { below } else { above };
        // The finer spacing beside the line, so that nothing reaches across a gap between bands.
        let gaps = measured[nearest.saturating_sub(1)..measured.len().min(nearest + 2)].windows(2);
        let spacing = gaps.map(|two| two[1] - two[0]).reduce(f64::min).unwrap_or(0.0);
        if (hz - measured[nearest]).abs() > 0.75 * spacing + SLACK * hz {
            let cause =
                format!("{hz} Hz is not measured; the nearest line is {} Hz", measured[nearest]);
            return Err(ConfigError::new(cause));
        }
        // All rows of that line, so that a repeated one is noticed.
        let line = measured[nearest];
        chosen[measured.partition_point(|&other| other < line)
            ..measured.partition_point(|&other| other <= line)]
            .fill(true);
        if (hz - line).abs() > SLACK * hz {
            moved(hz, line);
        }
        Ok(())
    })?;
    Ok(chosen)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_the_nearest_lines_but_does_not_cross_a_gap() {
        let measured = [1.0, 1.3, 1.6, 1.9, 8.0, 8.3];
        let stepped = Frequencies::Band(Band { from: 1.0, to: 2.0, step: Some(0.5) });
        let whole = Frequencies::Band(Band { from: 8.1, to: 9.0, step: None });
        assert_eq!(
            choose(&[stepped, whole], &measured, |_, _| {}).unwrap(),
            [true, false, true, true, false, true]
        );
        for hz in [3.0, 9.0] {
            assert!(
                choose(&[Frequencies::Line(hz)], &measured, |_, _| {})
                    .unwrap_err()
                    .message
                    .contains("not measured")
            );
        }
    }
}
