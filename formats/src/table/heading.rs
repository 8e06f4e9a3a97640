//! What the heading of a column says: its role, its unit and its channel.

use frfit_core::FrfKind;

use super::doubt::doubtful_part;
use super::role::Role;
use crate::AmplitudeUnit;
use crate::units::{LONGEST_UNIT, Nature, Unit, kind_named, leading_number};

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
    /// The number in front of the unit, or the reference of a level.
    pub(super) factor: Option<f64>,
    /// The function that it names, if that is no motion over a force.
    pub(super) named: Option<Nature>,
    /// A part that changes the numbers' meaning in a way that it leaves open.
    pub(super) doubt: Option<String>,
    /// A unit with a plain number in front, which only an abscissa or a time record may have.
    pub(super) calibration: Option<String>,
}

pub(super) const SEPARATORS: [char; 12] =
    [' ', '_', ':', '.', ',', '(', ')', '|', '-', '/', '[', ']'];
const BRACKETS: [char; 5] = ['[', ']', '(', ')', ' '];
/// Longer text is prose, and its search for a unit would not be linear.
const LONGEST_HEADING: usize = 200;

impl Heading {
    pub(crate) fn parse(text: &str) -> Self {
        let text = text[..text.floor_char_boundary(LONGEST_HEADING)].trim();
        let mut heading = Self { text: text.to_owned(), ..Self::default() };
        let rest = heading.take_level(text).unwrap_or_else(|| text.to_owned());
        let rest = if heading.unit.is_some() { rest } else { heading.take_unit(&rest) };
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
        heading.named = Nature::named(&heading.name);
        let is_part = heading.role.is_some_and(|role| !role.is_abscissa());
        let misplaced = heading.calibration.take().filter(|_| is_part);
        let doubt = heading.doubt.take().or(misplaced);
        heading.doubt = doubt.or_else(|| doubtful_part(&rest, &heading));
        heading
    }

    pub(crate) fn has_unit(&self) -> bool {
        self.unit.is_some() || self.unknown_unit.is_some()
    }

    fn take_scale(&mut self, word: &str) -> bool {
        self.scale = match word.to_lowercase().as_str() {
            "db" => Some(AmplitudeUnit::Db),
            "lin" | "linear" => self.scale.or(Some(AmplitudeUnit::Linear)),
            _ => return false,
        };
        true
    }

    fn set_unit(&mut self, (factor, unit): (f64, Unit)) {
        self.unit = Some(unit);
        self.factor = Some(self.factor.unwrap_or(1.0) * factor).filter(|&factor| factor != 1.0);
    }

    /// Takes `dB` and its reference, as in `dB re 1e-6 m/N`, and returns the rest of `text`.
    fn take_level(&mut self, text: &str) -> Option<String> {
        let lower = text.to_ascii_lowercase();
        let (at, _) = lower.match_indices("db").find(|&(at, _)| {
            !text[..at].ends_with(char::is_alphanumeric)
                && !text[at + 2..].starts_with(char::is_alphanumeric)
        })?;
        self.scale = Some(AmplitudeUnit::Db);
        let before = text[..at].trim_end_matches([' ', '[', '(', '_', '/', ',']);
        let bracketed = text[before.len()..at].contains(['[', '(']);
        let before = before.strip_suffix(" in").unwrap_or(before);
        let after = text[at + 2..].trim_start_matches([']', ')', ' ', ',', ';', '_']);
        let closed = text[at + 2..].trim_start().starts_with([']', ')']);
        let opened = after.trim_start_matches(['[', '(']);
        let lead = ["relative to", "reference", "ref", "rel", "re", "/", "="].iter().find(|lead| {
            let rest = opened.get(..lead.len()).filter(|start| start.eq_ignore_ascii_case(lead));
            let is_word = |next: char| lead.len() > 1 && next.is_alphabetic();
            rest.is_some() && !opened[lead.len()..].starts_with(is_word)
        });
        let level = lead.map_or(after, |lead| &opened[lead.len()..]);
        let level = balanced(level.trim_start_matches(['.', ':', '=', ' ', '_']));
        // Without `re`, a number may be a channel's: `dB 2`.
        let is_level = lead.is_some() || (bracketed && !closed);
        if let Some(unit) = Unit::scaled(level).filter(|_| is_level || level.contains('/')) {
            self.set_unit(unit);
        } else if level.eq_ignore_ascii_case("(a)") || level.eq_ignore_ascii_case("(c)") {
            self.doubt = Some(text[at..].to_owned());
        } else if !is_level {
            return Some(format!("{before} {after}"));
        } else if let Some((factor, unit)) = leading_number(level.trim_matches(BRACKETS)) {
            self.factor = Some(factor).filter(|&factor| factor != 1.0);
            self.unknown_unit = Some(unit).filter(|unit| !unit.is_empty());
            // As in `10 log` and `1 m/N top`.
            let is_unclear = |unit: &&String| unit.contains(' ') || unit.starts_with("log");
            self.doubt = self.unknown_unit.as_ref().filter(is_unclear).map(|_| level.to_owned());
        } else if !level.is_empty() {
            self.doubt = Some(level.to_owned());
        }
        Some(before.to_owned())
    }

    /// Takes the unit out of `text`, and returns the rest.
    fn take_unit(&mut self, text: &str) -> String {
        let starts = text.match_indices(['[', '(', ' ', '_', '/', ',']).map(|(start, _)| start);
        for start in [0].into_iter().chain(starts) {
            let (rest, tail) = text.split_at(start);
            let spaced = tail.starts_with(' ');
            let tail = tail.trim_start_matches([' ', '_', '/', ',']);
            let tail = tail.strip_prefix("in ").unwrap_or(tail);
            let blanks = tail.match_indices(' ').map(|(end, _)| end);
            let brackets = tail.match_indices([']', ')']).map(|(end, _)| end + 1);
            let mut ends = Vec::from_iter(blanks.chain(brackets).chain([tail.len()]));
            ends.retain(|&end| end <= LONGEST_UNIT && !tail[end..].trim_start().starts_with('/'));
            ends.sort_unstable();
            for (unit, after) in ends.into_iter().rev().map(|end| tail.split_at(end)) {
                let fits = |found: &(f64, Unit)| Self::is_plausible(rest, unit, after, found.1);
                if let Some(found) = Unit::scaled(unit).filter(fits) {
                    if may_be_place(unit, found.1) {
                        // Square brackets calibrate a time record, as in `hammer [500 N]`.
                        if unit.starts_with('(') {
                            continue;
                        }
                        self.calibration = Some(unit.trim_matches(BRACKETS).to_owned());
                    }
                    self.set_unit(found);
                    return format!("{rest} {after}");
                }
            }
            let round = || tail.find(") (").or(tail.rfind(')'));
            let end = if tail.starts_with('[') { tail.find(']') } else { round() };
            let (unit, after) = tail.split_at(end.map_or(tail.len(), |end| end + 1));
            let inner = unit.trim_matches(BRACKETS);
            // In `Re(H1)` and `Re (tip/hammer)` the brackets hold a name.
            let holds_unit = Role::named(&rest.trim().to_lowercase())
                .is_some_and(Role::is_abscissa)
                || (spaced && is_like_unit(inner));
            if tail.starts_with('[') || (tail.starts_with('(') && holds_unit) {
                if !self.take_scale(inner) && !["", "-", "1"].contains(&inner) {
                    self.unknown_unit = Some(inner.to_owned());
                }
                return format!("{rest} {after}");
            }
        }
        text.to_owned()
    }

    /// Whether `text`, between `before` and `after`, is meant as `unit` and not as a name.
    fn is_plausible(before: &str, text: &str, after: &str, unit: Unit) -> bool {
        let bracketed = text.starts_with(['[', '(']);
        let is_ratio = text.contains('/') || text.contains("per");
        let role = Role::named(&before.trim().to_lowercase());
        if !bracketed && text.starts_with(|c: char| c.is_ascii_digit() || c == 'x' || c == '×') {
            // In `Phase 2 deg` the number is the channel's.
            let number = text.split([' ', '/']).next().unwrap_or(text);
            let is_power = number.starts_with('1') && number.contains(['e', 'E', '^', '⁻']);
            if !(text.starts_with("1/") || is_power) || before.ends_with([' ', '*', '×']) {
                return false;
            }
            if before.ends_with(" x") {
                return false;
            }
        }
        // In `Phase (2) [deg]` too.
        let group = text.split_once([']', ')']).map(|(group, _)| group.trim_matches(BRACKETS));
        if group.and_then(leading_number).is_some_and(|(_, rest)| rest.is_empty()) {
            return false;
        }
        let is_last = after.trim_matches(BRACKETS).is_empty();
        match unit {
            _ if bracketed => true,
            Unit::Time(_) => {
                let names_time = role == Some(Role::Time) || before.eq_ignore_ascii_case("t");
                is_last && (before.is_empty() || names_time)
            }
            Unit::Frequency(_) => is_last || role.is_some_and(Role::is_abscissa),
            Unit::Phase(_) => is_last || role == Some(Role::Phase),
            Unit::Frf(..) | Unit::Inverse(..) => is_last || is_ratio,
            // A bare `m`, `N` or `g` is more likely part of a name.
            _ => is_ratio,
        }
    }
}

/// Whether `text`, such as `(0.25 m)`, `(5 N)` or `(45°)`, may say where or how the test was made.
fn may_be_place(text: &str, unit: Unit) -> bool {
    let inner = text.trim_matches(BRACKETS);
    let after = inner.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.' || c == ',');
    let is_plain = after.len() < inner.len() && !after.starts_with(['e', 'E', '^', '⁻', '/']);
    let is_factor = leading_number(inner).is_some_and(|(number, _)| number != 1.0);
    is_plain && is_factor && !matches!(unit, Unit::Frf(..) | Unit::Inverse(..))
}

/// `text` without the closing brackets at its end that it has not opened.
fn balanced(mut text: &str) -> &str {
    while text.matches([']', ')']).count() > text.matches(['[', '(']).count() {
        let Some(shorter) = text.trim_end().strip_suffix([']', ')']) else { break };
        text = shorter;
    }
    text.trim()
}

/// Whether `text` is a ratio with a force or a voltage in it.
fn is_like_unit(text: &str) -> bool {
    let is_known =
        |side: &str| ["V", "mV", "EU"].contains(&side) || ["N", "kN", "lbf"].contains(&side);
    text.contains('/') && text.split('/').map(|side| side.trim_matches(BRACKETS)).any(is_known)
}
