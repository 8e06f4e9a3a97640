//! What the heading of a column says: its role, its unit and its channel.

use frfit_core::FrfKind;

use crate::AmplitudeUnit;
use crate::units::{Unit, kind_named};

/// What a column holds. Of several roles in one heading, the first in this order counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Role {
    Skip,
    Coherence,
    Imag,
    Real,
    Phase,
    Amplitude,
    /// Complex values, or the samples of a signal.
    Values,
    AngularFrequency,
    Frequency,
    Time,
    Response,
    Reference,
}

impl Role {
    fn named(word: &str) -> Option<Self> {
        Some(match word {
            "skip" | "ignore" => Self::Skip,
            "coherence" | "coh" | "kohärenz" | "kohaerenz" => Self::Coherence,
            "real" | "re" | "realteil" | "reell" => Self::Real,
            "imag" | "im" | "imaginary" | "imaginär" | "imaginaer" | "imaginärteil"
            | "imaginaerteil" => Self::Imag,
            "phase" | "angle" | "arg" | "phi" | "winkel" | "phasenwinkel" => Self::Phase,
            "amplitude" | "ampl" | "amp" | "magnitude" | "mag" | "abs" | "modulus" | "gain"
            | "betrag" | "pegel" => Self::Amplitude,
            "frf" | "complex" | "value" | "komplex" | "wert" | "frequenzgang" => Self::Values,
            "omega" | "ω" | "angular" | "circular" | "kreisfrequenz" => Self::AngularFrequency,
            "frequency" | "frequencies" | "freq" | "freqs" | "frequenz" => Self::Frequency,
            "time" | "zeit" => Self::Time,
            _ => return None,
        })
    }

    /// Words that name a role only when they stand alone.
    fn alone(name: &str) -> Option<Self> {
        let ends = ["dof", "point", "node", "label", "channel"];
        let name = ends
            .iter()
            .find_map(|end| name.strip_suffix(end))
            .filter(|s| !s.is_empty())
            .unwrap_or(name);
        Some(match name.trim_end_matches([' ', '_']) {
            "f" => Self::Frequency,
            "t" => Self::Time,
            "response" | "resp" | "output" | "sensor" | "channel" | "antwort" | "kanal"
            | "messpunkt" => Self::Response,
            "reference" | "ref" | "input" | "excitation" | "referenz" | "anregung" => {
                Self::Reference
            }
            _ => return None,
        })
    }

    pub(crate) fn is_abscissa(self) -> bool {
        matches!(self, Self::AngularFrequency | Self::Frequency | Self::Time)
    }

    pub(crate) fn is_label(self) -> bool {
        matches!(self, Self::Response | Self::Reference)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Heading {
    /// As it was written, for messages.
    pub(crate) text: String,
    pub(crate) role: Option<Role>,
    /// What is left without role and unit: the channel.
    pub(crate) name: String,
    pub(crate) unit: Option<Unit>,
    pub(crate) unknown_unit: Option<String>,
    pub(crate) scale: Option<AmplitudeUnit>,
    pub(crate) kind: Option<FrfKind>,
}

const SEPARATORS: [char; 12] = [' ', '_', ':', '.', ',', '(', ')', '|', '-', '/', '[', ']'];
/// Longer text is prose, and its search for a unit would not be linear.
const LONGEST_HEADING: usize = 200;

impl Heading {
    pub(crate) fn parse(text: &str) -> Self {
        let text = text[..text.floor_char_boundary(LONGEST_HEADING)].trim();
        let mut heading = Self { text: text.to_owned(), ..Self::default() };
        let rest = heading.take_unit(text);
        let mut name = String::new();
        for piece in rest.split_inclusive(SEPARATORS) {
            let word = piece.trim_end_matches(SEPARATORS);
            // As in `Re1`.
            let stem = word.trim_end_matches(|c: char| c.is_ascii_digit());
            if let Some(role) = Role::named(&stem.to_lowercase()) {
                heading.role = Some(heading.role.map_or(role, |other| other.min(role)));
                if stem.len() < word.len() {
                    name += &piece[stem.len()..];
                }
            } else if let Some(kind) = kind_named(word) {
                heading.kind = Some(kind);
            } else if !heading.take_scale(word) && !word.eq_ignore_ascii_case("part") {
                name += piece;
            }
        }
        heading.name = name.trim_matches(SEPARATORS).to_owned();
        let implied = match heading.unit {
            _ if heading.scale.is_some() => Some(Role::Amplitude),
            Some(Unit::Frequency(_)) => Some(Role::Frequency),
            Some(Unit::Phase(_)) => Some(Role::Phase),
            Some(Unit::Time(_)) => Some(Role::Time),
            _ => None,
        };
        let alone = Role::alone(&heading.name.to_lowercase()).filter(|_| heading.unit.is_none());
        heading.role = heading
            .role
            .filter(|&role| role != Role::Values)
            .or(implied)
            .or(heading.role)
            .or(alone);
        heading
    }

    fn take_scale(&mut self, word: &str) -> bool {
        self.scale = match word.to_lowercase().as_str() {
            "db" => Some(AmplitudeUnit::Db),
            "lin" | "linear" => Some(AmplitudeUnit::Linear),
            _ => return false,
        };
        true
    }

    /// Takes the unit from the end of `text`, and returns the rest.
    fn take_unit<'a>(&mut self, text: &'a str) -> &'a str {
        let starts = text.match_indices(['[', '(', ' ', '_', '/', ',']).map(|(start, _)| start);
        for start in [0].into_iter().chain(starts) {
            let (rest, tail) = text.split_at(start);
            let bracketed = tail.trim_start().starts_with(['[', '(']);
            let tail = tail.trim_start_matches([' ', '_', '/', ',']);
            let tail = tail.strip_prefix("in ").unwrap_or(tail);
            let inner = tail.trim_matches(['[', ']', '(', ')', ' ']);
            if inner.get(..2).is_some_and(|start| start.eq_ignore_ascii_case("db"))
                && !inner[2..].starts_with(char::is_alphanumeric)
                && (bracketed || inner.len() == 2 || inner[2..].starts_with(" re"))
            {
                self.scale = Some(AmplitudeUnit::Db);
                let level = inner[2..].trim_matches([' ', ',']);
                let level = level.trim_start_matches("ref").trim_start_matches("re");
                let level = level.trim_start_matches(['.', ' ']);
                self.unit = Unit::parse(level).or_else(|| Unit::parse(level.strip_prefix('1')?));
                if self.unit.is_none() && !level.is_empty() {
                    self.unknown_unit = Some(inner.to_owned());
                }
                return rest;
            }
            // A bare `m`, `N` or `g` is more likely part of a name.
            let plausible = |unit: &Unit| match unit {
                Unit::Force(_) | Unit::Motion(..) => bracketed || tail.contains('/'),
                Unit::Time(_) => bracketed || start == 0 || Heading::is_time(rest),
                _ => true,
            };
            if let Some(unit) = Unit::parse(tail).filter(plausible) {
                self.unit = Some(unit);
                return rest;
            }
            if tail.starts_with('[') || (bracketed && Self::names_abscissa(rest)) {
                if !self.take_scale(inner) && !["", "-", "1"].contains(&inner) {
                    self.unknown_unit = Some(inner.to_owned());
                }
                return rest;
            }
        }
        text
    }

    fn is_time(text: &str) -> bool {
        matches!(text.trim().to_lowercase().as_str(), "t" | "time" | "zeit")
    }

    /// Whether brackets after `text` can only hold a unit; in `Re(H1)` they hold a name.
    fn names_abscissa(text: &str) -> bool {
        Role::named(&text.trim().to_lowercase()).is_some_and(Role::is_abscissa)
    }
}
