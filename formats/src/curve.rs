//! What every reader of measurements gives: curves, and notes on what it assumed or left out.

use frfit_core::{Complex64, FrfKind, Label, Observation};

use crate::Row;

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

    /// The number of points.
    pub fn points(&self) -> usize {
        self.real.len()
    }

    /// The frequency or the time of a point.
    pub fn abscissa(&self, point: usize) -> f64 {
        match &self.abscissa {
            Abscissa::Even { start, step } => start + point as f64 * step,
            Abscissa::Listed(list) => list[point],
        }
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
        let mut rows: Vec<Row> = rows.collect();
        rows.sort_by_key(|row| row.line);
        Box::new(rows.into_iter())
    }
}
