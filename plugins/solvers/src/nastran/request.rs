//! Which modes are asked for, and the card that asks for them.

use frfit_formats::FileError;

use super::card::{Card, real, real_field};
use super::control;
use super::dialect::NastranDialect;
use super::source::Line;

/// Further modes that are extracted, to see whether the last one is a double or triple one.
const SPARE_MODES: usize = 2;
/// The free programs' shift, as a share of the highest line. A free structure needs one. Nearer to
/// zero its elastic modes lose digits, and at the band's end its lowest ones do.
const SHIFT: f64 = 0.1;
pub(super) const MOST_MODES: usize = 10_000;

/// The lowest modes, up to a number, a frequency, or the first of both.
#[derive(Clone, Debug, Default)]
pub(super) struct Request {
    pub(super) count: Option<usize>,
    pub(super) highest_hz: Option<f64>,
    /// The deck's GIV or MGIV, which MYSTRAN needs for a small model.
    givens: Option<String>,
}

impl Request {
    /// The pipeline's `modes`, or else what the card that `method` selects asks for.
    pub(super) fn new(
        modes: Option<usize>,
        method: Option<&Line>,
        cards: &[Card<'_>],
        notes: &mut Vec<String>,
    ) -> Result<Self, FileError> {
        let set = method.map(control::selected).transpose()?;
        let mut selected = cards.iter().filter(|card| set.is_none() || card.integer(0) == set);
        // Of two with one number, Nastran takes the EIGRL.
        let card = match set {
            Some(_) => selected.max_by_key(|card| card.name == "EIGRL"),
            None => selected.next().filter(|_| cards.len() == 1),
        };
        let Some(card) = card else { return Ok(Self { count: modes, ..Self::default() }) };
        let is_lanczos = card.name == "EIGRL";
        let givens = Some(card.field(1).to_owned()).filter(|method| method.ends_with("GIV"));
        if modes.is_some() {
            return Ok(Self { count: modes, highest_hz: None, givens });
        }
        let [lowest, highest, count] = match is_lanczos {
            true => {
                [(1, "V1="), (2, "V2="), (3, "ND=")].map(|(at, key)| lanczos_value(card, at, key))
            }
            false => [2, 3, 5].map(|position| card.field(position).to_owned()),
        };
        if real(&lowest).is_some_and(|hz| hz > 0.0) {
            notes.push(format!(
                "{}: the lower bound on the frequencies is left out, as an FRF needs the lowest \
                 modes too. Any rigid-body modes count towards the number.",
                card.line(0).place()
            ));
        }
        let valid = count.parse().ok().filter(|count| *count <= MOST_MODES);
        if !count.is_empty() && valid.is_none() {
            let message = format!("`{count}` is not a number of modes, up to {MOST_MODES}");
            return Err(card.line(0).fault(message));
        }
        let (count, highest_hz) = (valid.filter(|&n| n > 0), real(&highest).filter(|&hz| hz > 0.0));
        // On an EIGR, a number overrides the range.
        Ok(Self { count, highest_hz: highest_hz.filter(|_| is_lanczos || count.is_none()), givens })
    }

    /// Whether `dialect` can tell from it where to stop.
    pub(super) fn is_bounded(&self, dialect: NastranDialect) -> bool {
        self.count.is_some() || self.highest_hz.is_some() && dialect != NastranDialect::Nastran95
    }

    /// How many modes the program is asked for.
    pub(super) fn extracted(&self) -> Option<usize> {
        self.count.map(|count| count + SPARE_MODES)
    }

    /// The card with the number 1, for shapes of unit mass, with no lower bound.
    pub(super) fn card<'a>(
        &self,
        dialect: NastranDialect,
        band_end: f64,
        at: &'a Line,
    ) -> Card<'a> {
        let count = self.extracted().map_or(String::new(), |count| count.to_string());
        let highest = self.highest_hz.map_or(String::new(), real_field);
        match (dialect, &self.givens) {
            // Its other methods miss modes or invent them, with no message.
            (NastranDialect::Nastran95, _) => {
                let shift = real_field(SHIFT * band_end);
                Card::new("EIGR", &["1", "FEER", &shift, "", "", &count, "", "", "MASS"], at)
            }
            (NastranDialect::Mystran, Some(method)) if self.count.is_some() => {
                Card::new("EIGR", &["1", method, "", "", "1", &count, "", "", "MASS"], at)
            }
            // It takes an eigenvalue, and one below zero keeps the shifted matrix definite.
            (NastranDialect::Mystran, _) => {
                let shift = real_field(-(std::f64::consts::TAU * SHIFT * band_end).powi(2));
                Card::new("EIGRL", &["1", "", &highest, &count, "", "", &shift, "MASS"], at)
            }
            _ => Card::new("EIGRL", &["1", "", &highest, &count, "", "", "", "MASS"], at),
        }
    }
}

/// An EIGRL's value: at `position`, or after `key` on a continuation line, which has no fields.
fn lanczos_value(card: &Card<'_>, position: usize, key: &str) -> String {
    let options = card.lines().skip(1).map(|line| line.text.to_ascii_uppercase() + " ");
    let options = options.collect::<String>();
    let option = options.split([' ', ',', '\t']).find_map(|word| word.strip_prefix(key));
    option.unwrap_or(card.field(position)).to_owned()
}
