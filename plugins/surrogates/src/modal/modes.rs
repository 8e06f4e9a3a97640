//! The modal form of one solve's FRFs. With t = (f/f_max)², each channel's receptance is
//!
//! ```text
//! Σᵢ (Rᵢ + i·w·Sᵢ)/(λᵢ − t + i·w·cᵢ)  +  Σₖ (Aₖ + i·w·Bₖ)·tᵏ
//! ```
//!
//! where w = 1 for structural damping and √t for viscous damping. The poles (λ, c) are common to
//! all channels. The powers of t stand for modes below and above the band.

use frfit_core::ndarray::{Array2, ArrayViewMut1};
use frfit_core::{Complex64, FrfKind, Label, Measurements, Observation};

/// The powers of t, in the order in which they are added.
const POWERS: [i32; 4] = [0, -1, 1, 2];

/// The observations as channels on common frequency lines.
pub(super) struct Layout {
    /// The t of each line.
    pub(super) lines: Vec<f64>,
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
            channels: Observation::channels(observations).into_iter().map(channel).collect(),
            factors: hz
                .iter()
                .map(|&hz| FrfKind::Receptance.factor_to(measurements.kind(), hz))
                .collect(),
            observations: observations.len(),
        }
    }
}

/// Which terms there are besides the modes, and how damping depends on frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Form {
    pub(super) viscous: bool,
    /// How many of [`POWERS`].
    pub(super) powers: usize,
}

#[derive(Clone, Copy, Debug)]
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

#[derive(Clone, Debug)]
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
        let count = self.poles.len() + form.powers;
        let mut terms = Vec::with_capacity(count * layout.lines.len());
        layout.lines.iter().for_each(|&t| terms.extend(form.terms(&self.poles, t)));
        let slopes: Vec<f64> = layout.lines.iter().map(|&t| form.w(t)).collect();
        for (channel, coefficients) in layout.channels.iter().zip(self.coefficients.rows()) {
            let coefficients = coefficients.to_slice().expect("coefficients are row-major");
            for &(position, line) in &channel.points {
                let (mut in_phase, mut quadrature) = (Complex64::ZERO, Complex64::ZERO);
                for (term, pair) in
                    terms[line * count..][..count].iter().zip(coefficients.chunks_exact(2))
                {
                    in_phase += term * pair[0];
                    quadrature += term * pair[1];
                }
                out[position] = layout.factors[line]
                    * (in_phase + Complex64::new(0.0, slopes[line]) * quadrature);
            }
        }
    }
}
