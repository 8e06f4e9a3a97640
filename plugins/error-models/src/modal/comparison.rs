//! One model's modes against the measured ones.
//!
//! A measured mode matches its partner at the cost a, the sum over its four groups of errors, or is
//! stray at the fixed cost s. The mixture of the two costs ln(1 + e⁻ˢ) − ln(e⁻ᵃ + e⁻ˢ), so a mode that
//! the model lacks stops pulling on the parameters. Its residuals are its errors with the weights of
//! iteratively reweighted least squares, and one more that makes up the rest of the cost. That keeps
//! the Gauss-Newton curvature near the true one.

use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_core::{Complex64, Modes};

use super::gains::{Gains, Shapes};
use super::pairs;
use super::spread::Spread;
use super::student::{self, Group};
use super::target::Target;

/// Of the fit of shift and gains. Their number is fixed, so that the result is smooth in the modes.
const ROUNDS: usize = 3;
/// Beyond these a fit is none: a scatter of the frequencies, one of the shapes, and a gain.
const GROSS_FREQUENCY: f64 = 0.05;
const GROSS_SHAPE: f64 = 0.5;
const GROSS_GAIN: f64 = 2.0;

/// A measured mode less its partner, each error over its scale.
#[derive(Clone, Copy, Default)]
struct Match {
    frequency: f64,
    damping: f64,
    real: Group,
    imag: Group,
    /// The probability that the two are one mode, and the cost of the mixture.
    probability: f64,
    cost: f64,
}

/// The cost of a mode that matches at the cost `own`, and the probability that it does.
fn mixture(own: f64, stray: f64) -> (f64, f64) {
    let odds = (-(own - stray).abs()).exp();
    let cost = own.min(stray) + ((1.0 + (-stray).exp()) / (1.0 + odds)).ln();
    (cost, if own < stray { 1.0 } else { odds } / (1.0 + odds))
}

pub(super) struct Comparison<'a> {
    target: &'a Target,
    spread: &'a Spread,
    /// The measured ln frequency and ln damping less the partner's, if there is one.
    gaps: Vec<Option<[f64; 2]>>,
    /// The partners' residues, in the target's units.
    partners: Array2<Complex64>,
    shift: f64,
    gains: Gains,
    /// The real parts of the residues over their scales: measured, and the model's with the gains.
    measured: Array2<f64>,
    model: Array2<f64>,
    /// The errors of the residues' two parts, less what each mode's factor takes up, and that share.
    real: Array2<f64>,
    imag: Array2<f64>,
    absorbed: Array1<f64>,
    matches: Vec<Match>,
}

impl<'a> Comparison<'a> {
    pub(super) fn new(target: &'a Target, spread: &'a Spread, modes: &Modes) -> Self {
        let (pairs, shape) = (pairs::find(target, spread, modes), target.shape());
        let gap = |i: usize, j: usize| {
            [
                target.log_frequency[i] - modes.frequency_hz[j].ln(),
                target.log_damping[i] - modes.damping[j].ln(),
            ]
        };
        let gaps: Vec<_> = pairs.iter().enumerate().map(|(i, j)| j.map(|j| gap(i, j))).collect();
        let partners = Array2::from_shape_fn(shape, |(i, c)| {
            pairs[i].map_or(Complex64::ZERO, |j| modes.residues[[j, c]] / target.units[c])
        });
        let [measured, model] =
            [&target.residues, &partners].map(|set| set.mapv(|a| a.re) * &spread.real_weights);
        let by_frequency = |(gap, scale): (&Option<[f64; 2]>, &f64)| {
            gap.map_or(0.0, |[gap, _]| Group::single(gap / scale).weight().sqrt().min(1.0))
        };
        let weights = &gaps.iter().zip(&spread.frequency).map(by_frequency).collect();
        let mut comparison = Self {
            gains: Gains::first(&Shapes {
                measured: measured.view(),
                model: model.view(),
                weights,
            }),
            target,
            spread,
            gaps,
            partners,
            shift: 0.0,
            measured,
            model,
            real: Array2::zeros(shape),
            imag: Array2::zeros(shape),
            absorbed: Array1::zeros(shape.0),
            matches: vec![Match::default(); shape.0],
        };
        for _ in 0..ROUNDS {
            comparison.compare();
            comparison.improve();
        }
        comparison.compare();
        comparison
    }

    /// At the present shift and gains.
    fn compare(&mut self) {
        let (target, spread, gains) = (self.target, self.spread, self.gains.values());
        for i in 0..self.matches.len() {
            let (stray, count) = (spread.stray_costs[i], target.counts[i]);
            let Some([frequency, damping]) = self.gaps[i] else {
                self.matches[i].cost = mixture(f64::INFINITY, stray).0;
                continue;
            };
            let (mut power, mut length, mut along) = (f64::MIN_POSITIVE, f64::MIN_POSITIVE, 0.0);
            for (c, gain) in gains.iter().enumerate() {
                let (at, partner) = ([i, c], self.partners[[i, c]] * gain);
                self.model[at] = partner.re * spread.real_weights[at];
                self.real[at] = self.measured[at] - self.model[at];
                self.imag[at] = (target.residues[at].im - partner.im) * spread.imag_weights[at];
                power += partner.re * partner.re / gains.len() as f64;
                length += self.model[at] * self.model[at];
                along += self.model[at] * self.real[at];
            }
            // The mode's factor widens the error along the model's shape by the root of this.
            let widening = 1.0 + spread.factor_variances[i] * (length / power);
            self.absorbed[i] = 1.0 - widening.recip();
            let taken_up = (1.0 - widening.sqrt().recip()) * along / length;
            self.real.row_mut(i).scaled_add(-taken_up, &self.model.row(i));
            let [real, imag] = [&self.real, &self.imag]
                .map(|part| Group { squares: part.row(i).dot(&part.row(i)), count });
            let (frequency, damping) =
                ((frequency - self.shift) / spread.frequency[i], damping / spread.damping[i]);
            let own: f64 = [Group::single(frequency), Group::single(damping), real, imag]
                .map(Group::cost)
                .iter()
                .sum();
            let (cost, probability) = mixture(own, stray);
            self.matches[i] = Match { frequency, damping, real, imag, probability, cost };
        }
    }

    fn improve(&mut self) {
        let (mut sum, mut total) = (
            0.0,
            Group::single(self.shift / self.spread.shift).weight() / self.spread.shift.powi(2),
        );
        for (each, scale) in self.matches.iter().zip(&self.spread.frequency) {
            let weight =
                each.probability * Group::single(each.frequency).weight() / (scale * scale);
            (sum, total) = (sum + weight * (each.frequency * scale + self.shift), total + weight);
        }
        self.shift = sum / total;
        let weights =
            &self.matches.iter().map(|each| each.probability * each.real.weight()).collect();
        let shapes = Shapes { measured: self.measured.view(), model: self.model.view(), weights };
        self.gains.improve(&shapes, &self.absorbed, self.spread.sigmas);
    }

    pub(super) fn residuals(&self) -> Vec<f64> {
        let (count, channels) = self.target.shape();
        let mut out = Vec::with_capacity((count + 1) * (2 * channels + 3));
        for (i, each) in self.matches.iter().enumerate() {
            let (first, factor) =
                (out.len(), |group: Group| (each.probability * group.weight()).sqrt());
            out.extend(
                [each.frequency, each.damping].map(|error| error * factor(Group::single(error))),
            );
            for (part, group) in [(&self.real, each.real), (&self.imag, each.imag)] {
                let factor = factor(group);
                out.extend(part.index_axis(Axis(0), i).iter().map(|error| error * factor));
            }
            let squares: f64 = out[first..].iter().map(|residual| residual * residual).sum();
            out.push((2.0 * each.cost - squares).max(0.0).sqrt());
        }
        out.push(student::residual(self.shift / self.spread.shift));
        self.gains.push_residuals(self.spread.sigmas, &mut out);
        out
    }

    pub(super) fn mismatch(&self) -> Option<String> {
        let (count, sigmas) = (self.matches.len(), self.spread.sigmas);
        let matched = self.matches.iter().filter(|each| each.probability > 0.5).count();
        let gains = self.gains.values();
        let is_gross = |gain: f64| !(GROSS_GAIN.recip()..GROSS_GAIN).contains(&gain);
        if 2 * matched <= count {
            Some(format!("The model matches only {matched} of the {count} measured modes."))
        } else if sigmas.frequency > GROSS_FREQUENCY {
            Some(format!(
                "The model's natural frequencies are off by about {:.0} %.",
                100.0 * sigmas.frequency
            ))
        } else if sigmas.amplitude > GROSS_SHAPE {
            Some("The model's mode shapes have little in common with the measured ones.".to_owned())
        } else {
            let (gain, name) =
                gains.iter().zip(&self.target.names).find(|(gain, _)| is_gross(**gain))?;
            Some(format!("The measured modes in {name} are {gain:.3} times the model's."))
        }
    }
}
