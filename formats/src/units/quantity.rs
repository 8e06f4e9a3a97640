//! What a signal is, and what the ratio of two signals is.

use std::fmt;

use frfit_core::FrfKind;

/// What a signal is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Quantity {
    /// By the kind of FRF that it gives.
    Motion(FrfKind),
    Force,
    Other(&'static str),
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).map(str::to_lowercase)
}

impl Quantity {
    /// The quantity that `text` names, if it names nothing else: `pressure plate` is a place.
    pub(crate) fn named(text: &str) -> Option<Self> {
        let fillers = ["sound", "acoustic", "level", "excitation", "reaction", "input", "output"];
        let mut words = words(text).filter(|word| !fillers.contains(&word.as_str()));
        Some(match words.next().filter(|_| words.next().is_none())?.as_str() {
            "displacement" | "weg" | "verschiebung" => Self::Motion(FrfKind::Receptance),
            "velocity" | "geschwindigkeit" => Self::Motion(FrfKind::Mobility),
            "acceleration" | "accel" | "beschleunigung" => Self::Motion(FrfKind::Accelerance),
            "force" | "kraft" => Self::Force,
            "pressure" | "spl" | "druck" | "schalldruck" => Self::Other("a pressure"),
            "strain" | "dehnung" => Self::Other("a strain"),
            "stress" => Self::Other("a stress"),
            _ => return None,
        })
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Motion(FrfKind::Receptance) => "a displacement",
            Self::Motion(FrfKind::Mobility) => "a velocity",
            Self::Motion(_) => "an acceleration",
            Self::Force => "a force",
            Self::Other(name) => name,
        })
    }
}

/// What a function of frequency is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Nature {
    Frf(FrfKind),
    /// A force over a motion, by the kind of FRF whose inverse it is.
    Inverse(FrfKind),
    /// No motion over a force, but this.
    Foreign(String),
}

impl Nature {
    /// Of one quantity over another; either may be unknown.
    pub(crate) fn of_ratio(above: Option<Quantity>, below: Option<Quantity>) -> Option<Self> {
        use Quantity::{Force, Motion};
        Some(Self::Foreign(match (above, below) {
            (None, None | Some(Force)) => return None,
            (Some(Motion(kind)), None | Some(Force)) => return Some(Self::Frf(kind)),
            (Some(Force), Some(Motion(kind))) => return Some(Self::Inverse(kind)),
            (Some(above @ Motion(_)), Some(below @ Motion(_)))
            | (Some(above @ Force), Some(below @ Force)) => {
                format!("a transmissibility ({above} over {below})")
            }
            (Some(above), Some(below)) => format!("{above} over {below}"),
            (Some(above), None) => above.to_string(),
            (None, Some(below)) => format!("a signal over {below}"),
        }))
    }

    /// The function that `text` names, in English or German, if it is no motion over a force.
    pub(crate) fn named(text: &str) -> Option<Self> {
        let words = Vec::from_iter(words(text));
        let before_mass = ["apparent", "dynamic", "effective", "dyn", "dynamische", "scheinbare"];
        let by_word = |(at, word): (usize, &String)| {
            // A sensor, not a function.
            let is_head = words.get(at + 1).is_some_and(|next| next == "head");
            let is_dynamic = at > 0 && before_mass.contains(&words[at - 1].as_str());
            Some(match word.as_str() {
                "stiffness" | "dynamicstiffness" | "steifigkeit" | "kdyn" => {
                    Self::Inverse(FrfKind::Receptance)
                }
                "impedance" | "impedanz" if !is_head => Self::Inverse(FrfKind::Mobility),
                "mass" | "masse" if is_dynamic => Self::Inverse(FrfKind::Accelerance),
                "apparentmass" | "dynamicmass" => Self::Inverse(FrfKind::Accelerance),
                "transmissibility" | "transmissibilität" | "durchlässigkeit" => {
                    Self::Foreign("a transmissibility".into())
                }
                "psd" | "autopower" | "autospectrum" | "crosspower" | "csd" => {
                    Self::Foreign("a power spectrum".into())
                }
                _ => return None,
            })
        };
        words.iter().enumerate().find_map(by_word).or_else(|| {
            let (above, below) = text.split_once('/').unwrap_or((text, ""));
            let symbols = match (above.trim(), below.trim()) {
                ("F", "x" | "X" | "u" | "d") => Some(Self::Inverse(FrfKind::Receptance)),
                ("F", "v" | "V") => Some(Self::Inverse(FrfKind::Mobility)),
                ("F", "a" | "A") => Some(Self::Inverse(FrfKind::Accelerance)),
                _ => None,
            };
            // Alone, `force` or `velocity` may be the label of a point.
            match (Quantity::named(above), Quantity::named(below)) {
                (above @ Some(Quantity::Other(_)), below) | (above @ Some(_), below @ Some(_)) => {
                    Self::of_ratio(above, below).filter(|ratio| !matches!(ratio, Self::Frf(_)))
                }
                _ => symbols,
            }
        })
    }

    /// What the `unit` and the `others` of a header agree on. If `kind` can settle a contradiction,
    /// the error is the note for it.
    pub(crate) fn agreed(
        unit: Option<Self>,
        others: impl IntoIterator<Item = Option<Self>>,
    ) -> Result<Option<Self>, String> {
        let by_unit = matches!(unit, Some(Self::Frf(_)));
        let mut hints = unit.into_iter().chain(others.into_iter().flatten());
        let Some(first) = hints.next() else { return Ok(None) };
        if let Self::Foreign(_) = first {
            return Ok(Some(first));
        }
        let differing = Vec::from_iter(hints.filter(|other| *other != first));
        let is_frf = |nature: &Self| matches!(nature, Self::Frf(_));
        match differing.iter().find(|other| !is_frf(other)).or(differing.first()) {
            None => Ok(Some(first)),
            Some(other) if by_unit || (is_frf(&first) && is_frf(other)) => {
                Err(format!("the header says both {first} and {other}; `kind` settles it"))
            }
            Some(other) => Ok(Some(Self::Foreign(format!("both {first} and {other}")))),
        }
    }
}

impl fmt::Display for Nature {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Frf(kind) => kind.fmt(formatter),
            Self::Inverse(FrfKind::Receptance) => formatter.write_str("a dynamic stiffness"),
            Self::Inverse(FrfKind::Mobility) => formatter.write_str("a mechanical impedance"),
            Self::Inverse(_) => formatter.write_str("an apparent mass"),
            Self::Foreign(name) => formatter.write_str(name),
        }
    }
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
