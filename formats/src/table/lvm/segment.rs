//! Turns the rows of a segment into curves.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::{ABSCISSA, number};
use crate::curve::Abscissa;
use crate::table::column::Numbers;
use crate::table::{Column, Heading, Role, Table};
use crate::units::Unit;
use crate::{FileError, ReadOptions, Recording};

/// A spacing that is rounded by less than this share shifts no frequency noticeably.
const HARMLESS_ROUNDING: f64 = 1e-5;

pub(super) struct Segment<'a> {
    file: &'a Path,
    options: &'a ReadOptions,
    /// The lines of the last header, with their tags.
    pub(super) tags: HashMap<String, Vec<String>>,
    /// Of all columns but that of comments.
    names: Vec<String>,
    columns: Vec<Numbers>,
    lines: Vec<usize>,
}

impl<'a> Segment<'a> {
    pub(super) fn new(file: &'a Path, options: &'a ReadOptions) -> Self {
        let (names, columns, lines) = Default::default();
        Self { file, options, tags: HashMap::new(), names, columns, lines }
    }

    fn fault(&self, line: usize, cause: String) -> FileError {
        FileError::new(self.file, cause).on_line(line)
    }

    fn tag(&self, tag: &str, column: usize) -> &str {
        self.tags.get(tag).and_then(|cells| cells.get(column)).map_or("", String::as_str)
    }

    fn channels(&self) -> Vec<usize> {
        (0..self.names.len()).filter(|&column| self.names[column] != ABSCISSA).collect()
    }

    pub(super) fn name_columns(
        &mut self,
        mut names: Vec<String>,
        line: usize,
    ) -> Result<(), FileError> {
        while names.pop_if(|name| name.is_empty()).is_some() {}
        names.pop_if(|name| name == "Comment");
        self.columns = vec![Numbers::default(); names.len()];
        self.names = names;
        let channels = self.channels();
        let Some(given) = &self.options.columns else { return Ok(()) };
        let by_column = (self.names.len()..=self.names.len() + 1).contains(&given.len());
        if !by_column && given.len() != channels.len() {
            let (given, found) = (given.len(), channels.len());
            return Err(
                self.fault(line, format!("`columns` has {given} headings for {found} channels"))
            );
        }
        for (channel, column) in channels.into_iter().enumerate() {
            self.names[column].clone_from(&given[if by_column { column } else { channel }]);
        }
        Ok(())
    }

    pub(super) fn add_row(
        &mut self,
        cells: &[Cow<str>],
        line: usize,
        recording: &mut Recording,
    ) -> Result<(), FileError> {
        if self.names.is_empty() {
            return Err(self.fault(line, format!("no line `{ABSCISSA}` above names the columns")));
        }
        // Under a single header, only its times show where a segment starts.
        let last = self.lines.len().checked_sub(1).and_then(|row| self.columns[0].get(row));
        if last.zip(number(&cells[0])).is_some_and(|(last, own)| own < last.re) {
            self.finish(recording)?;
        }
        let width = self.names.len();
        // With commas between cells, a decimal comma would shift the columns.
        if cells.iter().skip(width + 1).any(|cell| number(cell).is_some()) {
            let cause = format!("this row has {} cells, and the segment {width}", cells.len());
            return Err(self.fault(line, cause));
        }
        for column in 0..width {
            let cell = cells.get(column).filter(|cell| !cell.is_empty());
            let parsed = cell.map(|cell| {
                number(cell).ok_or_else(|| {
                    let shown = &cell[..cell.floor_char_boundary(40)];
                    let name = &self.names[column];
                    self.fault(line, format!("`{shown}` in column `{name}` is not a number"))
                })
            });
            let parsed = parsed.transpose()?;
            self.columns[column].push(parsed.map(Into::into));
        }
        self.lines.push(line);
        Ok(())
    }

    /// Adds the curves of the rows so far to `recording`.
    pub(super) fn finish(&mut self, recording: &mut Recording) -> Result<(), FileError> {
        let Some(&line) = self.lines.first() else { return Ok(()) };
        let mut channels = self.channels();
        channels.retain(|&column| {
            let is_blank = self.columns[column].is_blank();
            if is_blank {
                recording.note(format!("the channel `{}` is empty", self.names[column]));
            }
            !is_blank && !self.names[column].eq_ignore_ascii_case("skip")
        });
        let (mut spectra, mut labels) = (Vec::new(), HashSet::new());
        for &column in &channels {
            match self.tag("X_Dimension", column).to_lowercase().as_str() {
                "frequency" => spectra.push(column),
                "time" | "" => {
                    let heading = self.signal_heading(column);
                    if !labels.insert(heading.name.clone()) {
                        let cause = format!("two channels are named `{}`", heading.name);
                        return Err(self.fault(line, cause).help("name them with `columns`"));
                    }
                    self.add_signal(column, heading, recording)?;
                }
                other => {
                    let name = &self.names[column];
                    recording.note(format!("the channel `{name}`, over {other}, is not used"));
                }
            }
        }
        self.add_spectra(&spectra, recording)?;
        self.columns.fill(Numbers::default());
        self.lines.clear();
        Ok(())
    }

    /// A channel's name is its label, whatever words it has.
    fn signal_heading(&self, column: usize) -> Heading {
        let text = self.names[column].clone();
        let own = Heading::parse(&text);
        let has_unit = own.has_unit() && text.ends_with([']', ')']);
        let (stated, name) = match text.rsplit_once([' ', '[']).filter(|_| has_unit) {
            Some((name, _)) if own.name.is_empty() => (own, name.trim().to_owned()),
            _ if has_unit => (own.clone(), own.name),
            _ => (Heading::parse(&format!("[{}]", self.tag("Y_Unit_Label", column))), text.clone()),
        };
        let name = if name.is_empty() { column.to_string() } else { name };
        Heading { text: format!("{name} {}", stated.text), name, role: None, ..stated }
    }

    /// The abscissae of a channel's first `rows`: from its column of them, or from the header.
    fn abscissa(
        &self,
        column: usize,
        rows: usize,
        notes: &mut Recording,
    ) -> Result<Abscissa, FileError> {
        let own = self.names[..column].iter().rposition(|name| name == ABSCISSA).unwrap_or(0);
        let (written, line) = (self.tag("Delta_X", column), self.lines[0]);
        // A shared column holds the first channel's.
        let applies = written == self.tag("Delta_X", own + 1);
        if applies && !self.columns[own].is_blank() {
            let listed = (0..rows).map(|row| {
                let missing = || self.fault(self.lines[row], format!("`{ABSCISSA}` is empty"));
                self.columns[own].get(row).map(|at| at.re).ok_or_else(missing)
            });
            return listed.collect::<Result<_, _>>().map(Abscissa::Listed);
        }
        let start = number(self.tag("X0", column)).filter(|start| start.is_finite()).unwrap_or(0.0);
        let Some(step) = number(written).filter(|step| step.is_normal() && *step > 0.0) else {
            let cause = format!("`{}` has neither `{ABSCISSA}` nor `Delta_X`", self.names[column]);
            return Err(self
                .fault(line, cause)
                .help("`estimate.sample_rate_hz` gives the spacing"));
        };
        // LabVIEW writes six decimals, so 1/1024 s becomes 0.000977 s.
        let is_fixed = written.rsplit(['.', ',']).next().is_some_and(|end| end.len() == 6);
        let (share, rate) = (5e-7 / step, 1.0 / step);
        let is_round = (rate - rate.round()).abs() < 1e-6;
        if is_fixed && !written.contains('E') && share > HARMLESS_ROUNDING && !is_round {
            notes.note(format!(
                "`Delta_X` is rounded to {written}, so the frequencies may be off by {:.3} %; \
                 `estimate.sample_rate_hz` or `frequency_step` replaces it",
                100.0 * share
            ));
        }
        Ok(Abscissa::Even { start, step })
    }

    fn check_length(&self, column: usize, rows: usize, notes: &mut Recording) {
        match self.tag("Samples", column).parse::<usize>() {
            Ok(declared) if declared > rows => notes.note(format!(
                "`{}` has {rows} of its {declared} samples; the file may be cut short",
                self.names[column]
            )),
            Ok(declared @ 2..) if declared < rows => notes.note(format!(
                "{rows} samples, written in blocks of {declared}, are read as one record; if each \
                 block is a hit, set `segment: {declared}`, `overlap: 0` and `window: rectangular`"
            )),
            _ => {}
        }
    }

    fn add_signal(
        &mut self,
        column: usize,
        heading: Heading,
        recording: &mut Recording,
    ) -> Result<(), FileError> {
        let cells = std::mem::take(&mut self.columns[column]);
        let rows = cells.iter().take_while(Option::is_some).count();
        if cells.iter().skip(rows).any(|cell| cell.is_some()) {
            let (name, line) = (&heading.name, self.lines[rows]);
            recording
                .note(format!("the channel `{name}` has a gap on line {line} and is not used"));
            return Ok(());
        }
        self.check_length(column, rows, recording);
        let abscissa = match self.options.sample_rate_hz() {
            Some(rate) => Abscissa::Even { start: 0.0, step: 1.0 / rate },
            None => {
                match (self.tag("X_Unit_Label", column), self.abscissa(column, rows, recording)?) {
                    ("", abscissa) => abscissa,
                    (unit, abscissa) => {
                        let Some(Unit::Time(factor)) = Unit::parse(unit) else {
                            let error =
                                self.fault(self.lines[0], format!("`{unit}` is no unit of time"));
                            return Err(error.help("set `estimate.sample_rate_hz`"));
                        };
                        abscissa.times(factor)
                    }
                }
            }
        };
        let samples = Column { numbers: cells.iter().take(rows).collect(), ..Column::new(heading) };
        let mut table = self.table(vec![samples], Vec::new(), recording);
        table.add_signal(0, abscissa)?;
        *recording = table.recording;
        Ok(())
    }

    /// Over frequency, the channels' names are headings, such as `Magnitude` and `Phase`.
    fn add_spectra(
        &mut self,
        channels: &[usize],
        recording: &mut Recording,
    ) -> Result<(), FileError> {
        let (mut columns, rows) = (Vec::new(), self.lines.len());
        for &column in channels {
            self.check_length(column, rows, recording);
            if self.options.frequency_step.is_none() {
                let unit = Some(self.tag("X_Unit_Label", column)).filter(|unit| !unit.is_empty());
                let heading = Heading::parse(&format!("frequency [{}]", unit.unwrap_or("Hz")));
                let abscissa = self.abscissa(column, rows, recording)?;
                let numbers = (0..rows).map(|row| Some(abscissa.at(row).into())).collect();
                columns.push(Column { numbers, ..Column::new(heading) });
            }
            let (name, unit) = (&self.names[column], self.tag("Y_Unit_Label", column));
            let mut heading = Heading::parse(name);
            if !heading.has_unit() && !unit.is_empty() {
                heading = Heading::parse(&format!("{name} [{unit}]"));
            }
            // `Frequency Response (Phase)` is no column of frequencies.
            heading.role = heading.role.filter(|&role| !Role::is_abscissa(role));
            let numbers = std::mem::take(&mut self.columns[column]);
            columns.push(Column { numbers, ..Column::new(heading) });
        }
        if !columns.is_empty() {
            *recording = self.table(columns, self.lines.clone(), recording).into_recording()?;
        }
        Ok(())
    }

    fn table(
        &self,
        columns: Vec<Column>,
        lines: Vec<usize>,
        recording: &mut Recording,
    ) -> Table<'a> {
        let recording = std::mem::take(recording);
        Table { file: self.file, options: self.options, columns, lines, recording }
    }
}
