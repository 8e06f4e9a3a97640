//! Takes an exponential window out of measured FRFs.
//!
//! With exp(−σt) on force and response, what is measured is G(f) = H(f − iδ) for δ = σ/2π. So
//! H(f) = G(f + iδ), which noise forbids to take from the lines alone. G is therefore split into its
//! poles, whose terms are known everywhere, and a rest that is smooth but for noise. The terms are
//! evaluated at f + iδ, the rest changes by iδ times its slope, and the noise stays as it is.

use std::f64::consts::TAU;

use frfit_core::{Complex64, Measurements, Sharpened};

use super::band::{self, Trace};
use super::estimate::Estimate;
use super::pole::Pole;
use super::remainder::Remainder;
use super::verdict::{CLEAR_PEAK, HEAVY_OVERLAP, PLAIN_PEAK, SIGN_IS_SURE};
use super::{LEAST_ERROR, merge, pursuit, width};

/// The window makes noise look like undamped modes. A real one has a residue of so many standard
/// errors in some channel.
const SURE_RESIDUE: f64 = 5.0;
/// The rest's slope is taken over so many δ to each side, so that it adds little noise,
const SLOPE_WIDTHS: f64 = 10.0;
/// and over at least so many lines.
const SLOPE_LINES: f64 = 12.0;
/// A fit that misses a peak by this share does not tell what it becomes without the window.
const BLURRED_MISFIT: f64 = 0.1;

/// What [`unwindow`] gives.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unwindowed {
    /// For each channel, the frequencies and the values without the window. Lines with too few
    /// neighbours for a fit are missing.
    pub channels: Vec<Vec<(f64, Complex64)>>,
    /// The peaks of the modes, by rising frequency.
    pub peaks: Vec<Sharpened>,
}

/// The accelerances that `windowed` ones would be without the window exp(−`decay_per_s`·t).
pub fn unwindow(windowed: &Measurements, decay_per_s: f64) -> Unwindowed {
    let added = decay_per_s / TAU;
    let (bands, units) = band::bands(windowed);
    let mut result = Unwindowed { channels: vec![Vec::new(); units.len()], peaks: Vec::new() };
    for band in &bands {
        let mut remainder = Remainder::new(band);
        pursuit::pursue(&mut remainder);
        merge::merge(&mut remainder);
        let moves = moves(&remainder, added, &mut result.peaks);
        for (channel, trace) in band.traces.iter().enumerate() {
            let terms = |hz: f64, moved: bool| -> Complex64 {
                let term = |(pole, least): &(Pole, f64)| {
                    let at = pole.in_channel(channel);
                    let by = if moved { added.min(at.im - least) } else { 0.0 };
                    let x = Complex64::new(hz, by).powu(2);
                    pole.residues[channel] * x / (at * at - x)
                };
                moves.iter().map(term).sum()
            };
            let lines = trace.hz.iter().zip(&trace.value);
            let rest = Vec::from_iter(lines.map(|(&hz, value)| value - terms(hz, false)));
            let slopes = slopes(trace, &rest, &remainder.noise[channel].weight, added);
            let values = trace.hz.iter().zip(rest).zip(slopes).map(|((&hz, rest), slope)| {
                (hz, -units[channel] * (terms(hz, true) + rest + Complex64::I * added * slope))
            });
            result.channels[channel].extend(values);
        }
    }
    result.peaks.sort_by(|a, b| a.frequency_hz.total_cmp(&b.frequency_hz));
    result
}

/// The poles to move, each with the least half-width that it may be left with.
fn moves(remainder: &Remainder<'_>, added: f64, peaks: &mut Vec<Sharpened>) -> Vec<(Pole, f64)> {
    let high = remainder.poles.iter().filter(|pole| remainder.rises(pole, PLAIN_PEAK));
    let high = Vec::from_iter(high.map(|pole| pole.at.re));
    let mut moves = Vec::new();
    for (position, pole) in remainder.poles.iter().enumerate() {
        let estimate = Estimate::new(remainder, position, &high);
        if let Some(mut mode) = estimate.filter(|estimate| is_mode(estimate, added)) {
            let wide = mode.pole.clone();
            mode.width_sd = mode.width_sd.hypot(LEAST_ERROR * wide.at.im);
            mode.pole.at.im -= added;
            let mut peak = Sharpened::default();
            (peak.frequency_hz, peak.frequency_sd_hz) = (wide.at.re, mode.frequency_sd);
            (peak.found_width_hz, peak.width_sd_hz) = (mode.pole.at.im, mode.width_sd);
            (peak.width_hz, peak.added_hz) = (width(&mode).0.max(0.5 * mode.width_sd), added);
            peak.is_blurred = added > peak.width_hz
                && (mode.overlap > HEAVY_OVERLAP || mode.misfit > BLURRED_MISFIT);
            // A channel with a pole of its own may be narrower than their mean.
            moves.push((wide, if pole.spread > 0.0 { 0.5 } else { 1.0 } * peak.width_hz));
            peaks.push(peak);
        } else {
            // Whatever else it is, a pole that stays away from the lines is background.
            let is_outside = (pole.at.re - pole.centre(remainder.band)).abs() > 2.0 * added;
            let stays_away = (0..pole.shifts.len())
                .all(|channel| !(0.0..2.0 * added).contains(&pole.in_channel(channel).im));
            if is_outside || stays_away {
                moves.push((pole.clone(), f64::NEG_INFINITY));
            }
        }
    }
    moves
}

fn is_mode(estimate: &Estimate, added: f64) -> bool {
    // Noise under the window is correlated over σT lines, so it gives a pole σT times the variance.
    let lines = if estimate.prominence > CLEAR_PEAK { 1.0 } else { TAU * added / estimate.spacing };
    let least = SURE_RESIDUE * lines.max(1.0).sqrt();
    let mut residues = estimate.pole.residues.iter().zip(&estimate.residue_sd);
    let is_sure = residues.any(|(residue, sd)| residue.norm() > least * sd);
    let is_damped = estimate.pole.at.im - added > -SIGN_IS_SURE * estimate.width_sd;
    !estimate.spike && is_sure && (is_damped || estimate.prominence > PLAIN_PEAK)
}

/// The slope of `rest` at each line: weighted regressions at a few lines, and straight between them.
fn slopes(trace: &Trace, rest: &[Complex64], weights: &[f64], added: f64) -> Vec<Complex64> {
    let Some(last) = rest.len().checked_sub(1).filter(|&last| last > 0) else {
        return vec![Complex64::ZERO; rest.len()];
    };
    let spacing = (trace.hz[last] - trace.hz[0]) / last as f64;
    let reach = SLOPE_LINES.max(SLOPE_WIDTHS * added / spacing).min(last as f64) as usize;
    let slope = |line: usize| {
        let near = line.saturating_sub(reach)..=(line + reach).min(last);
        let total: f64 = near.clone().map(|i| weights[i]).sum();
        let centre = near.clone().map(|i| weights[i] * trace.hz[i]).sum::<f64>() / total;
        let lever = |i: usize| weights[i] * (trace.hz[i] - centre);
        let slope = near.clone().map(|i| lever(i) * rest[i]).sum::<Complex64>()
            / near.map(|i| lever(i) * (trace.hz[i] - centre)).sum::<f64>();
        if slope.is_finite() { slope } else { Complex64::ZERO }
    };
    let stride = reach.div_ceil(4);
    let knots =
        Vec::from_iter((0..=last / stride + 1).map(|knot| slope((knot * stride).min(last))));
    let between = |line: usize| {
        let (knot, share) = (line / stride, (line % stride) as f64 / stride as f64);
        knots[knot] + share * (knots[knot + 1] - knots[knot])
    };
    (0..=last).map(between).collect()
}

/// The sharpened peak that `mode` is.
fn source<'a>(mode: &Estimate, peaks: &'a [Sharpened]) -> Option<&'a Sharpened> {
    let distance = |peak: &&Sharpened| (peak.frequency_hz - mode.pole.at.re).abs();
    let near = peaks.iter().filter(|peak| distance(peak) < peak.width_hz + peak.added_hz);
    near.min_by(|a, b| distance(a).total_cmp(&distance(b)))
}

/// Whether `mode` was taken for noise while the data still had its window.
pub fn is_noise(mode: &Estimate, peaks: &[Sharpened]) -> bool {
    !peaks.is_empty() && source(mode, peaks).is_none() && mode.prominence < CLEAR_PEAK
}

/// A sharpened peak fits a pole all too well. The errors are those of the fit that it came from.
pub fn keep_errors(mode: &mut Estimate, peaks: &[Sharpened]) {
    if let Some(peak) = source(mode, peaks) {
        mode.frequency_sd = mode.frequency_sd.max(peak.frequency_sd_hz);
        mode.width_sd = mode.width_sd.max(peak.width_sd_hz);
    }
}
