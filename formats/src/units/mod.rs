//! Units, quantities and kinds of FRF, as headers spell them.

mod choices;
mod expression;
mod quantity;

use std::f64::consts::{PI, TAU};

use frfit_core::FrfKind;

pub use self::choices::{AmplitudeUnit, FrequencyUnit, PhaseUnit};
use self::expression::{Product, plain};
pub(crate) use self::quantity::{Nature, Quantity, kind_named};

/// Longer text is no unit; the bound also keeps the parser's depth small.
pub(crate) const LONGEST_UNIT: usize = 48;

/// A unit that frfit knows, with its factor to SI.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Unit {
    Frequency(FrequencyUnit),
    Phase(PhaseUnit),
    Time(f64),
    /// A force or a moment.
    Force(f64),
    /// A displacement, velocity or acceleration, by the kind of FRF that it gives.
    Motion(FrfKind, f64),
    Frf(FrfKind, f64),
    /// A force over a motion, by the kind of FRF whose inverse it is.
    Inverse(FrfKind, f64),
    /// Neither a force nor a motion, by its name.
    Other(&'static str),
    /// Neither an FRF nor the inverse of one.
    Ratio(Quantity, Quantity),
}

impl Unit {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if text.len() > LONGEST_UNIT {
            return None;
        }
        let text = plain(text);
        Some(match bare(&text).to_lowercase().replace("sec", "s").as_str() {
            "hz" | "hertz" | "cps" => Self::Frequency(FrequencyUnit::Hz),
            "khz" => Self::Frequency(FrequencyUnit::Khz),
            "rad/s" | "rads" | "rads-1" => Self::Frequency(FrequencyUnit::RadPerSecond),
            "rpm" | "cpm" | "1/min" | "u/min" => Self::Frequency(FrequencyUnit::Rpm),
            "deg" | "degree" | "degrees" | "grad" | "°" | "º" => Self::Phase(PhaseUnit::Degrees),
            "rad" | "radian" | "radians" | "bogenmaß" => Self::Phase(PhaseUnit::Radians),
            _ => return Self::whole(&text).or_else(|| Self::divided(&text)),
        })
    }

    /// A unit that may have a number in front, as in `1e-6 m/N`: that number, and the unit.
    pub(crate) fn scaled(text: &str) -> Option<(f64, Self)> {
        if text.len() > LONGEST_UNIT {
            return None;
        }
        let text = plain(text);
        let (hertz, radians) =
            (Self::Frequency(FrequencyUnit::Hz), Self::Phase(PhaseUnit::Radians));
        let multiple = match bare(&text).as_str() {
            "mHz" => Some((1e-3, hertz)),
            "MHz" => Some((1e6, hertz)),
            "gon" => Some((PI / 200.0, radians)),
            "cycles" | "turns" | "rev" => Some((TAU, radians)),
            "π" | "pi" | "πrad" | "pirad" => Some((PI, radians)),
            _ => Self::parse(&text).map(|unit| (1.0, unit)),
        };
        multiple.or_else(|| {
            let inner = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
            [inner, Some(&text)].into_iter().flatten().find_map(|text| {
                let (factor, unit) = leading_number(text.trim_start_matches(['x', '*', ' ']))?;
                let one = if unit.starts_with('/') { "1" } else { "" };
                Some((factor, Self::parse(&format!("{one}{unit}"))?))
            })
        })
    }

    /// The unit that the powers of all symbols make.
    fn whole(text: &str) -> Option<Self> {
        let kind = |time: i32| match time {
            0 => Some(FrfKind::Receptance),
            -1 => Some(FrfKind::Mobility),
            -2 => Some(FrfKind::Accelerance),
            _ => None,
        };
        [false, true].into_iter().find_map(|star_joins| {
            let Product { powers, factor } = Product::parse(text, star_joins)?;
            Some(match powers {
                [0, 0, 1, 0, 0] => Self::Time(factor),
                [0 | 1, 1, 0, 0, 0] => Self::Force(factor),
                [1, 0, time, 0, 0] | [0, 0, time, 1, 0] => Self::Motion(kind(time)?, factor),
                [1, -1, time, 0, 0] => Self::Frf(kind(time)?, factor),
                [-1, 1, time @ 0..=2, 0, 0] => Self::Inverse(kind(-time)?, factor),
                [0, 0, 0, 0, 1] | [-2, 1, 0, 0, 0] => Self::Other("a pressure"),
                [2, -2, ..] | [-2, 2, ..] => Self::Other("a squared magnitude"),
                [2, 0, -4..=1, 0, 0] | [0, 2, 0 | 1, 0, 0] | [0, 0, 0 | 1, 0, 2] => {
                    Self::Other("a power spectrum")
                }
                _ => return None,
            })
        })
    }

    /// One quantity over another. Headers join the two without brackets, as in `N/m/s²`.
    fn divided(text: &str) -> Option<Self> {
        let side = |text: &str| {
            let strain = ["strain", "ustrain", "microstrain", "ue", "uε", "ε", "m/m", "um/m"];
            match strain.contains(&bare(text).to_lowercase().as_str()) {
                true => Some(Self::Other("a strain")),
                false => Self::whole(text),
            }
        };
        let inner = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
        let split = |text: &str| {
            text.match_indices('/').find_map(|(at, _)| {
                Some(match (side(&text[..at])?, side(&text[at + 1..])?) {
                    (Self::Motion(kind, above), Self::Force(below)) => {
                        Self::Frf(kind, above / below)
                    }
                    (Self::Force(above), Self::Motion(kind, below)) => {
                        Self::Inverse(kind, above / below)
                    }
                    (above, below) => Self::Ratio(above.quantity()?, below.quantity()?),
                })
            })
        };
        split(text).or_else(|| split(inner?)).or_else(|| side(text))
    }

    /// What a signal in this unit is.
    pub(crate) fn quantity(self) -> Option<Quantity> {
        match self {
            Self::Force(_) => Some(Quantity::Force),
            Self::Motion(kind, _) => Some(Quantity::Motion(kind)),
            Self::Other(name) => Some(Quantity::Other(name)),
            _ => None,
        }
    }

    /// What a function in this unit is, if the unit is a ratio.
    pub(crate) fn nature(self) -> Option<Nature> {
        match self {
            Self::Frf(kind, _) => Some(Nature::Frf(kind)),
            Self::Inverse(kind, _) => Some(Nature::Inverse(kind)),
            Self::Ratio(above, below) => Nature::of_ratio(Some(above), Some(below)),
            _ => None,
        }
    }

    /// The factor to SI units of a force, a motion or their ratio.
    pub(crate) fn si_factor(self) -> Option<f64> {
        match self {
            Self::Force(factor)
            | Self::Motion(_, factor)
            | Self::Frf(_, factor)
            | Self::Inverse(_, factor) => Some(factor),
            Self::Phase(PhaseUnit::Degrees) => Some(PI / 180.0),
            _ => None,
        }
    }
}

fn bare(text: &str) -> String {
    text.replace(['(', ')', ' ', '^', '*'], "")
}

/// The positive number that starts `text`, as in `0,5`, `1e-6` or `5×10⁻⁸`, and the rest.
pub(crate) fn leading_number(text: &str) -> Option<(f64, String)> {
    let text = plain(text);
    let digits = |text: &str| text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    let end = text.find(|c: char| !c.is_ascii_digit() && c != '.' && c != ',');
    let (mut mantissa, mut rest) = text.split_at(end.unwrap_or(text.len()));
    // `1,000` may be one or a thousand.
    if mantissa.split_once(',').is_some_and(|(whole, rest)| whole != "0" && rest.len() == 3) {
        return None;
    }
    let times_ten = rest.trim_start_matches([' ', 'x', '*']).strip_prefix("10^");
    let raised = rest.strip_prefix('^').filter(|_| mantissa == "10");
    let mut exponent = "0";
    if let Some(power) = raised.or(times_ten).or(rest.strip_prefix(['e', 'E'])) {
        let inner = power.trim_start_matches('(');
        let signs = usize::from(inner.starts_with(['+', '-']));
        (exponent, rest) = inner.split_at(signs + digits(&inner[signs..]));
        if inner.len() < power.len() {
            rest = rest.strip_prefix(')')?;
        }
        mantissa = if raised.is_some() { "1" } else { mantissa };
    }
    let number: f64 = format!("{}e{exponent}", mantissa.replace(',', ".")).parse().ok()?;
    let rest = rest.trim_start_matches([' ', '*']);
    number.is_normal().then(|| (number, rest.strip_prefix("x ").unwrap_or(rest).to_owned()))
}

#[cfg(test)]
mod tests {
    use FrfKind::{Accelerance, Mobility, Receptance};

    use super::*;

    #[test]
    fn units_of_frfs_give_kind_and_factor() {
        for (texts, unit) in [
            ("(1/N)*(m/s²);m/(N s^2);1/kg;m s-2 N-1;ms⁻²/N;M/S**2/N", Unit::Frf(Accelerance, 1.0)),
            ("m/s/s/N;m/Ns2;1/N*m/s²;m/s²N;kg^-1;rad/s²/Nm", Unit::Frf(Accelerance, 1.0)),
            ("g/N;[G/N]", Unit::Frf(Accelerance, 9.80665)),
            ("(mm/s)/N;mm/N*s;mm/s per N", Unit::Frf(Mobility, 1e-3)),
            ("m/kN;mmN-1", Unit::Frf(Receptance, 1e-3)),
            ("m/MN;µm/N", Unit::Frf(Receptance, 1e-6)),
            ("nm/N", Unit::Frf(Receptance, 1e-9)),
            ("N/m;N m^-1;Nm-1;Nm/rad", Unit::Inverse(Receptance, 1.0)),
            ("N/mm;kN/m", Unit::Inverse(Receptance, 1e3)),
            ("Ns/m;N·s/m;N/(m/s);N/m/s;kg/s", Unit::Inverse(Mobility, 1.0)),
            ("kg;N/m/s²;(N/(m/s^2));Ns²/m", Unit::Inverse(Accelerance, 1.0)),
        ] {
            texts.split(';').for_each(|text| assert_eq!(Unit::parse(text), Some(unit), "{text}"));
        }
        for name in ["m1/m2", "a/F", "s/p1", "V/V", "NM", "tip", "1/2", ""] {
            assert_eq!(Unit::parse(name), None, "{name}");
        }
    }

    #[test]
    fn a_number_in_front_scales_a_unit() {
        for text in ["1e-6 m/N", "[10^-6 m/N]", "(×10⁻⁶ m/N)", "0,000001 m/N", "1x10^(-6)*m/N"]
        {
            assert_eq!(Unit::scaled(text), Some((1e-6, Unit::Frf(Receptance, 1.0))), "{text}");
        }
        for text in ["m/N x1e-6", "1,000 Hz", "0 m/N", "10-6 m/N"] {
            assert_eq!(Unit::scaled(text), None, "{text}");
        }
    }
}
