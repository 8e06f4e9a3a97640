//! What a column holds, and the words for it.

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
    pub(super) fn named(word: &str) -> Option<Self> {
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
    pub(super) fn alone(name: &str) -> Option<Self> {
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

    /// Whether the column has the unit of the FRF.
    pub(super) fn is_ordinate(self) -> bool {
        matches!(self, Self::Real | Self::Imag | Self::Amplitude | Self::Values)
    }

    pub(crate) fn is_label(self) -> bool {
        matches!(self, Self::Response | Self::Reference)
    }
}
