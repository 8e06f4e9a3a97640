//! In which form and units the columns are, by their headings and the options.

use super::{Column, Heading, Role, Table};
use crate::units::{Unit, agreed_kind};
use crate::{AmplitudeUnit, Content, Curve, FileError, FrequencyUnit, PhaseUnit};
use frfit_core::Complex64;
use std::f64::consts::TAU;

/// How two columns make a complex value.
#[derive(Clone, Copy)]
pub(super) enum Form {
    Complex,
    Cartesian,
    Polar(AmplitudeUnit, PhaseUnit),
}

impl Form {
    pub(super) fn value(self, first: Complex64, second: Complex64) -> Complex64 {
        let Self::Polar(scale, angle) = self else {
            return if let Self::Complex = self {
                first
            } else {
                Complex64::new(first.re, second.re)
            };
        };
        Complex64::from_polar(
            if scale == AmplitudeUnit::Db { 10f64.powf(first.re / 20.0) } else { first.re },
            if angle == PhaseUnit::Degrees { second.re.to_radians() } else { second.re },
        )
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

    pub(super) fn frequency_unit(&mut self, column: usize) -> Result<FrequencyUnit, FileError> {
        let Heading { unit, role, unknown_unit, text, .. } = &self.columns[column].heading;
        let stated = if let Some(Unit::Frequency(unit)) = unit { Some(*unit) } else { None };
        if let Some(unit) =
            self.settled(column, stated, "frequency_unit", self.options.frequency_unit)?
        {
            return Ok(unit);
        }
        if *role == Some(Role::AngularFrequency) || unknown_unit.is_some() || unit.is_some() {
            let error = self.fault(format!("`{text}` may be in Hz or in rad/s"));
            return Err(error.help("set `frequency_unit` to hz, khz, rad/s or rpm"));
        }
        self.recording
            .note("the frequencies have no unit and are taken as Hz; see `frequency_unit`");
        Ok(FrequencyUnit::Hz)
    }

    pub(super) fn polar(&mut self, amplitude: usize, phase: usize) -> Result<Form, FileError> {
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
            let step = numbers[row - 1].zip(numbers[row]).map(|(a, b)| (a.re - b.re).abs());
            let same_label = |column: &Column| column.labels.get(row - 1) == column.labels.get(row);
            step.is_some_and(|step| step > 1.01 * TAU) && self.columns.iter().all(same_label)
        };
        let angle = match self.settled(phase, stated, "phase_unit", self.options.phase_unit)? {
            Some(unit) => unit,
            None if (1..numbers.len()).any(jump) => {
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

    /// A curve without points, with the kind and the unit that the headings of `columns` state.
    pub(super) fn described(&mut self, content: Content, columns: [usize; 2]) -> Curve {
        let reference = self.options.reference.clone().unwrap_or_else(|| "1".into());
        let mut curve = Curve::new(content, "1".into(), reference);
        let mut hints = Vec::new();
        for column in columns {
            let Heading { unit, unknown_unit, kind, role, .. } = &self.columns[column].heading;
            hints.push(*kind);
            match (*unit, content) {
                (Some(Unit::Frf(kind, factor) | Unit::Motion(kind, factor)), _) => {
                    hints.push(Some(kind));
                    curve.si_factor = factor;
                }
                (Some(Unit::Force(factor)), Content::Time) => curve.si_factor = factor,
                _ => {}
            }
            if let Some(unit) = unknown_unit.as_ref().filter(|_| *role != Some(Role::Phase)) {
                self.recording.note(format!("the unit `{unit}` is unknown; `scale` converts it"));
            }
        }
        curve.kind = agreed_kind(hints).unwrap_or_else(|note| {
            self.recording.note(note);
            None
        });
        curve
    }
}
