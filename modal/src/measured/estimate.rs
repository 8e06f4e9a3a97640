//! A pole's last fit, with its errors and the figures that say whether it is a mode.

use std::collections::BTreeMap;

use frfit_core::Complex64;

use super::fit::Fit;
use super::merge::shift;
use super::pole::Pole;
use super::remainder::Remainder;
use super::scan::chance_gain;
use super::uncertainty::{Errors, peak_misfit};
use super::window::Window;

/// Hum and its leakage take up to this many lines.
const SPIKE_LINES: usize = 3;
/// What the other lines must show of a narrow pole, as minus the logarithm of a chance.
const SURPRISE_OF_SKIRTS: f64 = 3.0;
/// A residue is told from noise at this many standard errors.
const SEEN: f64 = 3.0;

#[derive(Debug)]
pub struct Estimate {
    /// Its residues are 0 in the channels without lines about it.
    pub pole: Pole,
    /// The standard errors of the real and the imaginary part of λ.
    pub frequency_sd: f64,
    pub width_sd: f64,
    pub residue_sd: Vec<f64>,
    /// The step of the lines there.
    pub spacing: f64,
    /// The share by which the fit misses the peak, beyond noise.
    pub misfit: f64,
    /// The most that a line of it rises over the rest of an FRF, as a ratio.
    pub prominence: f64,
    /// Whether nothing but a few neighbouring lines speak for it.
    pub spike: bool,
}

impl Estimate {
    /// `None` for a pole that does not have both flanks in the band.
    pub fn new(remainder: &Remainder<'_>, position: usize) -> Option<Self> {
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
        let mut errors = Errors::new(remainder, &window, &fit);
        let mut prominence = 0.0_f64;
        for (channel, trace) in band.traces.iter().enumerate() {
            if !trace.covers(pole.at.re) {
                (pole.residues[channel], errors.residues[channel]) =
                    (Complex64::ZERO, f64::INFINITY);
            } else if pole.residues[channel].norm() > SEEN * errors.residues[channel] {
                prominence = prominence.max(self::prominence(remainder, &pole, channel));
            }
        }
        Some(Self {
            // No one of the shifted frequencies is more right than the others.
            frequency_sd: errors.pole.hypot(shift(&pole)),
            width_sd: errors.pole,
            residue_sd: errors.residues,
            spacing,
            misfit: peak_misfit(remainder, &window, &fit),
            prominence,
            spike: pole.half_width() < 1.5 * spacing && is_spike(&window, &fit),
            pole,
        })
    }

    /// Whether the residue in `channel` is told from noise.
    pub fn is_seen(&self, channel: usize) -> bool {
        self.pole.residues[channel].norm() > SEEN * self.residue_sd[channel]
    }
}

fn prominence(remainder: &Remainder<'_>, pole: &Pole, channel: usize) -> f64 {
    let (trace, at) = (&remainder.band.traces[channel], pole.in_channel(channel).re);
    let reach = 0.5 * pole.reach(remainder.band);
    let (mut peak, mut rest, mut count) = (0.0_f64, 0.0, 0.0);
    for line in trace.between(at - reach, at + reach) {
        let term = pole.term(channel, trace.hz[line].powi(2));
        peak = peak.max(term.norm());
        rest += (trace.value[line] - term).norm();
        count += 1.0;
    }
    peak * count / (rest + f64::MIN_POSITIVE)
}

/// A resonance has skirts, which fall off slowly; hum and outliers have none.
fn is_spike(window: &Window, fit: &Fit) -> bool {
    let at = fit.poles[0].at.re;
    let all = window.channels.iter().flatten();
    let distances: BTreeMap<usize, f64> =
        all.map(|sample| (sample.bin, (sample.x.sqrt() - at).abs())).collect();
    let mut bins: Vec<(usize, f64)> = distances.into_iter().collect();
    bins.sort_by(|a, b| a.1.total_cmp(&b.1));
    bins.truncate(SPIKE_LINES);
    let skirts = window.filtered(|sample| bins.iter().all(|bin| bin.0 != sample.bin));
    let (with, without) =
        (Fit::new(&skirts, fit.poles.clone()), Fit::new(&skirts, fit.poles[1..].to_vec()));
    with.gain_over(&without) < chance_gain(window.channel_count(), SURPRISE_OF_SKIRTS)
}
