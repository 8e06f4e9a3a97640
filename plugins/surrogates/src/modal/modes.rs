//! The modal form of one solve's FRFs. With t = (f/f_max)², each channel's receptance is
//!
//! ```text
//! Σᵢ (Rᵢ + i·w·Sᵢ)/(λᵢ − t + i·w·cᵢ)  +  Σₖ (Aₖ + i·w·Bₖ)·tᵏ
//! ```
//!
//! where w = 1 for structural damping and √t for viscous damping. The poles (λ, c) are common to
//! all channels. The powers of t stand for modes below and above the band.

use frfit_core::ndarray::{Array2, ArrayViewMut1};
use frfit_core::{Complex64, FrfKind, Label, Measurements, Observation, Training};
use frfit_numerics::linalg::real;
use serde::{Deserialize, Serialize};

/// The powers of t, in the order in which they are added.
const POWERS: [i32; 4] = [0, -1, 1, 2];

/// The observations times the square of the modes at which fitting them takes about a second.
const MOST_WORK: usize = 50_000;

/// The observations as channels on common frequency lines.
pub(super) struct Layout {
    /// The t of each line.
    pub(super) lines: Vec<f64>,
    /// Its w in each form.
    roots: Vec<f64>,
    ones: Vec<f64>,
    pub(super) channels: Vec<Channel>,
    /// For each line, the factor from the receptance to the measured kind.
    pub(super) factors: Vec<Complex64>,
    pub(super) observations: usize,
}

pub(super) struct Channel {
    /// Each observation's position, and its line.
    pub(super) points: Vec<(usize, usize)>,
    /// The response and the reference.
    pub(super) ends: [Label; 2],
}

impl Layout {
    pub(super) fn new(measurements: &Measurements) -> Self {
        let observations = measurements.observations();
        let hz: Vec<f64> = Observation::lines(observations).into_iter().map(|(hz, _)| hz).collect();
        let line = |position: usize| {
            (position, hz.partition_point(|&hz| hz < observations[position].frequency_hz))
        };
        let channel = |positions: Vec<usize>| Channel {
            ends: [
                observations[positions[0]].response.clone(),
                observations[positions[0]].reference.clone(),
            ],
            points: positions.into_iter().map(line).collect(),
        };
        Self {
            lines: hz.iter().map(|line| (line / hz[hz.len() - 1]).powi(2)).collect(),
            roots: hz.iter().map(|line| line / hz[hz.len() - 1]).collect(),
            ones: vec![1.0; hz.len()],
            channels: Observation::channels(observations).into_iter().map(channel).collect(),
            factors: hz
                .iter()
                .map(|&hz| FrfKind::Receptance.factor_to(measurements.kind(), hz))
                .collect(),
            observations: observations.len(),
        }
    }

    /// Whether following each mode by itself is too much work, by the first solve's peaks.
    pub(super) fn too_costly(&self, training: &Training<'_>) -> Option<String> {
        let peaks = |channel: &Channel| {
            let size = |k: usize| training.responses[[0, channel.points[k].0]].norm_sqr();
            (2..channel.points.len()).filter(|&k| size(k - 1) > size(k - 2).max(size(k))).count()
        };
        let (modes, count) = (self.channels.iter().map(peaks).max()?, self.observations);
        (count * modes * modes > MOST_WORK)
            .then(|| format!("{modes} resonances in {count} observations would take it too long"))
    }
}

/// Which terms there are besides the modes, and how damping depends on frequency.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Form {
    pub(super) viscous: bool,
    /// How many of [`POWERS`].
    pub(super) powers: usize,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Pole {
    /// λ: the squared natural frequency.
    pub(super) eigenvalue: f64,
    /// c.
    pub(super) damping: f64,
}

impl Form {
    pub(super) fn w(self, t: f64) -> f64 {
        if self.viscous { t.sqrt() } else { 1.0 }
    }

    /// The loss factor at resonance, which is twice the damping ratio.
    pub(super) fn loss_factor(self, pole: Pole) -> f64 {
        pole.damping * self.w(pole.eigenvalue) / pole.eigenvalue
    }

    pub(super) fn pole(self, eigenvalue: f64, loss_factor: f64) -> Pole {
        Pole { eigenvalue, damping: loss_factor * eigenvalue / self.w(eigenvalue) }
    }

    /// The function of each mode, then of each power, at `t`.
    pub(super) fn terms(self, poles: &[Pole], t: f64) -> impl Iterator<Item = Complex64> {
        let w = self.w(t);
        let modes = poles
            .iter()
            .map(move |pole| Complex64::new(pole.eigenvalue - t, w * pole.damping).inv());
        modes.chain(POWERS[..self.powers].iter().map(move |&power| t.powi(power).into()))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Modes {
    /// By rising frequency.
    pub(super) poles: Vec<Pole>,
    /// A row per channel: R and S of each mode, then A and B of each power.
    pub(super) coefficients: Array2<f64>,
}

impl Modes {
    /// Writes the response at each observation.
    pub(super) fn synthesize(
        &self,
        form: Form,
        layout: &Layout,
        mut out: ArrayViewMut1<'_, Complex64>,
    ) {
        // Two rows per term, for R and for S; the real parts at all lines, then the imaginary ones.
        let lines = layout.lines.len();
        let slopes = if form.viscous { &layout.roots } else { &layout.ones };
        let mut terms = Array2::zeros((self.coefficients.ncols(), 2 * lines));
        let rows =
            terms.as_slice_mut().expect("a new array is contiguous").chunks_exact_mut(4 * lines);
        for (index, rows) in rows.enumerate() {
            let (in_phase, quadrature) = rows.split_at_mut(2 * lines);
            let (re, im) = in_phase.split_at_mut(lines);
            let (turned_re, turned_im) = quadrature.split_at_mut(lines);
            match self.poles.get(index) {
                Some(pole) => {
                    for (((re, im), t), w) in
                        re.iter_mut().zip(&mut *im).zip(&layout.lines).zip(slopes)
                    {
                        let (a, b) = (pole.eigenvalue - t, w * pole.damping);
                        let scale = 1.0 / (a * a + b * b);
                        (*re, *im) = (a * scale, -b * scale);
                    }
                }
                None => re
                    .iter_mut()
                    .zip(&layout.lines)
                    .for_each(|(re, t)| *re = t.powi(POWERS[index - self.poles.len()])),
            }
            turned_re
                .iter_mut()
                .zip(&*im)
                .zip(slopes)
                .for_each(|((turned, im), w)| *turned = -w * im);
            turned_im
                .iter_mut()
                .zip(&*re)
                .zip(slopes)
                .for_each(|((turned, re), w)| *turned = w * re);
        }
        let sums = real::product(self.coefficients.view(), terms.view());
        let out = out.as_slice_mut().expect("responses are row-major");
        for (channel, sums) in layout.channels.iter().zip(sums.rows()) {
            let (re, im) = sums.to_slice().expect("products are row-major").split_at(lines);
            for &(position, line) in &channel.points {
                out[position] = layout.factors[line] * Complex64::new(re[line], im[line]);
            }
        }
    }
}
