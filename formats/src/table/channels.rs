//! Turns columns into curves: which columns belong together, and in which units they are.

use std::collections::HashMap;
use std::f64::consts::TAU;

use frfit_core::{Complex64, Label};
use indexmap::IndexMap;

use super::{Column, Heading, Role, Table, has_role};
use crate::curve::Abscissa;
use crate::units::{Unit, agreed_kind};
use crate::{AmplitudeUnit, Content, Curve, FileError, FrequencyUnit, PhaseUnit, Recording};

/// Each channel searches the columns, so their number must be bounded for the time to stay linear.
const MOST_COLUMNS: usize = 20_000;
const COLUMNS_HELP: &str =
    "say what each column is, as in `columns: [frequency Hz, real, imag]` or with `variables`";

/// The columns of one channel, by position.
struct Group {
    name: String,
    abscissa: usize,
    parts: HashMap<Role, usize>,
}

/// How two columns make a complex value.
#[derive(Clone, Copy)]
enum Form {
    Complex,
    Cartesian,
    Polar(AmplitudeUnit, PhaseUnit),
}

impl Form {
    fn value(self, first: Complex64, second: Complex64) -> Complex64 {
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
    fn fault(&self, cause: impl std::fmt::Display) -> FileError {
        FileError::new(self.file, cause)
    }

    fn row_fault(&self, row: usize, cause: String) -> FileError {
        let mut error = self.fault(cause);
        error.line = self.lines.get(row).copied();
        error
    }

    pub(crate) fn into_recording(mut self) -> Result<Recording, FileError> {
        if self.columns.len() > MOST_COLUMNS {
            let count = self.columns.len();
            return Err(self.fault(format!("has {count} columns; the limit is {MOST_COLUMNS}")));
        }
        self.columns.retain(|column| {
            let empty =
                column.heading.text.is_empty() && column.numbers.iter().all(Option::is_none);
            column.heading.role != Some(Role::Skip) && !empty
        });
        if self.columns.iter().all(|column| column.heading.text.is_empty()) {
            if self.columns.len() < 2 || !self.columns[1..].iter().all(|column| column.complex) {
                return Err(self.fault("no header says what the columns are").help(COLUMNS_HELP));
            }
            self.columns[0].heading = Heading::parse("frequency");
            self.recording.note("there is no header: frequencies first, then one FRF per column");
        }
        for column in &self.columns {
            let Heading { role, text, .. } = &column.heading;
            let is_complex = |number: &Option<Complex64>| number.is_some_and(|z| z.im != 0.0);
            let row = column.numbers.iter().position(is_complex);
            if let (Some(row), false) = (row, matches!(role, None | Some(Role::Values))) {
                return Err(self.row_fault(row, format!("`{text}` cannot be a complex number")));
            }
        }
        // Beside times, `F` is the force.
        let timed = has_role(&self.columns, Role::Time) || self.options.estimate.is_some();
        let is_frequency = |column: &Column| {
            !(timed && column.heading.text.eq_ignore_ascii_case("f"))
                && matches!(column.heading.role, Some(Role::Frequency | Role::AngularFrequency))
        };
        match self.columns.iter().position(is_frequency) {
            Some(first) => self.frfs(first)?,
            None if timed => self.signals()?,
            None => return Err(self.fault("there is no column of frequencies").help(COLUMNS_HELP)),
        }
        Ok(self.recording)
    }

    fn groups(&mut self, mut abscissa: usize) -> Vec<Group> {
        let mut groups = Vec::<Group>::new();
        // The groups of each name, and how many of them have each role.
        let mut named = HashMap::<String, (Vec<usize>, HashMap<Role, usize>)>::new();
        for (position, Column { heading, complex, .. }) in self.columns.iter().enumerate() {
            let role = match heading.role {
                Some(Role::Frequency | Role::AngularFrequency) => {
                    abscissa = position;
                    continue;
                }
                Some(Role::Response | Role::Reference) => continue,
                None | Some(Role::Values) if *complex => Role::Values,
                None | Some(Role::Time | Role::Values) => {
                    self.recording.note(match heading.text.as_str() {
                        "" => "a column without a heading is not used".to_owned(),
                        text => format!("the column `{text}` is not used"),
                    });
                    continue;
                }
                Some(role) => role,
            };
            let (members, filled) = named.entry(heading.name.to_lowercase()).or_default();
            let filled = filled.entry(role).or_default();
            // As in `floor1 [dB], Phase [deg]`.
            let completes = heading.name.is_empty()
                && matches!(role, Role::Imag | Role::Phase | Role::Coherence)
                && groups
                    .last()
                    .is_some_and(|g| !g.name.is_empty() && !g.parts.contains_key(&role));
            let group = if completes {
                groups.len() - 1
            } else {
                if *filled == members.len() {
                    members.push(groups.len());
                    groups.push(Group {
                        name: heading.name.clone(),
                        abscissa,
                        parts: HashMap::new(),
                    });
                }
                *filled += 1;
                members[*filled - 1]
            };
            groups[group].parts.insert(role, position);
        }
        groups
    }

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

    fn frequency_unit(&mut self, column: usize) -> Result<FrequencyUnit, FileError> {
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

    fn polar(&mut self, amplitude: usize, phase: usize) -> Result<Form, FileError> {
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

    /// The form of a group's values, and the two columns that hold them.
    fn form(&mut self, group: &Group) -> Result<(Form, usize, usize), FileError> {
        let part = |role| group.parts.get(&role).copied();
        if let Some(values) = part(Role::Values) {
            return Ok((Form::Complex, values, values));
        }
        if let Some((real, imag)) = part(Role::Real).zip(part(Role::Imag)) {
            return Ok((Form::Cartesian, real, imag));
        }
        if let Some((amplitude, phase)) = part(Role::Amplitude).zip(part(Role::Phase)) {
            return Ok((self.polar(amplitude, phase)?, amplitude, phase));
        }
        let lacking = [
            (Role::Real, "imag"),
            (Role::Imag, "real"),
            (Role::Amplitude, "phase"),
            (Role::Phase, "amplitude"),
            (Role::Coherence, "real"),
        ];
        let found = lacking.into_iter().find_map(|(role, lacks)| Some((part(role)?, lacks)));
        let (column, lacks) = found.expect("a group has a column");
        let text = &self.columns[column].heading.text;
        Err(self
            .fault(format!("there is no column `{lacks}` to go with `{text}`"))
            .help(COLUMNS_HELP))
    }

    /// A curve without points, with the kind and the unit that the headings of `columns` state.
    fn described(&mut self, content: Content, columns: [usize; 2]) -> Curve {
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

    fn labels(&self, role: Role) -> Result<Option<&[Label]>, FileError> {
        let mut found = self.columns.iter().filter(|column| column.heading.role == Some(role));
        let first = found.next();
        match first.zip(found.next()) {
            Some((a, b)) => Err(self
                .fault(format!("`{}` and `{}` name the same", a.heading.text, b.heading.text))
                .help(COLUMNS_HELP)),
            None => Ok(first.map(|column| &column.labels[..]).filter(|labels| !labels.is_empty())),
        }
    }

    fn frfs(&mut self, first_abscissa: usize) -> Result<(), FileError> {
        let groups = self.groups(first_abscissa);
        if groups.is_empty() {
            return Err(self.fault("no column holds the values of an FRF").help(COLUMNS_HELP));
        }
        let mut empty = 0;
        for (number, group) in groups.iter().enumerate() {
            let unit = self.frequency_unit(group.abscissa)?;
            let (form, first, second) = self.form(group)?;
            let mut template = self.described(Content::Frf, [first, second]);
            template.response = match (group.name.split_once('/'), &self.options.response) {
                (Some((response, reference)), _) => {
                    template.reference = reference.trim().into();
                    response.trim().into()
                }
                (None, Some(given)) if groups.len() == 1 && group.name.is_empty() => given.clone(),
                _ if group.name.is_empty() => (number + 1).to_string().as_str().into(),
                _ => group.name.as_str().into(),
            };
            let (responses, references) =
                (self.labels(Role::Response)?, self.labels(Role::Reference)?);
            let numbers = |column: usize| &self.columns[column].numbers;
            let mut curves = IndexMap::new();
            for (row, frequency) in numbers(group.abscissa).iter().enumerate() {
                let Some((first, second)) = numbers(first)[row].zip(numbers(second)[row]) else {
                    empty += 1;
                    continue;
                };
                let frequency = frequency.filter(|frequency| frequency.is_finite());
                let frequency = frequency.ok_or_else(|| {
                    self.row_fault(row, "the frequency has no finite value".into())
                })?;
                let response = responses.map_or(&template.response, |labels| &labels[row]);
                let reference = references.map_or(&template.reference, |labels| &labels[row]);
                let curve = curves.entry((response, reference)).or_insert_with(|| Curve {
                    response: response.clone(),
                    reference: reference.clone(),
                    ..template.clone()
                });
                curve.push(unit.to_hz(frequency.re), form.value(first, second));
                curve.lines.extend(self.lines.get(row));
                let coherence = group.parts.get(&Role::Coherence).map(|&at| numbers(at)[row]);
                curve.coherence.extend(coherence.map(|cell| cell.map_or(f64::NAN, |z| z.re)));
            }
            let long = responses.or(references).is_some();
            let curves: Vec<Curve> = curves.into_values().collect();
            self.recording.long = long;
            self.recording.curves.extend(curves);
        }
        if empty > 0 {
            self.recording.note(format!("empty values dropped: {empty}"));
        }
        Ok(())
    }

    fn signals(&mut self) -> Result<(), FileError> {
        let samples = |table: &Self, column: usize| -> Result<Vec<f64>, FileError> {
            let Column { heading, numbers, .. } = &table.columns[column];
            let sample = |(row, number): (usize, &Option<Complex64>)| {
                let real = number.filter(|z| z.im == 0.0).map(|z| z.re);
                real.ok_or_else(|| {
                    table.row_fault(row, format!("`{}` lacks a real sample", heading.text))
                })
            };
            numbers.iter().enumerate().map(sample).collect()
        };
        let time = self.columns.iter().position(|column| column.heading.role == Some(Role::Time));
        let rate = self.options.estimate.as_ref().and_then(|estimate| estimate.sample_rate_hz);
        let abscissa = match (time, rate) {
            (_, Some(rate)) => Abscissa::Even { start: 0.0, step: 1.0 / rate },
            (Some(time), None) => {
                let factor = if let Some(Unit::Time(factor)) = self.columns[time].heading.unit {
                    factor
                } else {
                    self.recording.note("the times have no unit and are taken as seconds");
                    1.0
                };
                Abscissa::Listed(samples(self, time)?.iter().map(|time| time * factor).collect())
            }
            (None, None) => {
                let error = self.fault("there is no column of times");
                return Err(error.help("name one `time`, or set `estimate.sample_rate_hz`"));
            }
        };
        for column in 0..self.columns.len() {
            let Heading { role, name, text, .. } = &self.columns[column].heading;
            if *role != Some(Role::Time) {
                let response = if name.is_empty() { text } else { name }.as_str().into();
                let (real, abscissa) = (samples(self, column)?, abscissa.clone());
                let template = self.described(Content::Time, [column; 2]);
                self.recording.curves.push(Curve { response, real, abscissa, ..template });
            }
        }
        Ok(())
    }
}
