//! What every reader of measurements gives: curves, and notes on what it assumed or left out.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use frfit_core::{Complex64, FrfKind, Label, Observation};

use crate::Row;
use crate::units::{Nature, Quantity};

/// What a curve is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// A frequency response function, over Hz.
    Frf,
    /// The coherence of one, over Hz.
    Coherence,
    /// A signal, over seconds.
    Time,
    /// Anything else, such as a spectrum.
    Other,
}

/// An even spacing is not stored point by point, which would triple the size of a binary file.
#[derive(Clone, Debug)]
pub(crate) enum Abscissa {
    Even { start: f64, step: f64 },
    Listed(Vec<f64>),
}

impl Abscissa {
    pub(crate) fn at(&self, point: usize) -> f64 {
        match self {
            Self::Even { start, step } => start + point as f64 * step,
            Self::Listed(list) => list[point],
        }
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        match self {
            Self::Even { start, step } => Self::Even { start: start * factor, step: step * factor },
            Self::Listed(list) => Self::Listed(list.into_iter().map(|at| at * factor).collect()),
        }
    }
}

/// The values of one channel, in the file's units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Curve {
    /// What it is.
    pub content: Content,
    /// Where the response is taken.
    pub response: Label,
    /// Where the force acts.
    pub reference: Label,
    /// The kind, if the file states it beyond doubt.
    pub kind: Option<FrfKind>,
    /// The factor from the units that the file states to SI units.
    pub si_factor: f64,
    /// The coherence at each point; empty if there is none.
    pub coherence: Vec<f64>,
    /// The σ of a window exp(−σt) that its time records were multiplied by, in 1/s; otherwise 0.
    pub window_decay: f64,
    /// Of an FRF from time records: how many segments it averages, and Σ |F|² of them at each line.
    pub(crate) excitation: Option<(usize, std::sync::Arc<[f64]>)>,
    /// What the file says a function is, or was before it was inverted.
    pub(crate) nature: Option<Nature>,
    /// What the file says a time record is.
    pub(crate) quantity: Option<Quantity>,
    pub(crate) abscissa: Abscissa,
    pub(crate) real: Vec<f64>,
    /// Empty for real values.
    pub(crate) imag: Vec<f64>,
    /// Each point's line in a text table; otherwise empty.
    pub(crate) lines: Vec<usize>,
}

impl Curve {
    pub(crate) fn new(content: Content, response: Label, reference: Label) -> Self {
        Self {
            content,
            response,
            reference,
            kind: None,
            si_factor: 1.0,
            coherence: Vec::new(),
            window_decay: 0.0,
            excitation: None,
            nature: None,
            quantity: None,
            abscissa: Abscissa::Listed(Vec::new()),
            real: Vec::new(),
            imag: Vec::new(),
            lines: Vec::new(),
        }
    }

    pub(crate) fn push(&mut self, at: f64, value: Complex64) {
        if let Abscissa::Listed(list) = &mut self.abscissa {
            list.push(at);
        }
        self.real.push(value.re);
        self.imag.push(value.im);
    }

    /// Takes its kind from what the file states, and inverts a force over a motion. The values and
    /// `si_factor` are still those of the file.
    pub(crate) fn settle(&mut self, notes: &mut Recording) {
        match self.nature.clone() {
            Some(Nature::Frf(kind)) => self.kind = Some(kind),
            Some(stated @ Nature::Inverse(kind)) => {
                (self.kind, self.si_factor) = (Some(kind), 1.0 / self.si_factor);
                self.map(|_, value| value.finv());
                notes.note(format!("the file holds {stated}, which is inverted to give {kind}"));
            }
            Some(Nature::Foreign(name)) => {
                (self.kind, self.si_factor) = (None, 1.0);
                notes.note(format!("a curve is {name}, not a motion over a force"));
            }
            None => {}
        }
    }

    /// Marks an estimated FRF whose time records are not a motion and a force.
    pub(crate) fn check_records(&mut self, response: &Self, force: &Self, notes: &mut Recording) {
        self.nature = match Nature::of_ratio(response.quantity, force.quantity) {
            // The estimate is biased by noise in its divisor, so it is not inverted.
            Some(other @ (Nature::Inverse(_) | Nature::Foreign(_))) => {
                Some(Nature::Foreign(other.to_string()))
            }
            _ => return,
        };
        self.settle(notes);
    }

    /// What the file says this curve is, if that is no motion over a force, nor the inverse of one.
    pub fn foreign(&self) -> Option<&str> {
        if let Some(Nature::Foreign(name)) = &self.nature { Some(name) } else { None }
    }

    /// What the file holds, if the values are the inverse of that.
    pub fn inverse_of(&self) -> Option<String> {
        self.nature.as_ref().filter(|it| matches!(it, Nature::Inverse(_))).map(Nature::to_string)
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.real.len()
    }

    /// The frequency or the time of a point.
    pub fn abscissa(&self, point: usize) -> f64 {
        self.abscissa.at(point)
    }

    /// The value of a point.
    pub fn value(&self, point: usize) -> Complex64 {
        Complex64::new(self.real[point], self.imag.get(point).copied().unwrap_or(0.0))
    }

    /// Replaces each value by `change` of its abscissa and itself.
    pub fn map(&mut self, change: impl Fn(f64, Complex64) -> Complex64) {
        self.imag.resize(self.points(), 0.0);
        for point in 0..self.points() {
            let value = change(self.abscissa(point), self.value(point));
            (self.real[point], self.imag[point]) = (value.re, value.im);
        }
    }

    /// Keeps the points for which `keep` holds, and counts the others.
    pub fn retain(&mut self, keep: impl Fn(&Self, usize) -> bool) -> usize {
        fn picked<T: Copy>(values: &[T], points: &[usize]) -> Vec<T> {
            points.iter().filter_map(|&point| values.get(point).copied()).collect()
        }
        let kept: Vec<usize> = (0..self.points()).filter(|&point| keep(self, point)).collect();
        let dropped = self.points() - kept.len();
        if dropped > 0 {
            self.abscissa =
                Abscissa::Listed(kept.iter().map(|&point| self.abscissa(point)).collect());
            self.lines = picked(&self.lines, &kept);
            for values in [&mut self.real, &mut self.imag, &mut self.coherence] {
                *values = picked(values, &kept);
            }
        }
        dropped
    }

    fn row(&self, point: usize) -> Row {
        let (response, reference) = (self.response.clone(), self.reference.clone());
        Row {
            observation: Observation::new(self.abscissa(point), response, reference),
            value: self.value(point),
            line: self.lines.get(point).copied(),
        }
    }
}

/// The contents of a measurement file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Recording {
    /// The curves, in the file's order.
    pub curves: Vec<Curve>,
    /// What was assumed or left out, for the user to see.
    pub notes: Vec<String>,
    /// Whether the file has one value per line, with its channels in any order.
    pub(crate) long: bool,
    /// Whether a column's unit is from a line of text about its table.
    #[doc(hidden)]
    pub has_remarked_unit: bool,
}

impl Recording {
    /// Adds a note, unless it is there already.
    pub fn note(&mut self, note: impl Into<String>) {
        // The cap keeps a file with a fault in every record linear, and the screen readable.
        const MOST_NOTES: usize = 50;
        let note = if self.notes.len() < MOST_NOTES {
            note.into()
        } else {
            "further notes are left out".to_owned()
        };
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// All values: channel by channel or, if the file has one value per line, in its order.
    pub fn rows(&self) -> Box<dyn Iterator<Item = Row> + '_> {
        let rows =
            self.curves.iter().flat_map(|curve| (0..curve.points()).map(|point| curve.row(point)));
        if !self.long {
            return Box::new(rows);
        }
        // Each curve is in the file's order, so merging them needs no copy of the rows.
        let place = |curve: usize, point: usize| {
            let own = &self.curves[curve];
            (point < own.points()).then(|| Reverse((own.lines.get(point).copied(), curve, point)))
        };
        let mut next = BinaryHeap::from_iter((0..self.curves.len()).filter_map(|at| place(at, 0)));
        Box::new(std::iter::from_fn(move || {
            let Reverse((_, curve, point)) = next.pop()?;
            next.extend(place(curve, point + 1));
            Some(self.curves[curve].row(point))
        }))
    }
}
