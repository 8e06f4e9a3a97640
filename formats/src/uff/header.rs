//! The eleven records that open a dataset 58, and what they say about its function.

use std::io::BufRead;

use frfit_core::{FrfKind, Label};

use super::Source;
use crate::curve::Abscissa;
use crate::units::{Unit, agreed_kind, kind_named};
use crate::{Content, Curve, FileError, FrequencyUnit, ReadOptions, Recording, fortran_numbers};

const MOST_POINTS: f64 = 250e6;
const AXES: [&str; 7] = ["", "X", "Y", "Z", "RX", "RY", "RZ"];

/// Dataset 164: a value in the file is its value in SI units times these.
#[derive(Clone, Copy)]
pub(super) struct UnitSystem {
    pub(super) length: f64,
    pub(super) force: f64,
}

/// The characters of `line` in the columns from `start`, counted from 0.
fn field(line: &str, start: usize, width: usize) -> String {
    line.chars().skip(start).take(width).collect::<String>().trim().to_owned()
}

/// A response or a reference in record 6.
struct Point {
    entity: String,
    node: i64,
    direction: i8,
}

impl Point {
    fn new(entity: &str, node: &str, direction: &str) -> Option<Self> {
        let direction = direction.parse().ok().filter(|code| (-6..=6).contains(code))?;
        Some(Self { entity: entity.to_owned(), node: node.parse().ok()?, direction })
    }

    /// The function type, the response and the reference.
    fn both(line: &str) -> Option<(i64, Self, Self)> {
        let at = |start: usize| {
            let node = field(line, start + 11, 10);
            let direction = field(line, start + 21, 4);
            Self::new(&field(line, start, 11), &node, &direction)
        };
        let words: Vec<&str> = line.split_whitespace().collect();
        let (response, reference) = match words[..] {
            [_, _, _, _, a, b, c, d, e, f] => Self::new(a, b, c).zip(Self::new(d, e, f)),
            _ => None,
        }
        .or_else(|| at(30).zip(at(55)))?;
        Some((field(line, 0, 5).parse().or(words.first()?.parse()).ok()?, response, reference))
    }

    fn label(&self, default: Option<&Label>) -> Label {
        let axis = AXES[usize::from(self.direction.unsigned_abs())];
        let named = !self.entity.is_empty() && !self.entity.eq_ignore_ascii_case("none");
        match (self.node, default) {
            (0, _) if named => format!("{} {axis}", self.entity).trim_end().into(),
            (0, Some(default)) => default.clone(),
            (node, _) => format!("{node}{axis}").as_str().into(),
        }
    }

    fn is_rotation(&self) -> bool {
        self.direction.abs() > 3
    }
}

/// One of the records 8 to 10.
struct Axis {
    data_type: i64,
    label: String,
    unit_text: String,
    unit: Option<Unit>,
}

impl Axis {
    fn new(line: &str) -> Option<Self> {
        let unit_text = field(line, 46, 34);
        let data_type = line.split_whitespace().next()?.parse().ok()?;
        Some(Self {
            data_type,
            label: field(line, 25, 21),
            unit: Unit::parse(&unit_text),
            unit_text,
        })
    }

    fn motion(&self) -> Option<FrfKind> {
        match self.data_type {
            8 => Some(FrfKind::Receptance),
            11 => Some(FrfKind::Mobility),
            12 => Some(FrfKind::Accelerance),
            _ => None,
        }
    }

    fn is_force(&self) -> bool {
        matches!(self.data_type, 9 | 13) || matches!(self.unit, Some(Unit::Force(_)))
    }

    /// The factor to SI units: by the unit's label or else by dataset 164.
    fn si_factor(&self, as_force: bool, point: &Point, system: Option<UnitSystem>) -> f64 {
        if let Some(Unit::Force(factor) | Unit::Motion(_, factor)) = self.unit {
            return factor;
        }
        let Some(UnitSystem { length, force }) = system else { return 1.0 };
        match (as_force, point.is_rotation()) {
            (true, true) => 1.0 / (force * length),
            (true, false) => 1.0 / force,
            (false, true) => 1.0,
            (false, false) => 1.0 / length,
        }
    }
}

pub(super) struct Header {
    pub(super) points: usize,
    pub(super) complex: bool,
    pub(super) double: bool,
    /// The first abscissa and the step, if the spacing is even.
    pub(super) even: Option<(f64, f64)>,
    function_type: i64,
    response: Point,
    reference: Point,
    abscissa: Axis,
    numerator: Axis,
    denominator: Axis,
}

impl Header {
    pub(super) fn read(source: &mut Source<impl BufRead>) -> Result<Self, FileError> {
        // Free text, which may look like a delimiter.
        (0..5).try_for_each(|_| source.advance_in_dataset())?;
        let (function_type, response, reference) =
            Point::both(&source.next_text()?).ok_or_else(|| {
                source.fault("expected record 6: function type, nodes and directions")
            })?;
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
            Axis::new(&source.next_text()?)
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
        if let Some((start, step)) = self.even {
            curve.abscissa = Abscissa::Even { start: start * factor, step: step * factor };
        }
        if matches!(curve.content, Content::Frf | Content::Time) {
            self.describe(&mut curve, system, notes);
        }
        Ok((curve, factor))
    }

    /// Sets the kind and the factor to SI units.
    fn describe(&self, curve: &mut Curve, system: Option<UnitSystem>, notes: &mut Recording) {
        let Self { numerator, denominator, response, reference, .. } = self;
        let by_unit = match numerator.unit {
            Some(Unit::Motion(kind, _) | Unit::Frf(kind, _)) => Some(kind),
            _ => None,
        };
        let by_label = numerator.label.split_whitespace().find_map(kind_named);
        curve.kind = agreed_kind([numerator.motion(), by_label, by_unit]).unwrap_or_else(|note| {
            notes.note(note);
            None
        });
        curve.si_factor = numerator.si_factor(numerator.is_force(), response, system);
        if curve.content == Content::Time {
            return;
        }
        curve.si_factor /= denominator.si_factor(true, reference, system);
        if let Some(Unit::Frf(_, factor)) = numerator.unit {
            curve.si_factor = factor;
        }
        let over_motion =
            denominator.motion().is_some() || matches!(denominator.unit, Some(Unit::Motion(..)));
        if numerator.is_force() || over_motion {
            notes.note("an FRF is not a motion over a force, so it has no kind");
            (curve.kind, curve.si_factor) = (None, 1.0);
        }
        if !self.complex {
            notes.note("an FRF is stored as real numbers, so it has no phase");
        }
        for axis in [numerator, denominator] {
            if axis.unit.is_none() && !["", "NONE"].contains(&&*axis.unit_text.to_uppercase()) {
                notes
                    .note(format!("the unit `{}` is unknown; `scale` converts it", axis.unit_text));
            }
        }
    }
}
