//! In which form and units the columns are, by their headings and the options.

use std::f64::consts::TAU;

use frfit_core::{Complex64, FrfKind};

use super::{Column, Heading, Role, Table};
use crate::units::{Nature, Quantity, Unit};
use crate::{AmplitudeUnit, Content, Curve, FileError, FrequencyUnit, PhaseUnit};

/// How two columns make a complex value.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Complex,
    Cartesian,
    Polar(AmplitudeUnit, PhaseUnit),
}

impl Form {
    /// The `factors` of the two columns hold for linear values.
    pub(super) fn value(self, first: Complex64, second: Complex64, factors: [f64; 2]) -> Complex64 {
        let second = second.re * factors[1];
        match self {
            Self::Complex => first * factors[0],
            Self::Cartesian => Complex64::new(first.re * factors[0], second),
            Self::Polar(scale, angle) => {
                let is_level = scale == AmplitudeUnit::Db;
                Complex64::from_polar(
                    factors[0] * if is_level { 10f64.powf(first.re / 20.0) } else { first.re },
                    if angle == PhaseUnit::Degrees { second.to_radians() } else { second },
                )
            }
        }
    }
}

impl Table<'_> {
    /// The unit that the heading states or the option gives; they must not differ.
    fn settled<T: PartialEq>(
        &self,
        column: usize,
        stated: Option<T>,
        key: &str,
        given: Option<T>,
    ) -> Result<Option<T>, FileError> {
        if stated.is_some() && given.is_some() && stated != given {
            let text = &self.columns[column].heading.text;
            return Err(self.fault(format!("`{key}` contradicts the heading `{text}`")));
        }
        Ok(stated.or(given))
    }

    pub(super) fn doubted(&self, heading: &Heading, part: &str) -> FileError {
        let (part, text) = (part.trim(), &heading.text);
        let place = if part == text { String::new() } else { format!(" for the column `{text}`") };
        self.fault(format!("`{part}`{place} changes the numbers' meaning, and leaves open how")).help(
            "say what the columns hold with `columns`, with a factor in front of the unit, as in \
             `amplitude [1e-6 m/N]` or `dB re 1e-6 m/N`; `conjugate` reverses the phases",
        )
    }

    /// What the numbers of a column in use are to be multiplied by.
    pub(super) fn factor(&self, column: usize) -> Result<f64, FileError> {
        let heading = &self.columns[column].heading;
        let is_level = heading.scale == Some(AmplitudeUnit::Db);
        match &heading.doubt {
            Some(part) => Err(self.doubted(heading, part)),
            None if is_level && (heading.role != Some(Role::Amplitude) || self.is_timed()) => {
                Err(self.doubted(heading, "dB"))
            }
            None if heading.role == Some(Role::Coherence) && heading.text.contains('%') => Ok(0.01),
            None => Ok(heading.factor.unwrap_or(1.0)),
        }
    }

    /// The factors of the two columns of a value, if their units agree.
    pub(super) fn factors(&self, form: Form, columns: [usize; 2]) -> Result<[f64; 2], FileError> {
        let [first, second] = columns.map(|column| &self.columns[column].heading);
        let both = first.has_unit() && second.has_unit();
        let differ = match both {
            true => (first.unit, &first.unknown_unit) != (second.unit, &second.unknown_unit),
            false => first.factor != second.factor,
        };
        if differ && matches!(form, Form::Cartesian) {
            let cause = format!("`{}` and `{}` differ in their units", first.text, second.text);
            return Err(self.fault(cause).help("give both with `columns`"));
        }
        // `E-6` is a point if both columns have it, and else an exponent.
        let is_exponent = |heading: &&Heading| {
            let signed =
                heading.name.strip_prefix(['e', 'E']).filter(|n| n.starts_with(['+', '-']));
            signed.is_some_and(|power| power.parse::<i8>().is_ok()) && first.name != second.name
        };
        if let Some(heading) = [first, second].into_iter().find(is_exponent) {
            return Err(self.doubted(heading, &heading.name));
        }
        Ok([self.factor(columns[0])?, self.factor(columns[1])?])
    }

    /// The unit of a column of frequencies, and its factor.
    pub(super) fn frequency_unit(
        &mut self,
        column: usize,
    ) -> Result<(FrequencyUnit, f64), FileError> {
        let factor = self.factor(column)?;
        let Heading { unit, role, unknown_unit, text, .. } = &self.columns[column].heading;
        let stated = if let Some(Unit::Frequency(unit)) = unit { Some(*unit) } else { None };
        if let Some(unit) =
            self.settled(column, stated, "frequency_unit", self.options.frequency_unit)?
        {
            return Ok((unit, factor));
        }
        if *role == Some(Role::AngularFrequency) || unknown_unit.is_some() || unit.is_some() {
            let error = self.fault(format!("`{text}` may be in Hz or in rad/s"));
            return Err(error.help("set `frequency_unit` to hz, khz, rad/s or rpm"));
        }
        self.recording
            .note("the frequencies have no unit and are taken as Hz; see `frequency_unit`");
        Ok((FrequencyUnit::Hz, factor))
    }

    pub(super) fn polar(&mut self, amplitude: usize, phase: usize) -> Result<Form, FileError> {
        self.factor(amplitude).and(self.factor(phase))?;
        let Column { heading, numbers, .. } = &self.columns[amplitude];
        let stated = heading.scale;
        let scale =
            self.settled(amplitude, stated, "amplitude_unit", self.options.amplitude_unit)?;
        let negative = numbers.iter().position(|number| number.is_some_and(|z| z.re < 0.0));
        if let (Some(row), true) = (negative, scale != Some(AmplitudeUnit::Db)) {
            let error = self.row_fault(row, format!("`{}` is negative", heading.text));
            return Err(error.help("if it is a level, set `amplitude_unit: db`"));
        }
        if scale.is_none() && heading.unit.is_none() {
            self.recording.note("the amplitudes are taken as linear, not dB; see `amplitude_unit`");
        }
        let Column { heading, numbers, .. } = &self.columns[phase];
        let stated = if let Some(Unit::Phase(unit)) = heading.unit { Some(unit) } else { None };
        // Wrapped or not, radians never jump by more than a turn.
        let jump = |row: usize| {
            let step = numbers.get(row - 1).zip(numbers.get(row)).map(|(a, b)| (a.re - b.re).abs());
            let same_label = |column: &Column| column.labels.get(row - 1) == column.labels.get(row);
            step.is_some_and(|step| step > 1.01 * TAU) && self.columns.iter().all(same_label)
        };
        // A `mil` is an angle as well as a length.
        let is_length = matches!(heading.unit, Some(Unit::Motion(FrfKind::Receptance, _)));
        let is_bare = heading.unknown_unit.is_none() && !is_length;
        let angle = match self.settled(phase, stated, "phase_unit", self.options.phase_unit)? {
            Some(unit) => unit,
            None if is_bare && (1..numbers.len()).any(jump) => {
                self.recording.note(
                    "the phases jump by over 2π, so they are taken as degrees; see `phase_unit`",
                );
                PhaseUnit::Degrees
            }
            None => {
                let error = self.fault(format!("`{}` may be in degrees or radians", heading.text));
                return Err(error.help("set `phase_unit` to degrees or radians"));
            }
        };
        Ok(Form::Polar(scale.unwrap_or(AmplitudeUnit::Linear), angle))
    }

    /// A curve without points, with the nature and the unit that the headings of `columns` state.
    pub(super) fn described(
        &mut self,
        content: Content,
        columns: [usize; 2],
    ) -> Result<Curve, FileError> {
        let reference = self.options.reference.clone().unwrap_or_else(|| "1".into());
        let mut curve = Curve::new(content, "1".into(), reference);
        if content == Content::Coherence {
            return Ok(curve);
        }
        let (mut stated, mut hints) = (None, Vec::new());
        for heading in columns.map(|column| &self.columns[column].heading) {
            hints.extend([heading.kind.map(Nature::Frf), heading.named.clone()]);
            if heading.role == Some(Role::Phase) && content == Content::Frf {
                continue;
            }
            stated = stated.or(heading.unit);
            curve.quantity =
                Quantity::named(&heading.name).filter(|it| matches!(it, Quantity::Other(_)));
            if let Some(unit) = &heading.unknown_unit {
                self.recording.note(format!("the unit `{unit}` is unknown; `scale` converts it"));
            }
            let last = heading.name.rsplit([' ', '_']).next().and_then(Unit::parse);
            if !heading.has_unit() && last.and_then(Unit::si_factor).is_some_and(|it| it != 1.0) {
                self.recording.note(format!(
                    "the end of `{}` is taken for a name; in brackets it would be a unit",
                    heading.name
                ));
            }
        }
        curve.si_factor = stated.and_then(Unit::si_factor).unwrap_or(1.0);
        let by_unit = match (stated, content) {
            (Some(Unit::Frequency(_) | Unit::Time(_)), Content::Frf) => {
                let heading = &self.columns[columns[0]].heading;
                return Err(self.fault(format!("`{}` has no unit of an FRF", heading.text)));
            }
            (_, Content::Frf) => stated
                .and_then(|unit| unit.nature().or_else(|| Nature::of_ratio(unit.quantity(), None))),
            _ => {
                curve.quantity = stated.and_then(Unit::quantity).or(curve.quantity);
                hints.retain(|hint| matches!(hint, Some(Nature::Frf(_))));
                // A load cell may be calibrated in kg, which says nothing of the factor to N.
                if let Some(Unit::Inverse(..) | Unit::Ratio(..)) = stated {
                    let text = &self.columns[columns[0]].heading.text;
                    self.recording.note(format!("`{text}` has no unit of a signal; see `scale`"));
                    curve.si_factor = 1.0;
                }
                match stated {
                    Some(Unit::Motion(kind, _) | Unit::Frf(kind, _)) => Some(Nature::Frf(kind)),
                    _ => None,
                }
            }
        };
        curve.nature = Nature::agreed(by_unit, hints).unwrap_or_else(|note| {
            self.recording.note(note);
            None
        });
        Ok(curve)
    }
}
