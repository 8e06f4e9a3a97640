//! Units and kinds of FRF, as headers spell them.

use frfit_core::FrfKind;

use crate::{FrequencyUnit, PhaseUnit};

const STANDARD_GRAVITY: f64 = 9.80665;
const POUND_FORCE: f64 = 4.448_221_615_260_5;

/// A unit that frfit knows, with its factor to SI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Frequency(FrequencyUnit),
    Phase(PhaseUnit),
    Time(f64),
    Force(f64),
    /// A displacement, velocity or acceleration, by the kind of FRF that it gives.
    Motion(FrfKind, f64),
    Frf(FrfKind, f64),
}

impl Unit {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let plain = text.replace("MN", "meganewton").to_lowercase();
        let plain = plain
            .replace(|c: char| c.is_whitespace() || "()[]{}^*·".contains(c), "")
            .replace('²', "2")
            .replace(['µ', 'μ'], "u")
            .replace("sec", "s");
        Some(match plain.as_str() {
            "hz" | "hertz" | "cps" => Self::Frequency(FrequencyUnit::Hz),
            "khz" => Self::Frequency(FrequencyUnit::Khz),
            "rad/s" | "rads" => Self::Frequency(FrequencyUnit::RadPerSecond),
            "rpm" | "cpm" | "1/min" | "u/min" => Self::Frequency(FrequencyUnit::Rpm),
            "deg" | "degree" | "degrees" | "grad" | "°" | "º" => Self::Phase(PhaseUnit::Degrees),
            "rad" | "radian" | "radians" | "bogenmaß" => Self::Phase(PhaseUnit::Radians),
            "s" => Self::Time(1.0),
            "ms" => Self::Time(1e-3),
            "us" => Self::Time(1e-6),
            other => {
                let motion = || motion(other).map(|(kind, factor)| Self::Motion(kind, factor));
                return force(other).map(Self::Force).or_else(motion).or_else(|| frf(other));
            }
        })
    }
}

fn force(unit: &str) -> Option<f64> {
    match unit {
        "n" => Some(1.0),
        "mn" => Some(1e-3),
        "kn" => Some(1e3),
        "meganewton" => Some(1e6),
        "lbf" | "lb" => Some(POUND_FORCE),
        "kgf" | "kp" => Some(STANDARD_GRAVITY),
        _ => None,
    }
}

fn motion(unit: &str) -> Option<(FrfKind, f64)> {
    let (length, time) = unit.split_once('/').unwrap_or((unit, ""));
    let factor = match length {
        "g" if time.is_empty() => return Some((FrfKind::Accelerance, STANDARD_GRAVITY)),
        "ms-2" if time.is_empty() => return Some((FrfKind::Accelerance, 1.0)),
        "m" => 1.0,
        "cm" => 1e-2,
        "mm" => 1e-3,
        "um" => 1e-6,
        "in" | "inch" => 0.0254,
        "ft" => 0.3048,
        _ => return None,
    };
    match time {
        "" => Some((FrfKind::Receptance, factor)),
        "s" => Some((FrfKind::Mobility, factor)),
        "s2" | "s/s" => Some((FrfKind::Accelerance, factor)),
        _ => None,
    }
}

fn frf(unit: &str) -> Option<Unit> {
    let ratio = |above: &str, below: &str| {
        let (kind, factor) = motion(above)?;
        Some(Unit::Frf(kind, factor / force(below)?))
    };
    if unit == "1/kg" {
        return Some(Unit::Frf(FrfKind::Accelerance, 1.0));
    }
    if let Some(above) = unit.strip_prefix("1/n") {
        return ratio(above, "n");
    }
    let (above, below) = unit.rsplit_once('/')?;
    // As in m/(N s²) and m/(s² N).
    let with_time = |time: &str| {
        let below = below.strip_suffix(time).or(below.strip_prefix(time))?;
        ratio(&format!("{above}/{time}"), below)
    };
    ratio(above, below).or_else(|| with_time("s2")).or_else(|| with_time("s"))
}

/// The kind that a word names, in English or German.
pub(crate) fn kind_named(word: &str) -> Option<FrfKind> {
    match word.to_lowercase().as_str() {
        "receptance" | "compliance" | "nachgiebigkeit" | "rezeptanz" => Some(FrfKind::Receptance),
        "mobility" | "mobilität" | "beweglichkeit" => Some(FrfKind::Mobility),
        "accelerance" | "inertance" | "akzeleranz" | "inertanz" => Some(FrfKind::Accelerance),
        _ => None,
    }
}

/// The kind on which all `hints` agree, if there are any. A contradiction gives the note for it.
pub(crate) fn agreed_kind(
    hints: impl IntoIterator<Item = Option<FrfKind>>,
) -> Result<Option<FrfKind>, String> {
    let mut hints = hints.into_iter().flatten();
    let Some(first) = hints.next() else { return Ok(None) };
    match hints.find(|&other| other != first) {
        None => Ok(Some(first)),
        Some(other) => Err(format!("the header says both {first} and {other}; `kind` settles it")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_of_frfs_give_kind_and_factor() {
        for (text, kind, factor) in [
            ("(1/N)*(m/s²)", FrfKind::Accelerance, 1.0),
            ("g/N", FrfKind::Accelerance, 9.80665),
            ("m/(N s^2)", FrfKind::Accelerance, 1.0),
            ("(mm/s)/N", FrfKind::Mobility, 1e-3),
            ("m/kN", FrfKind::Receptance, 1e-3),
            ("m/MN", FrfKind::Receptance, 1e-6),
        ] {
            assert_eq!(Unit::parse(text), Some(Unit::Frf(kind, factor)), "{text}");
        }
        assert_eq!(Unit::parse("N/m"), None);
    }
}
