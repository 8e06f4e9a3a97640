//! The eleven records that open a dataset 58, and what they say about its function.

use std::io::BufRead;

use super::Source;
use super::axes::{Axis, UnitSystem, describe};
use super::field;
use super::points::Point;
use crate::curve::Abscissa;
use crate::units::{Nature, Unit};
use crate::{Content, Curve, FileError, FrequencyUnit, ReadOptions, Recording, fortran_numbers};

const MOST_POINTS: f64 = 250e6;
/// The function type of a transmissibility.
const TRANSMISSIBILITY: i64 = 5;

pub(super) struct Header {
    pub(super) points: usize,
    pub(super) complex: bool,
    pub(super) double: bool,
    /// The first abscissa and the step, if the spacing is even.
    pub(super) even: Option<(f64, f64)>,
    function_type: i64,
    pub(super) response: Point,
    pub(super) reference: Point,
    abscissa: Axis,
    numerator: Axis,
    denominator: Axis,
}

impl Header {
    pub(super) fn read(source: &mut Source<impl BufRead>) -> Result<Self, FileError> {
        // Free text, which may look like a delimiter.
        (0..5).try_for_each(|_| source.advance_in_dataset())?;
        let line = source.next_text()?;
        let (function_type, response, reference) = Point::both(&line, |start, width| {
            source.bytes(start, width)
        })
        .ok_or_else(|| source.fault("expected record 6: function type, nodes and directions"))?;
        let line = source.next_text()?;
        let in_columns = || {
            let fields = [(0, 10), (10, 10), (20, 10), (30, 13), (43, 13)].into_iter();
            fields
                .map(|(start, width)| crate::fortran_number(&field(&line, start, width)))
                .collect()
        };
        let numbers: Option<Vec<f64>> = fortran_numbers(&line).take(5).map(Result::ok).collect();
        let Some(&[form, points, spacing, start, step]) = numbers.or_else(in_columns).as_deref()
        else {
            return Err(source.fault("expected record 7: data type, length, spacing, start, step"));
        };
        let even = (spacing == 1.0).then_some((start, step));
        let cause = if ![2.0, 4.0, 5.0, 6.0].contains(&form) {
            Some(format!("the ordinate's data type is {form}, not 2, 4, 5 or 6"))
        } else if points < 0.0 || points.fract() != 0.0 {
            Some(format!("{points} is no number of values"))
        } else if points > MOST_POINTS {
            Some(format!("the record declares {points} values; the limit is {MOST_POINTS}"))
        } else if even.is_none() && spacing != 0.0 {
            Some(format!("the spacing is {spacing}, not 0 (uneven) or 1 (even)"))
        } else if even.is_some() && points > 1.0 && !(step > 0.0 && (start + step).is_finite()) {
            Some(format!("the abscissa cannot start at {start} with a step of {step}"))
        } else {
            None
        };
        if let Some(cause) = cause {
            return Err(source.fault(cause));
        }
        let mut axis = || {
            let line = source.next_text()?;
            Axis::new(&line, |start, width| source.bytes(start, width))
                .ok_or_else(|| source.fault("expected the data type and the unit of an axis"))
        };
        let (abscissa, numerator, denominator, _) = (axis()?, axis()?, axis()?, axis()?);
        Ok(Self {
            points: points as usize,
            complex: form >= 5.0,
            double: form == 4.0 || form == 6.0,
            even,
            function_type,
            response,
            reference,
            abscissa,
            numerator,
            denominator,
        })
    }

    fn content(&self) -> Content {
        let over_frequency = !matches!(self.abscissa.data_type, 17 | 19 | 20);
        match self.function_type {
            1 => Content::Time,
            4 if over_frequency => Content::Frf,
            6 | 26 if over_frequency => Content::Coherence,
            _ => Content::Other,
        }
    }

    /// −1 if the values are to be reversed, so that they hold for the positive directions.
    pub(super) fn sign(&self) -> f64 {
        let reversed = match self.content() {
            Content::Frf => (self.response.direction < 0) != (self.reference.direction < 0),
            Content::Time => self.response.direction < 0,
            _ => false,
        };
        if reversed { -1.0 } else { 1.0 }
    }

    /// A curve without values, and the factor from its abscissa to Hz or seconds.
    pub(super) fn curve(
        &self,
        system: Option<UnitSystem>,
        options: &ReadOptions,
        notes: &mut Recording,
    ) -> Result<(Curve, f64), String> {
        let mut curve = Curve::new(
            self.content(),
            self.response.label(options.response.as_ref()),
            self.reference.label(options.reference.as_ref()),
        );
        let factor = match (curve.content, self.abscissa.unit, options.frequency_unit) {
            (Content::Time, Some(Unit::Time(factor)), _) => factor,
            (Content::Time | Content::Other, ..) => 1.0,
            (_, Some(Unit::Frequency(stated)), Some(given)) if stated != given => {
                let unit = &self.abscissa.unit_text;
                return Err(format!("`frequency_unit` contradicts the record's unit, {unit}"));
            }
            (_, Some(Unit::Frequency(stated)), _) => stated.to_hz(1.0),
            (_, _, given) => given.unwrap_or(FrequencyUnit::Hz).to_hz(1.0),
        };
        let factor = factor * self.abscissa.factor;
        if let Some((start, step)) = self.even {
            curve.abscissa = Abscissa::Even { start, step }.times(factor);
        }
        if matches!(curve.content, Content::Frf | Content::Time) {
            let axes = [(&self.numerator, &self.response), (&self.denominator, &self.reference)];
            describe(&mut curve, axes, system, notes);
        } else if self.function_type == TRANSMISSIBILITY {
            curve.nature = Some(Nature::Foreign("a transmissibility".into()));
        }
        if curve.content == Content::Frf && !self.complex {
            notes.note("an FRF is stored as real numbers, so it has no phase");
        }
        Ok((curve, factor))
    }
}
