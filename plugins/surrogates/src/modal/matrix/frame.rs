//! One solve as a small structure: its modes, and how they lie in the basis that all solves share.

use frfit_core::ndarray::{Array1, Array2, ArrayView1, Axis, concatenate, s};
use frfit_core::{Complex64, Label, Modes};
use frfit_modal::ModeErrors;
use frfit_numerics::linalg::complex;
use serde::{Deserialize, Serialize};

use crate::modal::modes::Layout;

/// A mode that a solve does not show, and that is expected within this much ln t of the band's end,
/// has left the band; it is then at least the second figure beyond it.
const NEAR_EDGE: f64 = 0.35;
const BEYOND_EDGE: f64 = 0.03;

/// A pole beyond the band that is known to this share is a mode, and not the sum of several.
const STABLE: f64 = 1e-4;
/// Two fits may err alike, so their difference understates the error.
const ERROR_MARGIN: f64 = 3.0;
/// A split rests on one small residue, which errs far more than a mode's residues do on average.
const SPLIT_MARGIN: f64 = 10.0;

/// Where the FRFs are observed. Poles and lines are in t = (f/f_max)².
pub(super) struct Stations {
    /// The response and the reference of each channel, as positions among the points.
    pub(super) ends: Vec<[usize; 2]>,
    /// −1 at the references and 1 elsewhere, or so at the responses if these are fewer. A shape may
    /// grow on one side as it shrinks on the other, which changes its *split*, and no residue between
    /// the sides.
    pub(super) sides: Array1<f64>,
    /// The channels within one side, such as a driving point. Only they determine the split.
    ties: Vec<usize>,
    /// ln t of the lowest line, and ω² of the highest.
    pub(super) bottom: f64,
    top: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Frame {
    /// The logarithm of each pole: ln t, and twice the damping ratio.
    #[serde(with = "frfit_core::stored::complex")]
    pub(super) log_poles: Array1<Complex64>,
    /// A row per mode and a column per point. A residue is the product of two entries.
    #[serde(with = "frfit_core::stored::complex")]
    pub(super) shapes: Array2<Complex64>,
    /// U, with Uᵀ·U = I: a column per mode.
    #[serde(with = "frfit_core::stored::complex")]
    pub(super) basis: Array2<Complex64>,
    pub(super) doubts: Vec<Doubt>,
    /// How far each mode has been moved from what was identified: ln of its split, ln of its pole, and
    /// its shape.
    #[serde(with = "frfit_core::stored::complex")]
    pub(super) shifts: Array2<Complex64>,
}

/// How well a solve shows a mode.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Doubt {
    /// The relative errors of the pole and of the shape.
    pub(super) pole: f64,
    pub(super) shape: f64,
}

impl Doubt {
    /// Of a mode that it does not show, whose values are imputed.
    pub(super) const MISSING: Self = Self { pole: f64::INFINITY, shape: f64::INFINITY };

    pub(super) fn is_missing(self) -> bool {
        self.pole.is_infinite()
    }
}

impl Stations {
    pub(super) fn new(layout: &Layout, top_hz: f64) -> Self {
        let mut points: Vec<&Label> = layout.channels.iter().flat_map(|each| &each.ends).collect();
        points.sort();
        points.dedup();
        let position = |label: &Label| points.partition_point(|&other| other < label);
        let ends =
            Vec::from_iter(layout.channels.iter().map(|each| each.ends.each_ref().map(position)));
        let is_at = |end: usize, point: usize| ends.iter().any(|ends| ends[end] == point);
        let count = |end: usize| (0..points.len()).filter(|&point| is_at(end, point)).count();
        let fewer = usize::from(count(1) <= count(0));
        let side = |point| if is_at(fewer, point) { -1.0 } else { 1.0 };
        Self {
            sides: (0..points.len()).map(side).collect(),
            ties: (0..ends.len()).filter(|&k| side(ends[k][0]) == side(ends[k][1])).collect(),
            ends,
            bottom: layout.lines[0].ln(),
            top: (std::f64::consts::TAU * top_hz).powi(2),
        }
    }

    pub(super) fn is_split_open(&self) -> bool {
        self.ties.is_empty()
    }

    /// The relative error of a mode's split, from the largest residue that determines it, with these
    /// `weights` of the points. At 1 nothing is known.
    pub(super) fn split_doubt(&self, frame: &Frame, mode: usize, weights: &Array1<f64>) -> f64 {
        let entry = |&at: &usize| frame.shapes[[mode, at]].norm() * weights[at];
        let residue = |&channel: &usize| self.ends[channel].iter().map(entry).product();
        let largest = self.ties.iter().map(residue).fold(0.0, f64::max);
        (SPLIT_MARGIN * frame.doubts[mode].shape / largest.sqrt()).min(1.0)
    }

    /// Whether a pole lies in the band, widened by `margin` in ln t.
    pub(super) fn has(&self, log_pole: Complex64, margin: f64) -> bool {
        (self.bottom - margin..margin).contains(&log_pole.re)
    }

    /// A row per mode, a column per channel.
    pub(super) fn residues(&self, shapes: &Array2<Complex64>) -> Array2<Complex64> {
        Array2::from_shape_fn((shapes.nrows(), self.ends.len()), |(mode, channel)| {
            self.ends[channel].iter().map(|&point| shapes[[mode, point]]).product()
        })
    }

    /// One mode's shape, from its largest residues. Where the split of a residue between its ends is
    /// open, it starts even.
    fn shape(&self, residues: ArrayView1<'_, Complex64>) -> Array1<Complex64> {
        let rank = |channel: usize| {
            (self.ends[channel][0] == self.ends[channel][1], residues[channel].norm_sqr())
        };
        let mut order = Vec::from_iter(0..self.ends.len());
        order.sort_by(|&a, &b| rank(b).0.cmp(&rank(a).0).then(rank(b).1.total_cmp(&rank(a).1)));
        let mut shape = vec![None::<Complex64>; self.sides.len()];
        loop {
            let with = |known: usize| {
                let count =
                    |channel: usize| self.ends[channel].iter().flat_map(|&at| shape[at]).count();
                order.iter().copied().find(|&channel| count(channel) == known)
            };
            let Some(channel) = with(1).or_else(|| with(0)) else { break };
            let ([a, b], residue) = (self.ends[channel], residues[channel]);
            match (shape[a], shape[b]) {
                (Some(known), _) => shape[b] = Some(residue.fdiv(known)),
                (_, Some(known)) => shape[a] = Some(residue.fdiv(known)),
                _ if a == b => shape[b] = Some(residue.sqrt()),
                _ => shape[b] = Some(residue.norm().sqrt().into()),
            }
        }
        shape
            .iter()
            .map(|value| value.filter(|value| value.is_finite()).unwrap_or_default())
            .collect()
    }

    /// The frame whose basis is the stable ones of `modes` themselves.
    pub(super) fn frame(&self, (modes, errors): (Modes, Vec<ModeErrors>)) -> Frame {
        let mut frame =
            Frame::new(Array1::zeros(0), Array2::zeros((0, self.sides.len())), Array2::eye(0));
        for (mode, errors) in errors.into_iter().enumerate() {
            let log_pole = (modes.pole(mode) / self.top).ln();
            if self.has(log_pole, 0.0) || errors.pole < STABLE {
                let [pole, shape] =
                    [errors.pole, errors.residues].map(|error| (ERROR_MARGIN * error).min(1.0));
                let residues = &modes.residues.row(mode) / self.top;
                frame.push(log_pole, self.shape(residues.view()).view(), Doubt { pole, shape });
            }
        }
        frame
    }

    /// By rising frequency.
    pub(super) fn modes(&self, log_poles: &Array1<Complex64>, shapes: &Array2<Complex64>) -> Modes {
        let poles = Vec::from_iter(log_poles.iter().map(|log| log.exp() * self.top));
        let mut order = Vec::from_iter(0..poles.len());
        order.sort_by(|&a, &b| log_poles[a].re.total_cmp(&log_poles[b].re));
        Modes::from_poles(&poles, self.residues(shapes) * self.top).select(&order)
    }
}

impl Frame {
    pub(super) fn new(
        log_poles: Array1<Complex64>,
        shapes: Array2<Complex64>,
        basis: Array2<Complex64>,
    ) -> Self {
        let shifts = Array2::zeros((shapes.nrows(), 2 + shapes.ncols()));
        Self { doubts: vec![Doubt::default(); log_poles.len()], log_poles, shapes, basis, shifts }
    }

    /// Changes the logarithm of a mode's split.
    pub(super) fn resplit(&mut self, stations: &Stations, mode: usize, by: Complex64) {
        let factors = [(-by).exp(), by.exp()];
        let scale = |value: &mut Complex64, side: &f64| *value *= factors[usize::from(*side > 0.0)];
        self.shapes.row_mut(mode).zip_mut_with(&stations.sides, scale);
        self.shifts[[mode, 0]] += by;
    }

    pub(super) fn size(&self) -> usize {
        self.log_poles.len()
    }

    /// Its matrices side by side: A = U·diag(ln p)·Uᵀ, then C = U·Φ.
    pub(super) fn matrices(&self) -> Array2<Complex64> {
        let own = concatenate![Axis(1), (&self.basis * &self.log_poles).t(), self.shapes];
        complex::product(self.basis.view(), own.view())
    }

    /// With one more mode, which is coupled to none.
    pub(super) fn push(
        &mut self,
        log_pole: Complex64,
        shape: ArrayView1<'_, Complex64>,
        doubt: Doubt,
    ) {
        let size = self.size();
        let mut basis = Array2::eye(size + 1);
        basis.slice_mut(s![..size, ..size]).assign(&self.basis);
        self.basis = basis;
        self.log_poles = self.log_poles.iter().copied().chain([log_pole]).collect();
        self.shapes.push_row(shape).expect("each shape has every point");
        self.doubts.push(doubt);
        self.shifts
            .push_row(Array1::zeros(2 + shape.len()).view())
            .expect("each shape has every point");
    }

    /// Keeps the missing modes from adding a resonance that the solve does not have.
    pub(super) fn confine(&mut self, stations: &Stations) {
        for mode in (0..self.doubts.len()).filter(|&mode| self.doubts[mode].is_missing()) {
            let pole = &mut self.log_poles[mode];
            pole.im = pole.im.abs();
            if pole.re > -NEAR_EDGE {
                pole.re = pole.re.max(BEYOND_EDGE);
            } else if pole.re < stations.bottom + NEAR_EDGE {
                pole.re = pole.re.min(stations.bottom - BEYOND_EDGE);
            } else {
                // The force, or the only sensor, is at a node.
                let silence = |value: &mut Complex64, side: &f64| *value *= side.max(0.0);
                self.shapes.row_mut(mode).zip_mut_with(&stations.sides, silence);
            }
        }
    }
}
