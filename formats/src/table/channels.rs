//! Turns columns into curves: which columns belong together.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::column::Labels;
use super::conversion::Form;
use super::{Column, Heading, Role, Table};
use crate::{Content, Curve, FileError, Recording};

/// Each channel searches the columns, so their number must be bounded for the time to stay linear.
const MOST_COLUMNS: usize = 20_000;
const COLUMNS_HELP: &str =
    "say what each column is, as in `columns: [frequency Hz, real, imag]` or with `variables`";
const STEP_HELP: &str = "name it with `columns` or `variables`. If the file has none, `frequency_step` gives the \
     spacing of its lines, and `estimate.sample_rate_hz` that of time records";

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

    pub(super) fn check_width(&self) -> Result<(), FileError> {
        match self.columns.len() {
            0..=MOST_COLUMNS => Ok(()),
            count => Err(self.fault(format!("has {count} columns; the limit is {MOST_COLUMNS}"))),
        }
    }

    pub(crate) fn into_recording(mut self) -> Result<Recording, FileError> {
        self.check_width()?;
        self.columns.retain(|column| {
            let empty = column.heading.text.is_empty() && column.numbers.is_blank();
            column.heading.role != Some(Role::Skip) && !empty
        });
        let is_unnamed = self.columns.iter().all(|column| column.heading.text.is_empty());
        let is_complex = |columns: &[Column]| columns.iter().all(|column| column.complex);
        if is_unnamed && !self.columns.get(1..).is_some_and(is_complex) {
            return Err(self.fault("no header says what the columns are").help(COLUMNS_HELP));
        }
        if is_unnamed && self.columns.len() == 1 && !self.columns[0].complex {
            return Err(self.fault("no header says what the column is").help(
                "name it, as in `columns: [coherence]` with `frequency_step`, or `columns: \
                 [force]` with `estimate.sample_rate_hz`",
            ));
        }
        self.add_frequencies()?;
        let first = self.columns.first().filter(|first| first.heading.text.is_empty());
        if is_unnamed && let Some(first) = first {
            if self.columns.len() == 1 || first.numbers.first_complex().is_some() {
                return Err(self.fault("there are complex values, but no frequencies").help(
                    "give the spacing of the lines as `frequency_step`, and the first one as \
                     `frequency_start` if it is not 0",
                ));
            }
            self.columns[0].heading.text = "frequency".into();
            self.columns[0].heading.role = Some(Role::Frequency);
            self.recording.note("there is no header: frequencies first, then one FRF per column");
        }
        for Column { heading: Heading { role, text, .. }, numbers, .. } in &self.columns {
            let may_be_complex = matches!(role, None | Some(Role::Values));
            if let Some(row) = numbers.first_complex().filter(|_| !may_be_complex) {
                return Err(self.row_fault(row, format!("`{text}` cannot be a complex number")));
            }
        }
        let is_frequency = |column: &Column| {
            matches!(column.heading.role, Some(Role::Frequency | Role::AngularFrequency))
        };
        match self.columns.iter().position(is_frequency) {
            _ if self.is_timed() => self.signals()?,
            Some(first) => self.frfs(first)?,
            None => return Err(self.fault("there is no column of frequencies").help(STEP_HELP)),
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
    fn form(&mut self, group: &Group, alone: bool) -> Result<(Form, usize, usize), FileError> {
        let part = |role| group.parts.get(&role).copied();
        if let Some(coherence) = part(Role::Coherence).filter(|_| alone) {
            return Ok((Form::Complex, coherence, coherence));
        }
        if let Some(values) = part(Role::Values) {
            return Ok((Form::Complex, values, values));
        }
        if let Some((real, imag)) = part(Role::Real).zip(part(Role::Imag)) {
            return Ok((Form::Cartesian, real, imag));
        }
        if let Some((amplitude, phase)) = part(Role::Amplitude).zip(part(Role::Phase)) {
            return Ok((self.polar(amplitude, phase)?, amplitude, phase));
        }
        // As in `Magnitude^2`, whose word for the role is hidden, or `Phase lag`, whose name is none.
        let is_open = |heading: &Heading| heading.role.is_none() || heading.doubt.is_some();
        for column in (0..self.columns.len()).filter(|&at| is_open(&self.columns[at].heading)) {
            self.factor(column)?;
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

    fn labels(&self, role: Role) -> Result<Option<&Labels>, FileError> {
        let mut found = self.columns.iter().filter(|column| column.heading.role == Some(role));
        let first = found.next();
        match first.zip(found.next()) {
            Some((a, b)) => Err(self
                .fault(format!("`{}` and `{}` name the same", a.heading.text, b.heading.text))
                .help(COLUMNS_HELP)),
            None => Ok(first.map(|column| &column.labels).filter(|labels| !labels.is_empty())),
        }
    }

    /// Refuses a column that is not used, but would change the values if it were.
    fn check_unused(&self, groups: &[Group]) -> Result<(), FileError> {
        let names =
            ["factor", "faktor", "scale", "scale factor", "scale_factor", "multiplier", "exponent"];
        let scales = |column: &&Column| {
            let is_named = names.contains(&column.heading.text.to_lowercase().as_str());
            is_named && !column.complex && column.numbers.iter().any(|n| n != Some(1.0.into()))
        };
        // `x10` is a point if `x9` is one.
        let is_point = groups.iter().any(|group| group.name.eq_ignore_ascii_case("x9"));
        let is_tenfold = |column: &&Column| {
            let Heading { name, role, .. } = &column.heading;
            !is_point && role.is_some() && ["x10", "x 10"].contains(&name.as_str())
        };
        match self.columns.iter().find(|column| scales(column) || is_tenfold(column)) {
            Some(column) => Err(self.doubted(&column.heading, &column.heading.name)),
            None => Ok(()),
        }
    }

    fn frfs(&mut self, first_abscissa: usize) -> Result<(), FileError> {
        let groups = self.groups(first_abscissa);
        if groups.is_empty() {
            return Err(self.fault("no column holds the values of an FRF").help(COLUMNS_HELP));
        }
        self.check_unused(&groups)?;
        // A file of coherences belongs to the FRFs of another.
        let only_coherence =
            groups.iter().all(|group| group.parts.keys().all(|&role| role == Role::Coherence));
        let mut empty = 0;
        let blank = self.columns.iter().position(|c| c.labels.is_empty() && c.numbers.is_blank());
        for (number, group) in groups.iter().enumerate() {
            let (unit, hz_factor) = self.frequency_unit(group.abscissa)?;
            let (form, first, second) = self.form(group, only_coherence)?;
            let factors = self.factors(form, [first, second])?;
            let coherence = group.parts.get(&Role::Coherence).filter(|_| !only_coherence);
            let coherence = coherence.map(|&at| self.factor(at).map(|factor| (at, factor)));
            let coherence = coherence.transpose()?;
            let content = if only_coherence { Content::Coherence } else { Content::Frf };
            let mut template = self.described(content, [first, second])?;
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
                let Some((first, second)) = numbers(first).get(row).zip(numbers(second).get(row))
                else {
                    empty += 1;
                    continue;
                };
                let frequency = frequency.filter(|frequency| frequency.is_finite());
                let frequency = frequency.ok_or_else(|| {
                    self.row_fault(row, "the frequency has no finite value".into())
                })?;
                let response = responses.and_then(|all| all.get(row)).unwrap_or(&template.response);
                let reference =
                    references.and_then(|all| all.get(row)).unwrap_or(&template.reference);
                let curve = curves.entry((response, reference)).or_insert_with(|| Curve {
                    response: response.clone(),
                    reference: reference.clone(),
                    ..template.clone()
                });
                curve
                    .push(unit.to_hz(frequency.re * hz_factor), form.value(first, second, factors));
                curve.lines.extend(self.lines.get(row));
                curve.coherence.extend(coherence.map(|(at, factor)| {
                    numbers(at).get(row).map_or(f64::NAN, |cell| cell.re * factor)
                }));
            }
            let curves = Vec::from_iter(curves.into_values());
            self.recording.long = responses.or(references).is_some();
            for mut curve in curves {
                curve.settle(&mut self.recording);
                self.recording.curves.push(curve);
            }
            // A wide table is thus never in memory twice.
            group.parts.values().for_each(|&at| self.columns[at].numbers = Default::default());
        }
        if self.recording.curves.is_empty() {
            return Err(self.fault(match blank {
                Some(at) => format!("the column `{}` is empty", self.columns[at].heading.text),
                None => "no row has both parts of a value".into(),
            }));
        }
        if empty > 0 {
            self.recording.note(format!("empty values dropped: {empty}"));
        }
        Ok(())
    }
}
