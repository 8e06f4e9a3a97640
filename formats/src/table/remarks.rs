//! What the text around a table's numbers says about them: lines such as `Unit: g/N` above or below
//! it, and columns that hold a unit.

use std::collections::HashMap;

use super::cells::{decimal_mark, number};
use super::doubt::factor_in;
use super::layout::uncommented;
use super::{Heading, Role, Table};
use crate::units::{Nature, Unit, kind_named};
use crate::{AmplitudeUnit, DecimalMark, FileError};

/// What a line of a key and a value can state.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// Of the values, unless it is that of frequencies or phases.
    Unit,
    AbscissaUnit,
    Function,
    Factor,
    DbReference,
    Step,
    /// Of frequencies or of times.
    AbscissaStep,
    Start,
    Spacing,
    SampleRate,
    Decimal,
    /// Only Brüel & Kjær's PULSE writes it.
    PulseVersion,
    Signal,
}

/// In lower case, without blanks and marks.
const KEYS: [(Key, &str); 13] = [
    (
        Key::Unit,
        "unit units einheit yunit yunits yaxisunit yaxisunits yunitlabel ordinateunit \
         amplitudeunit magnitudeunit frfunit frfunits phaseunit engineeringunit engineeringunits",
    ),
    (Key::AbscissaUnit, "xunit xunits xaxisunit xaxisunits abscissaunit frequencyunit"),
    (
        Key::Function,
        "function functiontype type datatype frftype quantity ordinate yaxis ylabel funktion",
    ),
    (
        Key::Factor,
        "factor faktor scale scalefactor scaling scalingfactor multiplier yscale yfactor \
         skalierung skalierungsfaktor",
    ),
    (Key::DbReference, "dbreference dbref referencelevel 0db bezugswert"),
    (
        Key::Step,
        "df deltaf δf frequencystep frequencyincrement frequencyspacing frequencyresolution \
         linespacing frequenzschritt frequenzauflösung",
    ),
    (Key::AbscissaStep, "xaxisdelta deltax xdelta xincrement xstep abscissaincrement"),
    (
        Key::Start,
        "xaxisfirstvalue x0 xstart startfrequency frequencystart firstfrequency fstart fmin f0 \
         startfrequenz",
    ),
    (Key::Spacing, "xaxistype xspacing spacing"),
    (Key::SampleRate, "samplerate samplingrate samplingfrequency samplefrequency fs abtastrate"),
    (Key::Decimal, "decimalsymbol decimalseparator decimalmark dezimaltrennzeichen"),
    (Key::PulseVersion, "pulseversion"),
    (Key::Signal, "signal"),
];
const BETWEEN: [char; 5] = [':', '=', '\t', ';', ','];
const FACTOR_HELP: &str = "give the headings with `columns`, and put a factor in front of the unit, as in \
     `real [1e-6 m/N]`, or into `scale`";

/// The key that starts `line`, and its value. A unit in the key, as in `df [Hz]`, follows the value.
pub(super) fn key_and_value(line: &str) -> Option<(Key, String)> {
    let (name, value) = uncommented(line).split_once(BETWEEN)?;
    let (name, unit) = name.split_at(name.find(['[', '(']).unwrap_or(name.len()));
    let name = name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let (key, _) = KEYS.iter().find(|(_, names)| names.split(' ').any(|known| known == name))?;
    let value = match key {
        Key::Decimal => value.trim(),
        _ => value.trim_matches(|c: char| c.is_whitespace() || c == '"' || BETWEEN.contains(&c)),
    };
    Some((*key, format!("{value} {unit}").trim_end().to_owned()))
}

/// Whether `text` has a word or a number that bears on the meaning of the values.
pub(super) fn bears_on_values(text: &str) -> bool {
    let words = Vec::from_iter(text.split([' ', '\t', ',', ';', ':', '=']).take(100));
    let is_unit = |at: usize| {
        // `30 Hz` and `-3 dB` are quantities, not the unit of a column.
        let counted = at > 0 && words[at - 1].ends_with(|c: char| c.is_ascii_digit());
        let word = words[at].trim_end_matches('.');
        match Unit::parse(word) {
            Some(Unit::Frequency(_) | Unit::Phase(_)) => !counted,
            Some(unit) => unit.nature().is_some() && (word.contains('/') || !counted),
            None => !counted && word.trim_matches(['[', ']', '(', ')']) == "dB",
        }
    };
    (0..words.len()).any(|at| is_unit(at) || kind_named(words[at]).is_some())
        || Nature::named(text).is_some()
        || states_factor(text)
}

/// As in `all values x 1e-6`. A power of ten alone may be any setting of the analyser.
fn states_factor(text: &str) -> bool {
    let text = text[..text.floor_char_boundary(200)].to_lowercase();
    let verbs = ["values", "data", "amplitude", "scaled", "multipl", "divide", "werte"];
    let has_verb = verbs.iter().any(|verb| text.contains(verb));
    let is_bare = text.trim_start().starts_with(['x', '×', '*']);
    let by_number = text.split_once(" by ").is_some_and(|(verb, number)| {
        number.starts_with(|c: char| c.is_ascii_digit())
            && ["scaled", "multipl", "divide"].iter().any(|word| verb.contains(word))
    });
    by_number || (has_verb || is_bare) && !text.contains([':', '=']) && factor_in(&text).is_some()
}

/// A number and what follows it.
fn measure(text: &str) -> Option<(f64, &str)> {
    let end = text.find([' ', '\t', ';', 'H', 'k', '[']).unwrap_or(text.len());
    let (digits, unit) = text.split_at(end);
    let digits = digits.split(",H").next().unwrap_or(digits).trim_end_matches(',');
    let (value, _) = number(digits, decimal_mark(digits).unwrap_or(DecimalMark::Point))?;
    Some((value.re, unit.trim_matches([' ', '\t', ';'])))
}

/// Each statement has its line.
#[derive(Default)]
pub(super) struct Remarks {
    values: HashMap<Key, (usize, String)>,
    /// Units, levels and names of functions, as headings.
    stated: Vec<(usize, Heading)>,
    /// Text that may change the numbers' meaning, and whether it surely does.
    unread: Vec<(usize, String, bool)>,
}

impl Remarks {
    pub(super) fn value(&self, key: Key) -> Option<&str> {
        self.values.get(&key).map(|(_, value)| value.as_str())
    }

    /// The number under `key`, and its unit.
    pub(super) fn measure(&self, key: Key) -> Option<(f64, &str)> {
        measure(self.value(key)?)
    }

    pub(super) fn decimal(&self) -> Option<DecimalMark> {
        self.value(Key::Decimal)?.trim_start_matches('"').get(..1).and_then(decimal_mark)
    }

    /// Takes `text` for the unit of the columns that it fits.
    pub(super) fn add_unit(&mut self, line: usize, text: &str) {
        let bracketed = if text.starts_with('[') { text.into() } else { format!("[{text}]") };
        let whole = Heading::parse(&bracketed);
        // As in `Units: Hz, g/N, g/N`.
        let parts = Vec::from_iter(text.split([',', ';', '\t']).take(100).map(str::trim));
        if whole.unit.is_none() && whole.scale.is_none() && parts.len() > 1 {
            parts.iter().for_each(|part| self.add_unit(line, part));
        } else if !text.is_empty() && !text.eq_ignore_ascii_case("si") {
            self.stated.push((line, whole));
        }
    }

    pub(super) fn add(&mut self, line: usize, text: &str) {
        let plain = uncommented(text).trim_matches([' ', '\t', ',', ';', '"']);
        let names_function = |text: &str| {
            let is_short = text.split_whitespace().count() <= 2 && !text.contains(char::is_numeric);
            let last = text.rsplit(' ').next().unwrap_or(text);
            let is_named = Nature::named(last).is_some() || last.eq_ignore_ascii_case("mass");
            is_short && is_named && Nature::named(text).is_some()
        };
        let unit_of = |text: &str| {
            let (subject, unit) = text.split_once(" in ")?;
            let subjects = ["values", "data", "amplitude", "magnitude", "phase", "frequenc", "frf"];
            let unit = unit.trim_start_matches("units of ").trim_end_matches('.');
            let is_unit = Unit::scaled(unit).is_some() || unit.starts_with("dB");
            (is_unit && subjects.iter().any(|word| subject.to_lowercase().contains(word)))
                .then(|| unit.to_owned())
        };
        match (key_and_value(text), unit_of(plain)) {
            (Some((Key::Unit, value)), _) | (None, Some(value)) => self.add_unit(line, &value),
            (Some((Key::Factor, value)), _) => {
                if measure(value.trim_start_matches(['x', '×', ' '])).is_some_and(|m| m.0 != 1.0)
                    || factor_in(&value).is_some()
                {
                    self.unread.push((line, plain.to_owned(), true));
                } else if value.eq_ignore_ascii_case("db") {
                    self.add_unit(line, &value);
                }
            }
            (Some((Key::Function, value)), _) => {
                let heading = Heading::parse(&value);
                if heading.named.is_some() || heading.unit.and_then(Unit::nature).is_some() {
                    self.stated.push((line, heading));
                }
            }
            (Some((key, value)), _) => {
                if key == Key::AbscissaUnit && !matches!(Unit::parse(&value), Some(Unit::Other(_)))
                {
                    let heading = Heading::parse(&format!("[{value}]"));
                    self.stated.extend(heading.role.is_some().then_some((line, heading)));
                }
                self.values.insert(key, (line, value));
            }
            _ if names_function(plain) => self.stated.push((line, Heading::parse(plain))),
            _ if bears_on_values(plain) => {
                self.unread.push((line, plain.to_owned(), states_factor(plain)));
            }
            _ => {}
        }
    }
}

impl Table<'_> {
    /// Gives the columns what the `remarks` state and their headings leave open.
    pub(super) fn heed(&mut self, remarks: &Remarks) -> Result<(), FileError> {
        let given = self.options.columns.is_some();
        let timed = self.is_timed();
        let fits = |stated: &Heading, own: &Heading| match stated.role {
            Some(Role::Frequency) => own.role.is_some_and(Role::is_abscissa) && !timed,
            Some(role @ (Role::Phase | Role::Time)) => own.role == Some(role),
            _ if timed => !matches!(own.role, Some(Role::Time | Role::Skip)),
            Some(Role::Amplitude) if stated.scale.is_some() => own.role == Some(Role::Amplitude),
            _ => own.role.is_none_or(Role::is_ordinate),
        };
        let signals = self.columns.iter().filter(|c| fits(&Heading::default(), &c.heading)).count();
        let own_units = Vec::from_iter(self.columns.iter().map(|column| column.heading.has_unit()));
        for (line, stated) in &remarks.stated {
            let text = stated.text.trim_matches(['[', ']']);
            // One unit cannot be that of a force and of its responses.
            if timed && signals > 1 && stated.role != Some(Role::Time) {
                self.recording.note(format!("`{text}` on line {line} is not used"));
                continue;
            }
            for (column, &has_own) in self.columns.iter_mut().zip(&own_units) {
                let own = &mut column.heading;
                if !fits(stated, own) || (has_own && given) {
                    continue;
                }
                let differs = stated.unit.is_some()
                    && own.unit.is_some()
                    && (stated.unit, stated.factor) != (own.unit, own.factor);
                if differs && !has_own {
                    let cause = format!("`{text}` is a second unit for the column `{}`", own.text);
                    let help = "give each column its unit with `columns`";
                    return Err(FileError::new(self.file, cause).on_line(*line).help(help));
                }
                if differs {
                    self.recording.note(format!(
                        "`{text}` on line {line} is not used, as the headings state another unit"
                    ));
                }
                if own.unit.is_none() && !has_own {
                    (own.unit, own.factor) = (stated.unit, stated.factor.or(own.factor));
                    own.unknown_unit.clone_from(&stated.unknown_unit);
                    self.recording.has_remarked_unit |=
                        stated.unit.and_then(Unit::nature).is_some();
                    own.doubt = own.doubt.take().or_else(|| stated.doubt.clone());
                }
                own.scale = own.scale.or(stated.scale);
                own.named = own.named.take().or_else(|| stated.named.clone().filter(|_| !has_own));
            }
        }
        self.take_reference(remarks);
        let is_bare = |own: &Heading| own.role.is_none_or(Role::is_ordinate) && !own.has_unit();
        for (line, text, surely) in &remarks.unread {
            let text = &text[..text.floor_char_boundary(80)];
            if *surely && !given {
                let cause = format!("`{text}` may be applied to the values already, or not yet");
                return Err(self.fault(cause).on_line(*line).help(FACTOR_HELP));
            }
            if *surely || self.columns.iter().any(|column| is_bare(&column.heading)) {
                self.recording.note(format!("line {line} is not used: `{text}`; see `columns`"));
            }
        }
        Ok(())
    }

    /// Gives a line such as `dB reference: 1e-6` to the levels that state no reference.
    fn take_reference(&mut self, remarks: &Remarks) {
        let Some(reference) = remarks.value(Key::DbReference) else { return };
        let level = Heading::parse(&format!("dB re {reference}"));
        for own in self.columns.iter_mut().map(|column| &mut column.heading) {
            let is_level = own.scale.or(self.options.amplitude_unit) == Some(AmplitudeUnit::Db);
            if is_level && own.role == Some(Role::Amplitude) && own.factor.is_none() {
                (own.factor, own.unit) = (level.factor, own.unit.or(level.unit));
                own.doubt = own.doubt.take().or_else(|| level.doubt.clone());
            }
        }
    }
}
