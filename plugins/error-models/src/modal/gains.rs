//! The channels' gains that suit one model best.
//!
//! Each ln |g| is a part γ, common to all channels, plus an error of the channel's own. Both
//! have heavy tails, and a gain may be negative, so that a wrong unit or a reversed sensor shows as
//! what it is and does not drag the parameters along.

use frfit_core::ndarray::{Array1, ArrayView2, Axis};

use super::spread::Sigmas;
use super::student::{self, Group};

/// Minus the log-odds that a channel, or all of them, is reversed. It is more than their frequency
/// alone would give, as one wrong shape must not pass for a reversed sensor.
const REVERSAL_COST: f64 = 8.0;
/// The first estimate of a gain counts as 1 with this precision, which decides for a weak channel.
const FIRST_PRECISION: f64 = 9.0;
/// Of conjugate gradients. The matrix is diagonal but for a part of nearly rank one, so few do.
const MOST_ITERATIONS: usize = 5;
/// The largest change of ln |g| in one step, beyond which the linear model is of no use.
const LONGEST_STEP: f64 = 0.5;

pub(super) struct Gains {
    /// ln |g|, and γ.
    pub(super) logs: Array1<f64>,
    common: f64,
    /// 1 or −1.
    pub(super) signs: Array1<f64>,
}

/// The real parts of the residues, each over its scale, with a row per mode.
pub(super) struct Shapes<'a> {
    pub(super) measured: ArrayView2<'a, f64>,
    pub(super) model: ArrayView2<'a, f64>,
    /// Of each mode.
    pub(super) weights: &'a Array1<f64>,
}

impl Gains {
    /// From the channels' overall sizes, with a model that has no gains yet.
    pub(super) fn first(shapes: &Shapes<'_>) -> Self {
        let sum = |a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>| shapes.weights.dot(&(&a * &b));
        let [measured, model] = [shapes.measured, shapes.model].map(|part| sum(part, part));
        let logs = 0.5 * ((&measured + FIRST_PRECISION) / (&model + FIRST_PRECISION)).ln();
        let (products, modes) =
            (sum(shapes.measured, shapes.model) * logs.exp(), shapes.weights.sum());
        let signs = Array1::from_shape_fn(logs.len(), |c| {
            let squares = measured[c] + model[c] * (2.0 * logs[c]).exp();
            let cost = |sign: f64| {
                Group { squares: (squares - 2.0 * sign * products[c]).max(0.0), count: modes }
                    .cost()
            };
            if cost(-1.0) + REVERSAL_COST < cost(1.0) { -1.0 } else { 1.0 }
        });
        let mut sorted = logs.to_vec();
        sorted.sort_by(f64::total_cmp);
        let common = 0.5 * (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]);
        Self { logs, common, signs }
    }

    pub(super) fn values(&self) -> Array1<f64> {
        self.logs.exp() * &self.signs
    }

    /// One step of iteratively reweighted Gauss-Newton, with a model that has the present gains.
    /// `absorbed` is the share of an error along each mode's own shape that its factor takes up.
    pub(super) fn improve(&mut self, shapes: &Shapes<'_>, absorbed: &Array1<f64>, sigmas: Sigmas) {
        let precision =
            |error: f64, sigma: f64| Group::single(error / sigma).weight() / (sigma * sigma);
        let own = self.logs.mapv(|log| precision(log - self.common, sigmas.gain));
        let total = own.sum() + precision(self.common, sigmas.common_gain());
        let of_prior = |logs: &Array1<f64>| &own * &(logs - own.dot(logs) / total);

        let squares = shapes.model.pow2();
        let along = shapes.weights * absorbed / (squares.sum_axis(Axis(1)) + f64::MIN_POSITIVE);
        let diagonal = shapes.weights.dot(&squares);
        let times_matrix =
            |x: &Array1<f64>| &diagonal * x - (squares.dot(x) * &along).dot(&squares) + of_prior(x);
        let products = (&shapes.measured - &shapes.model) * shapes.model;
        let slope =
            shapes.weights.dot(&products) - (products.sum_axis(Axis(1)) * &along).dot(&squares);

        let step =
            conjugate_gradients(times_matrix, &(&diagonal + &own), slope - of_prior(&self.logs));
        self.logs += &step.clamp(-LONGEST_STEP, LONGEST_STEP);
        self.common = own.dot(&self.logs) / total;
    }

    /// Appends the residuals of their prior.
    pub(super) fn push_residuals(&self, sigmas: Sigmas, out: &mut Vec<f64>) {
        out.extend(
            self.logs.iter().map(|log| student::residual((log - self.common) / sigmas.gain)),
        );
        out.push(student::residual(self.common / sigmas.common_gain()));
        let reversed = self.signs.iter().filter(|&&sign| sign < 0.0).count();
        out.push(
            (2.0 * REVERSAL_COST * reversed.min(self.signs.len() + 1 - reversed) as f64).sqrt(),
        );
    }
}

/// The x with A·x = `remainder`, for an A that is positive definite and near to `diagonal`.
fn conjugate_gradients(
    times_matrix: impl Fn(&Array1<f64>) -> Array1<f64>,
    diagonal: &Array1<f64>,
    mut remainder: Array1<f64>,
) -> Array1<f64> {
    let (mut x, mut direction) = (Array1::zeros(diagonal.len()), &remainder / diagonal);
    let mut size = remainder.dot(&direction);
    for _ in 0..MOST_ITERATIONS.min(x.len()) {
        let image = times_matrix(&direction);
        let length = size / direction.dot(&image);
        if !length.is_finite() {
            break;
        }
        x.scaled_add(length, &direction);
        remainder.scaled_add(-length, &image);
        let scaled = &remainder / diagonal;
        let next = remainder.dot(&scaled);
        (direction, size) = (scaled + direction * (next / size), next);
    }
    x
}
