//! Standard errors of the first pole of a fit.
//!
//! The covariance of the Gauss-Newton step holds for independent noise of the estimated size. It is
//! multiplied by the misfit that the fit really leaves, at the peak if that is larger than in the
//! window, and by (1 + ρ)/(1 − ρ) for the correlation ρ of neighbouring residuals. For the pole,
//! the residuals are first projected on the mode's shape, so that a misfit that all channels share
//! counts once. What a residual cannot show is allowed for in three ways: a short window hides
//! correlation, a distorted peak moves its pole by more than it misses, and dense modes hide others
//! among them.

use std::collections::BTreeMap;

use frfit_core::Complex64;
use frfit_core::ndarray::s;

use super::band::median;
use super::fit::Fit;
use super::remainder::Remainder;
use super::window::{Sample, Window};

/// The peak is this many half-widths, or lines, to each side of the pole.
const PEAK: f64 = 2.0;
/// A measured misfit is pooled with this many samples' worth of a wider estimate.
const POOLED: f64 = 3.0;
/// A higher ρ would leave less than one independent sample to a window.
const HIGHEST_CORRELATION: f64 = 0.9;

/// A squared residual this many times the peak's median is a bad line, not a bad fit.
const LONE_OUTLIER: f64 = 50.0;
/// A channel sees a pole whose residue has this many standard errors, were the poles known.
const SEEN: f64 = 3.0;
/// The variance is doubled for a window with so few degrees of freedom.
const SHORT_WINDOW: f64 = 12.0;
/// A pole takes up most of a distortion: it is off by this many times the share of the peak that it
/// still misses, in half-widths.
const HIDDEN_DISTORTION: f64 = 2.5;
/// The errors are doubled at this modal overlap.
const DENSE_MODES: f64 = 0.35;

/// In a single channel, a mode within the peak of another leaves no misfit at all. It is there
/// about as often as the overlap says, and moves the pole by this many half-widths. More shapes
/// soon betray it.
const HIDDEN_TWIN: f64 = 0.5;

pub struct Errors {
    /// λ, or the mean of the channels' own if it has shifts.
    pub at: Complex64,
    /// Of its real part.
    pub frequency: f64,
    /// Of its imaginary part.
    pub width: f64,
    /// Of each part of each residue.
    pub residues: Vec<f64>,
    /// Whether each residue is told from noise.
    pub seen: Vec<bool>,
}

fn on_peak(remainder: &Remainder<'_>, fit: &Fit) -> impl Fn(&Sample) -> bool {
    let pole = &fit.poles[0];
    let (centre, reach) = (pole.at.re, PEAK * pole.detail(remainder.band) + pole.spread);
    move |sample| (sample.x.sqrt() - centre).abs() <= reach
}

/// The share by which the fit misses the first pole's peak, beyond noise.
pub fn peak_misfit(remainder: &Remainder<'_>, window: &Window, fit: &Fit) -> f64 {
    let on_peak = on_peak(remainder, fit);
    let all = window
        .channels
        .iter()
        .zip(&fit.channels)
        .flat_map(|(samples, part)| samples.iter().zip(&part.residuals));
    let mut peak: Vec<(&Sample, f64)> = all
        .filter(|each| on_peak(each.0))
        .map(|(sample, residual)| (sample, residual.norm_sqr()))
        .collect();
    if peak.is_empty() {
        return 0.0;
    }
    let usual = median(peak.iter().map(|each| each.1).collect());
    peak.retain(|&(sample, misfit)| misfit < sample.outlier().max(LONE_OUTLIER * usual));
    let (count, misfit) = (peak.len() as f64, peak.iter().map(|each| each.1).sum::<f64>());
    let power: f64 = peak.iter().map(|each| each.0.power).sum();
    // Noise alone gives count ± √count.
    ((misfit - count - 3.0 * count.sqrt()).max(0.0) / power).sqrt()
}

/// The factor on a variance that a series of residuals asks for. Each says whether it is on the
/// peak; `spent` of them are taken up by unknowns, and `wider` is the misfit to expect.
fn inflation(series: &[(Complex64, bool)], spent: f64, wider: f64) -> f64 {
    let count = series.len() as f64;
    let power: f64 = series.iter().map(|each| each.0.norm_sqr()).sum();
    let level = (power + POOLED * wider) / ((count - spent).max(0.0) + POOLED);
    let peak = || series.iter().filter(|each| each.1).map(|each| each.0.norm_sqr());
    // A residue and a pole are spent on the peak.
    let at_peak =
        (peak().sum::<f64>() + POOLED * level) / ((peak().count() as f64 - 1.5).max(0.0) + POOLED);
    let lagged: f64 = series.windows(2).map(|pair| (pair[0].0 * pair[1].0.conj()).re).sum();
    let correlation = (lagged / (power + f64::MIN_POSITIVE)).clamp(0.0, HIGHEST_CORRELATION);
    level.max(at_peak) * (1.0 + correlation) / (1.0 - correlation)
}

/// The random-effects mean of values with their variances, after DerSimonian and Laird: the mean,
/// its variance, and the variance between the values.
fn pooled(values: &[(f64, f64)]) -> (f64, f64, f64) {
    let sum = |f: &dyn Fn(f64, f64) -> f64| {
        values.iter().map(|&(value, variance)| f(value, variance)).sum::<f64>()
    };
    let mean = |between: f64| {
        let weight = sum(&|_, variance| (variance + between).recip());
        (sum(&|value, variance| value / (variance + between)) / weight, weight)
    };
    let (fixed, weight) = mean(0.0);
    let excess =
        sum(&|value, variance| (value - fixed).powi(2) / variance) + 1.0 - values.len() as f64;
    let between = (excess / (weight - sum(&|_, variance| variance.powi(-2)) / weight)).max(0.0);
    let between = if between.is_finite() { between } else { 0.0 };
    let (mean, weight) = mean(between);
    (mean, weight.recip(), between)
}

impl Errors {
    /// `overlap` is the modal overlap about the pole.
    pub fn new(remainder: &Remainder<'_>, window: &Window, fit: &Fit, overlap: f64) -> Self {
        let (pole, count, on_peak) = (&fit.poles[0], fit.poles.len(), on_peak(remainder, fit));
        let mut bins = BTreeMap::<usize, (Complex64, f64, bool)>::new();
        let mut channels = vec![Vec::new(); window.channels.len()];
        for (channel, samples) in window.channels.iter().enumerate() {
            for (sample, residual) in samples.iter().zip(&fit.channels[channel].residuals) {
                // An outlier acts on the fit only as far as its weight lets it.
                let residual = residual / (1.0 + residual.norm_sqr() / sample.outlier()).sqrt();
                let shape = pole.residues[channel] * sample.weight.sqrt();
                let bin = bins.entry(sample.bin).or_default();
                *bin = (bin.0 + shape.conj() * residual, bin.1 + shape.norm_sqr(), on_peak(sample));
                channels[channel].push((residual, on_peak(sample)));
            }
        }
        let level =
            channels.iter().flatten().map(|each| each.0.norm_sqr()).sum::<f64>() / fit.freedom;
        let projected: Vec<_> =
            bins.values().map(|bin| (bin.0 / (bin.1 + f64::MIN_POSITIVE).sqrt(), bin.2)).collect();
        let hidden = (1.0 + (SHORT_WINDOW / fit.freedom).powi(2))
            * (1.0 + (overlap / DENSE_MODES).powi(2)).powi(2);
        let of_pole = hidden * inflation(&projected, (3 + count + 1) as f64, level);
        let twin = HIDDEN_TWIN * overlap / (window.channel_count() as f64).powi(2);
        let distortion = (HIDDEN_DISTORTION * peak_misfit(remainder, window, fit)).hypot(twin);
        let covariance = fit.normal.slice(s![..count, ..count]);
        let residues = fit.channels.iter().zip(&channels).zip(&pole.residues).map(
            |((part, series), residue)| {
                if series.is_empty() {
                    return (f64::INFINITY, false);
                }
                let row = part.normal.row(part.background);
                let slopes = row.slice(s![row.len() - 1 - count..row.len() - 1]);
                let through_poles =
                    slopes.dot(&covariance.dot(&slopes.mapv(|slope| slope.conj()))).re;
                let own = inflation(series, (part.background + count) as f64, level)
                    * row[part.background].re.abs();
                let variance = hidden * own + of_pole * through_poles.abs();
                let sd = (0.5 * variance).sqrt().hypot(0.5 * distortion * residue.norm());
                (sd, residue.norm() > SEEN * (0.5 * own).sqrt())
            },
        );
        let (residues, seen) = residues.unzip();
        let (at, frequency, width) = if pole.spread > 0.0 {
            let parts =
                fit.channels.iter().enumerate().filter(|(_, part)| !part.residuals.is_empty());
            let own = parts.map(|(channel, part)| {
                let shift = part.background + count;
                (pole.in_channel(channel), 0.5 * of_pole * part.normal[[shift, shift]].re.abs())
            });
            let (real, imaginary): (Vec<_>, Vec<_>) =
                own.map(|(at, variance)| ((at.re, variance), (at.im, variance))).unzip();
            let (real, imaginary) = (pooled(&real), pooled(&imaginary));
            // No one of the shifted frequencies is more right than the others.
            (Complex64::new(real.0, imaginary.0), real.1 + real.2, imaginary.1)
        } else {
            let variance = 0.5 * of_pole * covariance[[0, 0]].re.abs();
            (pole.at, variance, variance)
        };
        Self {
            at,
            frequency: frequency.sqrt().hypot(distortion * at.im),
            width: width.sqrt().hypot(distortion * at.im),
            residues,
            seen,
        }
    }
}
