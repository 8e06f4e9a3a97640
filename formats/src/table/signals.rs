//! Turns columns into time records.

use super::{Column, Heading, Role, Table};
use crate::curve::Abscissa;
use crate::units::Unit;
use crate::{Content, Curve, FileError};
use frfit_core::Complex64;

impl Table<'_> {
    pub(super) fn signals(&mut self) -> Result<(), FileError> {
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
