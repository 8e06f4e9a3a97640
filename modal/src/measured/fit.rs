//! Fits poles to a window by variable projection.
//!
//! In channel c, y(x) = Σₖ Aₖ꜀·x/((λₖ + δₖ꜀)² − x) + a complex polynomial in x = f². The loss is Σ
//! t·ln(1 + w·|residual|²/t) + Σ |δₖ꜀|²/spreadₖ², with t from [`Sample::outlier`]. The model is
//! holomorphic in all unknowns, so Gauss-Newton runs in complex numbers. Each channel's own
//! unknowns are swept out of its normal equations, which leaves a small system for the λₖ.

use frfit_core::Complex64;
use frfit_core::ndarray::{Array2, s};

use super::band::Band;
use super::pole::Pole;
use super::remainder::Remainder;
use super::sweep::sweep;
use super::window::{Sample, Window};

const MOST_STEPS: usize = 25;
/// So many ever shorter steps that all fail end the search.
const MOST_FAILURES: usize = 3;
/// So does one that gains less than this share of one sample's misfit, and more with more channels.
const SETTLED: f64 = 0.02;
/// A window is laid anew, at most twice, when the poles ask for one that differs by this share.
const WINDOW_CHANGE: f64 = 0.25;

/// One channel's part of a [`Fit`].
#[derive(Clone, Default)]
pub struct ChannelFit {
    /// In noise deviations.
    pub residuals: Vec<Complex64>,
    /// The swept normal equations: of background, residues, shifts, then poles, and last the data.
    pub normal: Array2<Complex64>,
    /// The number of the background's terms.
    pub background: usize,
}

pub struct Fit {
    pub poles: Vec<Pole>,
    pub channels: Vec<ChannelFit>,
    pub loss: f64,
    /// Complex samples less complex unknowns.
    pub freedom: f64,
    /// The swept normal equations of the λₖ: their covariance, and in the last column the step.
    pub normal: Array2<Complex64>,
}

impl Fit {
    /// The best fit from `start`.
    pub fn new(window: &Window, start: Vec<Pole>) -> Self {
        let mut fit = Self::at(window, start, None);
        let channels = window.channel_count() as f64;
        let (mut length, mut failures) = (1.0, 0);
        for _ in 0..MOST_STEPS {
            let next = Self::at(window, fit.stepped(window, length), Some(&fit));
            let gain = fit.loss - next.loss;
            if gain >= 0.0 {
                (fit, length, failures) = (next, 1.0, 0);
            } else {
                (length, failures) = (0.3 * length, failures + 1);
            }
            let settled =
                gain.abs() < SETTLED * (1.0 + 0.2 * channels) * (fit.loss / fit.freedom).max(1e-4);
            if settled
                || failures == MOST_FAILURES
                || fit.poles.iter().any(|pole| !window.holds(pole))
            {
                break;
            }
        }
        fit
    }

    /// The best fit in the place of the poles at `group`, in a window that follows it. `None` if a
    /// pole runs off into the background.
    pub fn follow(
        remainder: &Remainder<'_>,
        group: &[usize],
        mut poles: Vec<Pole>,
    ) -> Option<(Window, Self)> {
        let mut windows = 0;
        loop {
            let window = Window::new(remainder, group, &poles);
            let fit = Self::new(&window, poles);
            if !fit.is_near(remainder.band) || window.channel_count() == 0 {
                return None;
            }
            let (low, high) = Window::span(remainder, &fit.poles);
            let change = (low - window.low).abs() + (high - window.high).abs();
            windows += 1;
            if windows == 3 || change < WINDOW_CHANGE * (high - low) {
                return Some((window, fit));
            }
            poles = fit.poles;
        }
    }

    /// Whether it is finite, and no pole has run off into the background.
    pub fn is_near(&self, band: &Band) -> bool {
        self.loss.is_finite() && self.poles.iter().all(|pole| pole.is_near(band))
    }

    /// The log-likelihood ratio against a fit to the same window, for noise of unknown size.
    pub fn gain_over(&self, other: &Self) -> f64 {
        // Two samples' worth of the expected noise keep a fit that is nearly exact from certainty.
        self.freedom * ((other.loss + 2.0) / (self.loss + 2.0)).ln()
    }

    /// Solves for the linear unknowns, with the outliers of `previous` weighted down.
    fn at(window: &Window, mut poles: Vec<Pole>, previous: Option<&Self>) -> Self {
        let count = poles.len();
        let shifted = poles.iter().filter(|pole| pole.spread > 0.0).count();
        let mut normal = Array2::zeros((count + 1, count + 1));
        let (mut loss, mut freedom) = (0.0, -(count as f64));
        let mut channels = vec![ChannelFit::default(); window.channels.len()];
        for (channel, samples) in window.channels.iter().enumerate() {
            if samples.is_empty() {
                poles.iter_mut().for_each(|pole| pole.residues[channel] = Complex64::ZERO);
                continue;
            }
            let previous = previous.map(|fit| &fit.channels[channel].residuals[..]);
            let part = ChannelFit::new(samples, channel, &mut poles, previous);
            let own = part.background + count + shifted;
            normal += &part.normal.slice(s![own.., own..]);
            freedom += samples.len() as f64 - own as f64;
            for (sample, residual) in samples.iter().zip(&part.residuals) {
                loss += sample.outlier() * (residual.norm_sqr() / sample.outlier()).ln_1p();
            }
            for pole in poles.iter().filter(|pole| pole.spread > 0.0) {
                loss += pole.shifts[channel].norm_sqr() / pole.spread.powi(2);
            }
            channels[channel] = part;
        }
        sweep(&mut normal, 0..count);
        Self { poles, channels, loss, freedom: freedom.max(1.0), normal }
    }

    /// The poles after a part of the Gauss-Newton step.
    fn stepped(&self, window: &Window, length: f64) -> Vec<Pole> {
        let count = self.poles.len();
        let steps = self.normal.slice(s![..count, count]);
        let mut poles = self.poles.clone();
        let mut shifted = 0;
        for (pole, &step) in poles.iter_mut().zip(steps) {
            // The linearisation holds no further than the pole is from the lines.
            let outside = pole.at - pole.at.re.clamp(window.low, window.high);
            let trust = outside.norm().max(window.step);
            let limited = |step: Complex64| step * length * (trust / step.norm()).min(1.0);
            pole.at += limited(step);
            if pole.spread > 0.0 {
                let parts = pole.shifts.iter_mut().zip(&self.channels);
                for (shift, part) in parts.filter(|(_, part)| !part.residuals.is_empty()) {
                    let row = part.normal.row(part.background + count + shifted);
                    let last = row.len() - 1;
                    *shift += limited(row[last] - row.slice(s![last - count..last]).dot(&steps));
                }
                shifted += 1;
            }
        }
        poles
    }
}

impl ChannelFit {
    /// Also sets the channel's residues in `poles`.
    fn new(
        samples: &[Sample],
        channel: usize,
        poles: &mut [Pole],
        previous: Option<&[Complex64]>,
    ) -> Self {
        let count = poles.len();
        // A parabola, or a straight line where the lines are too few to spare its third term.
        let background = if samples.len() >= 2 * count + 12 { 3 } else { 2 };
        let (linear, size) = (background + count, background + 2 * count + 1);
        let (first, last) = (samples[0].x, samples[samples.len() - 1].x);
        let mut rows = vec![Complex64::ZERO; samples.len() * size];
        let mut gram = vec![Complex64::ZERO; size * size];
        for (i, (sample, row)) in samples.iter().zip(rows.chunks_exact_mut(size)).enumerate() {
            let t = (2.0 * sample.x - first - last) / (last - first);
            row[..background].copy_from_slice(&[1.0, t, t * t].map(Complex64::from)[..background]);
            for (k, pole) in poles.iter().enumerate() {
                let kernel = pole.kernel(channel, sample.x);
                row[background + k] = sample.x * kernel;
                row[linear + k] = -2.0 * sample.x * pole.in_channel(channel) * kernel * kernel;
            }
            row[size - 1] = sample.value;
            let misfit = previous.map_or(0.0, |residuals| residuals[i].norm_sqr());
            let weight = sample.weight / (1.0 + misfit / sample.outlier());
            for (j, sums) in gram.chunks_exact_mut(size).enumerate() {
                let left = weight * row[j].conj();
                sums[j..].iter_mut().zip(&row[j..]).for_each(|(sum, right)| *sum += left * right);
            }
        }

        // A shift has its pole's column, and a prior.
        let shifted: Vec<usize> = (0..count).filter(|&k| poles[k].spread > 0.0).collect();
        let columns: Vec<usize> =
            (0..linear).chain(shifted.iter().map(|k| linear + k)).chain(linear..size).collect();
        let data = columns.len() - 1;
        let mut normal = Array2::from_shape_fn((data + 1, data + 1), |(i, j)| {
            let (i, j) = (columns[i], columns[j]);
            if i <= j { gram[i * size + j] } else { gram[j * size + i].conj() }
        });
        sweep(&mut normal, 0..linear);
        let coefficients = normal.slice(s![..linear, data]).to_vec();
        for position in linear..data {
            let residue = coefficients[columns[position] - count];
            normal.column_mut(position).mapv_inplace(|entry| entry * residue);
            normal.row_mut(position).mapv_inplace(|entry| entry * residue.conj());
        }
        for (position, &k) in (linear..).zip(&shifted) {
            let precision = poles[k].spread.powi(-2);
            normal[[position, position]] += precision;
            normal[[position, data]] -= precision * poles[k].shifts[channel];
        }
        sweep(&mut normal, linear..linear + shifted.len());

        for (pole, residue) in poles.iter_mut().zip(&coefficients[background..]) {
            pole.residues[channel] = *residue;
        }
        let residuals = samples.iter().zip(rows.chunks_exact(size)).map(|(sample, row)| {
            let fitted: Complex64 = row.iter().zip(&coefficients).map(|(a, b)| a * b).sum();
            (sample.value - fitted) * sample.weight.sqrt()
        });
        Self { residuals: residuals.collect(), normal, background }
    }
}
