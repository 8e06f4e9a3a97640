//! A pole's last fit, with its errors and the figures that say whether it is a mode.

use std::collections::BTreeMap;

use frfit_core::Complex64;

use super::band::{Band, median};
use super::fit::Fit;

use super::pole::Pole;
use super::remainder::Remainder;
use super::scan::chance_gain;
use super::uncertainty::{Errors, peak_misfit};
use super::window::Window;

/// Hum and its leakage take up to this many lines.
const SPIKE_LINES: usize = 3;
/// What the other lines must show of a narrow pole, as minus the logarithm of a chance.
const SURPRISE_OF_SKIRTS: f64 = 3.0;
/// A pole that rises less than this over the rest of every FRF is a ripple, as correlated noise
/// makes.
pub const LEAST_PEAK: f64 = 0.5;
/// The density of modes is taken over this many of the nearest.
const NEAREST: usize = 4;

#[derive(Debug)]
pub struct Estimate {
    /// Its residues are 0 in the channels without lines about it.
    pub pole: Pole,
    /// The standard errors of the real and the imaginary part of λ.
    pub frequency_sd: f64,
    pub width_sd: f64,
    pub residue_sd: Vec<f64>,
    /// Whether each channel's residue is told from noise.
    pub seen: Vec<bool>,
    /// The median share of the lines about it that no pole explains: noise, or modes too dense to
    /// fit.
    pub scatter: f64,
    /// The step of the lines there.
    pub spacing: f64,
    /// The share by which the fit misses the peak, beyond noise.
    pub misfit: f64,
    /// The most that a line of it rises over the rest of an FRF, as a ratio.
    pub prominence: f64,
    /// The modal overlap: its half-power width over the mean distance of the poles about it.
    pub overlap: f64,
    /// Whether nothing but a few neighbouring lines speak for it.
    pub spike: bool,
}

/// Those of the poles that have both flanks in the band.
pub fn estimates(remainder: &Remainder<'_>) -> Vec<Estimate> {
    let rises = |pole: &&Pole| remainder.rises(pole, LEAST_PEAK);
    let peaks: Vec<f64> = remainder.poles.iter().filter(rises).map(|pole| pole.at.re).collect();
    (0..remainder.poles.len()).filter_map(|pole| Estimate::new(remainder, pole, &peaks)).collect()
}

impl Estimate {
    pub fn new(remainder: &Remainder<'_>, position: usize, peaks: &[f64]) -> Option<Self> {
        let band = remainder.band;
        let group = remainder.group(&[position], &remainder.poles[position]);
        let window = Window::new(remainder, &group, &remainder.select(&group));
        let fit = Fit::new(&window, remainder.select(&group));
        let mut pole = fit.poles[0].clone();
        let spacing = band.spacing(pole.at.re);
        let margin = (0.5 * pole.half_width()).max(0.5 * spacing);
        if !(band.low() + margin..band.high() - margin).contains(&pole.at.re) {
            return None;
        }
        let overlap = modal_overlap(band, &remainder.poles[position], peaks);
        let mut errors = Errors::new(remainder, &window, &fit, overlap);
        pole.shifts.iter_mut().for_each(|shift| *shift += pole.at - errors.at);
        pole.at = errors.at;
        let mut prominence = 0.0_f64;
        for (channel, trace) in band.traces.iter().enumerate() {
            if !trace.covers(pole.at.re) {
                (pole.residues[channel], errors.residues[channel]) =
                    (Complex64::ZERO, f64::INFINITY);
                errors.seen[channel] = false;
            } else if errors.seen[channel] {
                prominence = prominence.max(remainder.prominence(&pole, channel));
            }
        }
        Some(Self {
            frequency_sd: errors.frequency,
            width_sd: errors.width,
            overlap,
            residue_sd: errors.residues,
            seen: errors.seen,
            scatter: scatter(remainder, &window),
            spacing,
            misfit: peak_misfit(remainder, &window, &fit),
            prominence,
            spike: pole.half_width() < 1.5 * spacing && is_spike(remainder, position),
            pole,
        })
    }
}

fn scatter(remainder: &Remainder<'_>, window: &Window) -> f64 {
    let channels = remainder.band.traces.iter().zip(&remainder.noise);
    let shares = channels.flat_map(|(trace, noise)| {
        trace
            .between(window.low, window.high)
            .map(|line| (noise.magnitude[line] * noise.weight[line].sqrt()).recip())
    });
    median(shares.collect())
}

/// `peaks` are the frequencies of the poles that are more than ripples.
fn modal_overlap(band: &Band, pole: &Pole, peaks: &[f64]) -> f64 {
    let mut distances: Vec<f64> =
        peaks.iter().map(|hz| (hz - pole.at.re).abs()).filter(|&distance| distance > 0.0).collect();
    distances.sort_by(f64::total_cmp);
    let reach = distances.get(NEAREST - 1).copied().unwrap_or(f64::INFINITY);
    let span = (pole.at.re + reach).min(band.high()) - (pole.at.re - reach).max(band.low());
    2.0 * pole.half_width() * NEAREST.min(distances.len()) as f64 / span
}

/// A resonance has skirts, which fall off slowly; hum and outliers have none.
fn is_spike(remainder: &Remainder<'_>, position: usize) -> bool {
    let pole = remainder.select(&[position]);
    let (at, window) = (pole[0].at.re, Window::new(remainder, &[position], &pole));
    let all = window.channels.iter().flatten();
    let distances: BTreeMap<usize, f64> =
        all.map(|sample| (sample.bin, (sample.x.sqrt() - at).abs())).collect();
    let mut bins: Vec<(usize, f64)> = distances.into_iter().collect();
    bins.sort_by(|a, b| a.1.total_cmp(&b.1));
    bins.truncate(SPIKE_LINES);
    let skirts = window.filtered(|sample| bins.iter().all(|bin| bin.0 != sample.bin));
    let (with, without) = (Fit::new(&skirts, pole), Fit::new(&skirts, Vec::new()));
    with.gain_over(&without) < chance_gain(window.channel_count(), SURPRISE_OF_SKIRTS)
}
