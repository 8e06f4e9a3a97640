//! Turns columns into curves: which columns belong together.

use std::collections::HashMap;

use frfit_core::{Complex64, Label};
use indexmap::IndexMap;

use super::conversion::Form;
use super::{Column, Heading, Role, Table, has_role};
use crate::{Content, Curve, FileError, Recording};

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

impl Table<'_> {
    pub(super) fn fault(&self, cause: impl std::fmt::Display) -> FileError {
        FileError::new(self.file, cause)
    }

    pub(super) fn row_fault(&self, row: usize, cause: String) -> FileError {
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
            let responses = self.labels(Role::Response)?;
            let references = self.labels(Role::Reference)?;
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
        if self.recording.curves.is_empty() {
            let is_empty = |column: &&Column| {
                column.labels.is_empty() && column.numbers.iter().all(Option::is_none)
            };
            return Err(match self.columns.iter().find(is_empty) {
                Some(column) => {
                    self.fault(format!("the column `{}` is empty", column.heading.text))
                }
                None => self.fault("no row has both parts of a value"),
            });
        }
        if empty > 0 {
            self.recording.note(format!("empty values dropped: {empty}"));
        }
        Ok(())
    }
}
