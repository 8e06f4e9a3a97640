//! The frequencies or times of a table that has no column of them.

use std::collections::HashMap;

use super::remarks::{Key, Remarks};
use super::{Column, Heading, Role, Table};
use crate::units::Unit;
use crate::{FileError, ReadOptions};

/// Refuses a spacing that no lines can have.
fn given_spacing(options: &ReadOptions) -> Result<Option<(f64, f64)>, &'static str> {
    match (options.frequency_start.unwrap_or(0.0), options.frequency_step) {
        (_, None) if options.frequency_start.is_some() => {
            Err("`frequency_start` needs `frequency_step`")
        }
        (_, None) => Ok(None),
        (start, Some(step)) if is_spacing(start, step) => Ok(Some((start, step))),
        _ => Err("`frequency_step` must be positive, and `frequency_start` not negative"),
    }
}

fn is_spacing(start: f64, step: f64) -> bool {
    step > 0.0 && start >= 0.0 && (start + step).is_finite()
}

impl Table<'_> {
    /// The heading of the first column of frequencies or times.
    fn abscissa(&self) -> Option<&Heading> {
        let is_force =
            |heading: &Heading| self.is_timed() && heading.text.eq_ignore_ascii_case("f");
        let mut headings = self.columns.iter().map(|column| &column.heading);
        headings.find(|heading| heading.role.is_some_and(Role::is_abscissa) && !is_force(heading))
    }

    /// Puts the lines that `frequency_step` and `frequency_start` give in front of the columns.
    pub(super) fn add_frequencies(&mut self) -> Result<(), FileError> {
        let given = given_spacing(self.options).map_err(|cause| self.fault(cause))?;
        let Some((start, step)) = given else { return Ok(()) };
        if self.options.estimate.is_some() {
            let error = self.fault("`frequency_step` does not apply to time records");
            return Err(error.help("`estimate.sample_rate_hz` gives their spacing"));
        }
        let is_unnamed_abscissa = |column: &&Column| {
            column.heading.text.is_empty() && column.numbers.first_complex().is_none()
        };
        let has_complex = self.columns.iter().any(|c| c.numbers.first_complex().is_some());
        let unnamed = self.columns.first().filter(is_unnamed_abscissa).filter(|_| has_complex);
        let own = self.abscissa().map(|heading| format!("the column `{}`", heading.text));
        if let Some(own) = own.or(unnamed.map(|_| "the first column, which is real".into())) {
            let error = self.fault(format!("`frequency_step` contradicts {own}"));
            return Err(error.help("leave out the key, or `skip` the column with `columns`"));
        }
        let text = if self.options.frequency_unit.is_some() { "frequency" } else { "frequency Hz" };
        self.add_abscissa(Heading::parse(text), start, step)
    }

    /// Takes the spacing from a line of the file, if there is no other source of it.
    pub(super) fn take_spacing(&mut self, remarks: &Remarks) -> Result<(), FileError> {
        let is_open = |column: &Column| {
            !column.heading.text.is_empty() || column.numbers.first_complex().is_some()
        };
        let rate = self.options.sample_rate_hz();
        let is_even = remarks.value(Key::Spacing).is_none_or(|spacing| {
            ["lin", "even", "equi"].iter().any(|word| spacing.to_lowercase().starts_with(word))
        });
        if self.abscissa().is_some() || rate.is_some() || !self.columns.first().is_some_and(is_open)
        {
            return Ok(());
        }
        let timed = self.is_timed();
        let general = remarks.measure(Key::AbscissaStep).map(|(step, unit)| {
            (
                step,
                if unit.is_empty() { remarks.value(Key::AbscissaUnit).unwrap_or("") } else { unit },
            )
        });
        let by_rate = || match remarks.measure(Key::SampleRate)? {
            (rate, "" | "S/s") => Some((1.0 / rate, "s")),
            (rate, unit) => match Unit::parse(unit)? {
                Unit::Frequency(unit) => Some((1.0 / unit.to_hz(rate), "s")),
                _ => None,
            },
        };
        let found =
            if timed { general.or_else(by_rate) } else { general.or(remarks.measure(Key::Step)) };
        let Some((step, unit)) = found.filter(|_| is_even) else { return Ok(()) };
        let unit = unit.trim_matches(['[', ']', '(', ')']);
        let heading =
            Heading::parse(&format!("{} [{unit}]", if timed { "time" } else { "frequency" }));
        // The key is the way out if the file's line is misunderstood.
        if self.options.frequency_step.is_some() {
            self.recording.note(format!("`frequency_step` replaces the file's {step} {unit}"));
            return Ok(());
        }
        let stated = remarks.measure(Key::Start).filter(|_| !timed);
        let start = match (stated.map(|(start, own)| (start, Unit::parse(own))), heading.unit) {
            (Some((start, Some(Unit::Frequency(own)))), Some(Unit::Frequency(unit))) => {
                own.to_hz(start) / unit.to_hz(1.0)
            }
            (start, _) => start.map_or(0.0, |(start, _)| start),
        };
        if !is_spacing(start, step) || timed != matches!(heading.unit, Some(Unit::Time(_))) {
            return Ok(());
        }
        self.recording.note(match timed {
            true => format!("the samples are {step} {unit} apart, as the file states"),
            false => format!(
                "the lines are {step} {unit} apart, as the file states, and {} at {start}; see \
                 `frequency_step`",
                if stated.is_some() { "start" } else { "are taken to start" }
            ),
        });
        self.add_abscissa(heading, start, step)
    }

    /// A row that is missing would shift all that follow. Some files leave every other line empty.
    pub(super) fn check_gaps(&self) -> Result<(), FileError> {
        let gaps = || self.lines.windows(2).map(|two| two[1] - two[0]);
        let usual = gaps().min();
        let Some(row) = gaps().position(|gap| Some(gap) != usual) else { return Ok(()) };
        let cause = "a row above this one may be missing, and would shift all that follow";
        Err(self.row_fault(row + 1, cause.into()).help("delete the lines between the rows"))
    }

    fn add_abscissa(&mut self, heading: Heading, start: f64, step: f64) -> Result<(), FileError> {
        let labelled = Vec::from_iter(self.columns.iter().filter(|c| !c.labels.is_empty()));
        if labelled.is_empty() {
            self.check_gaps()?;
        }
        // Each channel of a long table has its own count.
        let mut counts = HashMap::new();
        let rows = self.columns.iter().map(|column| column.numbers.len()).max().unwrap_or(0);
        let at = |row: usize| {
            let channel = Vec::from_iter(labelled.iter().map(|column| column.labels.get(row)));
            let count = counts.entry(channel).and_modify(|count| *count += 1.0).or_insert(0.0);
            Some((start + *count * step).into())
        };
        let column = Column { numbers: (0..rows).map(at).collect(), ..Column::new(heading) };
        self.columns.insert(0, column);
        Ok(())
    }
}
