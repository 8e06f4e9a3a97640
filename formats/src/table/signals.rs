//! Turns columns into time records.

use super::{Column, Heading, Role, Table};
use crate::curve::Abscissa;
use crate::units::Unit;
use crate::{Content, Curve, FileError};

impl Table<'_> {
    /// Takes the numbers out of a column.
    fn samples(&mut self, column: usize, unit: f64) -> Result<Vec<f64>, FileError> {
        let factor = unit * self.factor(column)?;
        let Column { heading, numbers, .. } = &self.columns[column];
        let faulty = numbers.iter().position(|number| number.is_none_or(|z| z.im != 0.0));
        if let Some(row) = faulty {
            return Err(self.row_fault(row, format!("`{}` lacks a real sample", heading.text)));
        }
        let mut samples = std::mem::take(&mut self.columns[column].numbers).into_real();
        samples.iter_mut().for_each(|sample| *sample *= factor);
        Ok(samples)
    }

    fn times(&mut self, column: usize) -> Result<Abscissa, FileError> {
        let Heading { unit, unknown_unit, text, .. } = &self.columns[column].heading;
        let factor = match (unit, unknown_unit) {
            (Some(Unit::Time(factor)), _) => *factor,
            (None, None) => {
                self.recording.note("the times have no unit and are taken as seconds");
                1.0
            }
            _ => {
                let error = self.fault(format!("`{text}` is not in s, ms or µs"));
                return Err(error.help("set `estimate.sample_rate_hz`"));
            }
        };
        Ok(Abscissa::Listed(self.samples(column, factor)?))
    }

    pub(super) fn add_signal(
        &mut self,
        column: usize,
        abscissa: Abscissa,
    ) -> Result<(), FileError> {
        let Heading { name, text, .. } = &self.columns[column].heading;
        let response = if name.is_empty() { text } else { name }.as_str().into();
        let template = self.described(Content::Time, [column; 2])?;
        let mut curve = Curve { response, real: self.samples(column, 1.0)?, abscissa, ..template };
        curve.settle(&mut self.recording);
        self.recording.curves.push(curve);
        Ok(())
    }

    pub(super) fn signals(&mut self) -> Result<(), FileError> {
        let is_time = |column: &Column| column.heading.role == Some(Role::Time);
        let first = self.columns.iter().position(is_time);
        let rate = self.options.sample_rate_hz();
        let mut abscissa = match (first, rate) {
            (_, Some(rate)) => Abscissa::Even { start: 0.0, step: 1.0 / rate },
            (Some(time), None) => self.times(time)?,
            (None, None) => {
                let error = self.fault("there is no column of times");
                return Err(error.help("name one `time`, or set `estimate.sample_rate_hz`"));
            }
        };
        if let (None, Err(gap)) = (first, self.check_gaps()) {
            let line = gap.line.unwrap_or(0);
            self.recording
                .note(format!("the samples are taken to go on without a gap at line {line}"));
        }
        for column in 0..self.columns.len() {
            if self.columns[column].heading.text.is_empty() {
                self.recording.note("a column without a heading is not used");
            } else if !is_time(&self.columns[column]) {
                self.add_signal(column, abscissa.clone())?;
            } else if Some(column) != first && rate.is_none() {
                // As with frequencies, a record has the nearest times to its left.
                abscissa = self.times(column)?;
            }
        }
        Ok(())
    }
}
