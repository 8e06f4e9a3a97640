//! Standard errors of the first pole of a fit.
//!
//! The covariance of the Gauss-Newton step holds for independent noise of the estimated size. It is
//! multiplied by the misfit that the fit really leaves, at the peak if that is larger than in the
//! window, and by (1 + ρ)/(1 − ρ) for the correlation ρ of neighbouring residuals. For the pole, the
//! residuals are first projected on the mode's shape, so that a misfit that all channels share counts
//! once.

use std::collections::BTreeMap;

use frfit_core::Complex64;
use frfit_core::ndarray::s;

use super::fit::Fit;
use super::remainder::Remainder;
use super::window::{Sample, Window};

/// The peak is this many half-widths, or lines, to each side of the pole.
const PEAK: f64 = 2.0;
/// A measured misfit is pooled with this many samples' worth of a wider estimate.
const POOLED: f64 = 3.0;
/// A higher ρ would leave less than one independent sample to a window.
const HIGHEST_CORRELATION: f64 = 0.9;

pub struct Errors {
    /// Of the real, and of the imaginary, part of λ.
    pub pole: f64,
    /// Of each part of each residue.
    pub residues: Vec<f64>,
}

fn on_peak(remainder: &Remainder<'_>, fit: &Fit) -> impl Fn(&Sample) -> bool {
    let pole = &fit.poles[0];
    let (centre, reach) = (pole.at.re, PEAK * pole.detail(remainder.band) + pole.spread);
    move |sample| (sample.x.sqrt() - centre).abs() <= reach
}

/// The share by which the fit misses the first pole's peak, beyond noise.
pub fn peak_misfit(remainder: &Remainder<'_>, window: &Window, fit: &Fit) -> f64 {
    let on_peak = on_peak(remainder, fit);
    let (mut misfit, mut power) = (0.0, 0.0);
    for (samples, part) in window.channels.iter().zip(&fit.channels) {
        for (sample, residual) in samples.iter().zip(&part.residuals).filter(|each| on_peak(each.0))
        {
            misfit += residual.norm_sqr() - 1.0;
            power += sample.power;
        }
    }
    (misfit.max(0.0) / power).sqrt()
}

/// The factor on a variance that a series of residuals asks for. Each says whether it is on the peak;
/// `spent` of them are taken up by unknowns, and `wider` is the misfit to expect.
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

impl Errors {
    pub fn new(remainder: &Remainder<'_>, window: &Window, fit: &Fit) -> Self {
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
        let of_pole = inflation(&projected, (3 + count + 1) as f64, level);
        let covariance = fit.normal.slice(s![..count, ..count]);
        let residues = fit.channels.iter().zip(&channels).map(|(part, series)| {
            if series.is_empty() {
                return f64::INFINITY;
            }
            let row = part.normal.row(part.background);
            let slopes = row.slice(s![row.len() - 1 - count..row.len() - 1]);
            let through_poles = slopes.dot(&covariance.dot(&slopes.mapv(|slope| slope.conj()))).re;
            let own = inflation(series, (part.background + count) as f64, level);
            (0.5 * (own * row[part.background].re.abs() + of_pole * through_poles.abs())).sqrt()
        });
        Self {
            pole: (0.5 * of_pole * covariance[[0, 0]].re.abs()).sqrt(),
            residues: residues.collect(),
        }
    }
}
