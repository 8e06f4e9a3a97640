//! Vector fitting (Gustavsen and Semlyen, 1999) of one solve, in relative error.
//!
//! Given poles, σ·y is fitted in the modal form by linear least squares, where σ = 1 + Σᵢ (aᵢ +
//! i·w·bᵢ)/(λᵢ − t + i·w·cᵢ) is unknown too. The zeros of σ are the next poles. One QR
//! factorisation per channel removes that channel's own coefficients, so the cost is linear in the
//! channels.

use frfit_core::Complex64;
use frfit_core::ndarray::{Array1, Array2, ArrayView1, Axis, s};
use frfit_numerics::linalg::{complex, real};

use rayon::prelude::*;

use super::modes::{Channel, Form, Layout, Modes, Pole};

/// Relative to columns of unit length; keeps a pole that the data cannot see where it is.
const RIDGE: f64 = 1e-13;
/// The relative move of the poles at which they count as settled.
const SETTLED: f64 = 1e-11;
/// The lines per channel that place the poles: so many per pole, and at least so many.
const LINES_PER_POLE: usize = 8;
const LEAST_LINES: usize = 200;

/// One solve's responses, to be fitted in one form.
#[derive(Clone, Copy)]
pub(super) struct Curves<'a> {
    pub(super) layout: &'a Layout,
    pub(super) responses: ArrayView1<'a, Complex64>,
    pub(super) form: Form,
}

/// Least squares on columns scaled to unit length. The last column is the right-hand side.
fn solve_scaled(mut system: Array2<f64>) -> Array1<f64> {
    let unknowns = system.ncols() - 1;
    let lengths =
        system.slice(s![.., ..unknowns]).pow2().sum_axis(Axis(0)).sqrt() + f64::MIN_POSITIVE;
    let (mut matrix, side) = system.view_mut().split_at(Axis(1), unknowns);
    matrix /= &lengths;
    real::least_squares(matrix.view(), side.view(), RIDGE).remove_axis(Axis(1)) / lengths
}

impl Curves<'_> {
    /// Two rows per observation: the terms over y, then minus the first `moving` terms, then 1.
    fn system(&self, channel: &Channel, poles: &[Pole], moving: usize) -> Array2<f64> {
        let own = 2 * (poles.len() + self.form.powers);
        let width = own + 2 * moving + 1;
        let stride = if moving > 0 {
            channel.points.len() / LEAST_LINES.max(LINES_PER_POLE * moving)
        } else {
            1
        };
        let points = channel.points.iter().step_by(stride.max(1));
        let mut system = Array2::zeros(((2 * points.len()).max(width), width));
        for (row, &(position, line)) in points.enumerate() {
            let t = self.layout.lines[line];
            let weight = self.layout.factors[line].fdiv(self.responses[position]);
            let quadrature = Complex64::new(0.0, self.form.w(t));
            let mut put = |column: usize, value: Complex64| {
                for (column, value) in [(column, value), (column + 1, value * quadrature)] {
                    (system[[2 * row, column]], system[[2 * row + 1, column]]) =
                        (value.re, value.im);
                }
            };
            for (i, term) in self.form.terms(poles, t).enumerate() {
                put(2 * i, term * weight);
                if i < moving {
                    put(own + 2 * i, -term);
                }
            }
            system[[2 * row, width - 1]] = 1.0;
        }
        system
    }

    /// The zeros of σ, with stable damping.
    fn relocate(&self, poles: &[Pole]) -> Option<Vec<Pole>> {
        let own = 2 * (poles.len() + self.form.powers);
        let mut shared = Array2::zeros((0, 2 * poles.len() + 1));
        let factor =
            |channel| real::triangular_factor(self.system(channel, poles, poles.len()).view());
        for factor in self.layout.channels.par_iter().map(factor).collect::<Vec<_>>() {
            shared.append(Axis(0), factor.slice(s![own.., own..])).ok()?;
        }
        let sigma = solve_scaled(shared);
        let mut zeros = if self.form.viscous {
            viscous_zeros(poles, &sigma)
        } else {
            structural_zeros(poles, &sigma)
        }?;
        zeros
            .iter_mut()
            .for_each(|pole| pole.damping = pole.damping.abs().max(1e-14 * pole.eigenvalue.abs()));
        zeros.sort_by(|a, b| a.eigenvalue.total_cmp(&b.eigenvalue));
        (zeros.len() == poles.len()).then_some(zeros)
    }

    /// The modes that are reached from `poles` in at most `iterations` steps.
    pub(super) fn fit(&self, mut poles: Vec<Pole>, iterations: usize) -> Modes {
        for _ in 0..iterations {
            let Some(moved) = self.relocate(&poles) else { break };
            let close = |(a, b): (&Pole, &Pole)| {
                (a.eigenvalue - b.eigenvalue).hypot(a.damping - b.damping)
                    < SETTLED * a.eigenvalue.abs()
            };
            let settled = poles.iter().zip(&moved).all(close);
            poles = moved;
            if settled {
                break;
            }
        }
        let mut coefficients =
            Array2::zeros((self.layout.channels.len(), 2 * (poles.len() + self.form.powers)));
        for (channel, mut row) in self.layout.channels.iter().zip(coefficients.rows_mut()) {
            row.assign(&solve_scaled(self.system(channel, &poles, 0)));
        }
        Modes { poles, coefficients }
    }

    /// The squared relative error of `modes`, summed over the channels at each line.
    pub(super) fn errors(&self, modes: &Modes) -> Array1<f64> {
        let mut fitted = Array1::zeros(self.layout.observations);
        modes.synthesize(self.form, self.layout, fitted.view_mut());
        let mut errors = Array1::zeros(self.layout.lines.len());
        for &(position, line) in self.layout.channels.iter().flat_map(|channel| &channel.points) {
            // `min` also takes the place of NaN.
            errors[line] +=
                (fitted[position].fdiv(self.responses[position]) - 1.0).norm_sqr().min(1e6);
        }
        errors
    }

    /// The root mean square of the relative error of `modes`.
    pub(super) fn error(&self, modes: &Modes) -> f64 {
        (self.errors(modes).sum() / self.layout.observations as f64).sqrt()
    }
}

/// In t, σ has simple poles at λ + ic, and its zeros are the eigenvalues of diag(λ + ic) + 1·(a +
/// ib)ᵀ.
fn structural_zeros(poles: &[Pole], sigma: &Array1<f64>) -> Option<Vec<Pole>> {
    let matrix = Array2::from_shape_fn((poles.len(), poles.len()), |(i, j)| {
        let own = if i == j {
            Complex64::new(poles[i].eigenvalue, poles[i].damping)
        } else {
            Complex64::ZERO
        };
        own + Complex64::new(sigma[2 * j], sigma[2 * j + 1])
    });
    let zeros = complex::eigenvalues(matrix.view())?;
    Some(zeros.into_iter().map(|zero| Pole { eigenvalue: zero.re, damping: zero.im }).collect())
}

/// In s = i√t, the zeros are the eigenvalues of oscillators with σ − 1 as their feedback. A complex
/// pair is one pole, and so are two real zeros.
fn viscous_zeros(poles: &[Pole], sigma: &Array1<f64>) -> Option<Vec<Pole>> {
    let mut matrix = Array2::zeros((2 * poles.len(), 2 * poles.len()));
    for (i, pole) in poles.iter().enumerate() {
        matrix[[2 * i, 2 * i + 1]] = 1.0;
        matrix.row_mut(2 * i + 1).assign(&-sigma);
        matrix[[2 * i + 1, 2 * i]] -= pole.eigenvalue;
        matrix[[2 * i + 1, 2 * i + 1]] -= pole.damping;
    }
    let zeros = real::eigenvalues(matrix.view())?;
    let mut reals: Vec<f64> =
        zeros.iter().filter(|zero| zero.im == 0.0).map(|zero| zero.re).collect();
    reals.sort_by(f64::total_cmp);
    let pairs = zeros
        .iter()
        .filter(|zero| zero.im > 0.0)
        .map(|zero| Pole { eigenvalue: zero.norm_sqr(), damping: -2.0 * zero.re });
    Some(
        pairs
            .chain(
                reals
                    .chunks_exact(2)
                    .map(|two| Pole { eigenvalue: two[0] * two[1], damping: -two[0] - two[1] }),
            )
            .collect(),
    )
}
