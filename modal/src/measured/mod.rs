//! Experimental modal analysis, without a model and without a choice to make.
//!
//! Near its resonances, a channel's receptance is Σₖ Aₖ/(pₖ − ω²) and a smooth background. Poles
//! are sought at every line and width ([`scan`]), added one by one ([`pursuit`]) and fitted with
//! their neighbours in a window of a few half-power widths ([`fit`]). Residues and background are
//! complex and free in each window, so a delay, a gain or a mode outside the band cannot move a
//! pole, and the damping comes from the peak alone. Poles that are one mode are then joined
//! ([`merge`]), and what is not plainly a mode is left out ([`verdict`]).

mod band;
mod delay;
mod estimate;
mod fit;
mod merge;
mod noise;
mod pole;
mod pursuit;
mod remainder;
mod scan;
mod sweep;
mod uncertainty;
mod unwindow;
mod verdict;
mod window;

use std::f64::consts::TAU;

use std::hash::{DefaultHasher, Hash, Hasher};

use crate::memory::Memory;
use frfit_core::ndarray::{Array1, Array2};
use frfit_core::{Complex64, Measurements, Modes};

use self::band::{Band, FEWEST_LINES};
use self::delay::Phase;
use self::estimate::Estimate;
use self::remainder::Remainder;
pub use self::unwindow::{Unwindowed, unwindow};

/// No standard error is below this share of a half-width or a residue. The form of a mode is no
/// more exact than that, even where the data is.
const LEAST_ERROR: f64 = 1e-3;
/// The standard error of ln damping where the lines give no more than an upper bound.
const UNKNOWN_DAMPING_SD: f64 = 2.0;

/// The modes that a measurement shows, with their standard errors.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MeasuredModes {
    /// By rising frequency. The residues are those of the receptance, with the delay removed. The
    /// damping is always positive.
    pub modes: Modes,
    /// The standard error of ln frequency.
    pub frequency_sd: Array1<f64>,
    /// The standard error of ln damping; 2 where the lines cannot tell the damping.
    pub damping_sd: Array1<f64>,
    /// The standard error of the real, and of the imaginary, part of each residue. It is infinite,
    /// and the residue 0, where a channel has no lines about the mode.
    pub residue_sd: Array2<f64>,
    /// Per channel, the delay τ of a factor exp(−iωτ) that the residues' phases show, shrunk
    /// towards 0 where the evidence is weak.
    pub delay_s: Array1<f64>,
    /// The data plainly has the time factor exp(−iωt). All else is then of its complex conjugate.
    pub conjugated: bool,
}

/// Why no modes can be told apart in a measurement.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoModes {
    /// No stretch of lines is long enough for a fit.
    #[error("a mode needs {FEWEST_LINES} frequency lines in a row, and the FRFs have fewer")]
    FewLines,
    /// Nothing in the band is plainly a resonance.
    #[error("no resonance stands out from the noise and the background of the FRFs")]
    NoResonance,
    /// The lines are too few for the peaks.
    #[error("{lines} frequency lines are too few to tell {peaks} resonances apart")]
    CoarseLines {
        /// How many lines there are.
        lines: usize,
        /// How many resonances they seem to hold.
        peaks: usize,
    },
    /// The modal overlap is high.
    #[error("the resonances are wider than they are apart")]
    Overlap,
    /// The modes that fit are not those that matter.
    #[error("the main peaks of the FRFs do not have the shape of separate modes")]
    Unexplained,
}

/// Finds the modes within the measured band. The same measurements always give the same modes.
pub fn measured_modes(measurements: &Measurements) -> Result<MeasuredModes, NoModes> {
    static LATEST: Memory<Result<MeasuredModes, NoModes>> = Memory::new(1);
    let mut hasher = DefaultHasher::new();
    (measurements.kind() as u8).hash(&mut hasher);
    for (at, value) in measurements.observations().iter().zip(measurements.values()) {
        let numbers = [at.frequency_hz, value.re, value.im].map(f64::to_bits);
        (&at.response, &at.reference, numbers).hash(&mut hasher);
    }
    for peak in measurements.sharpened() {
        [peak.frequency_hz, peak.frequency_sd_hz, peak.width_sd_hz]
            .map(f64::to_bits)
            .hash(&mut hasher);
    }
    LATEST.recalled_or(hasher.finish(), || identify(measurements))
}

fn identify(measurements: &Measurements) -> Result<MeasuredModes, NoModes> {
    let (mut bands, units) = band::bands(measurements);
    if bands.is_empty() {
        return Err(NoModes::FewLines);
    }
    let mut found = peaks(&bands);
    let conjugated = verdict::is_conjugated(&found);
    if conjugated {
        bands.iter_mut().for_each(Band::conjugate);
        found = peaks(&bands);
    }
    found.retain(|peak| !unwindow::is_noise(peak, measurements.sharpened()));
    let mut modes = verdict::modes(found, bands.iter().map(|band| band.hz.len()).sum())?;
    modes.iter_mut().for_each(|mode| unwindow::keep_errors(mode, measurements.sharpened()));
    Ok(MeasuredModes::new(&modes, &units, conjugated))
}

fn peaks(bands: &[Band]) -> Vec<Estimate> {
    let mut estimates = Vec::new();
    for band in bands {
        let mut remainder = Remainder::new(band);
        pursuit::pursue(&mut remainder);
        merge::merge(&mut remainder);
        estimates.extend(estimate::estimates(&remainder));
    }
    verdict::peaks(estimates)
}

impl MeasuredModes {
    fn new(modes: &[Estimate], units: &[f64], conjugated: bool) -> Self {
        let shape = (modes.len(), units.len());
        let channel_delay = |channel: usize| {
            let phases = modes.iter().filter(|mode| mode.seen[channel]).map(|mode| {
                let (at, residue) = (mode.pole.at, mode.pole.residues[channel]);
                // Viscous damping turns a residue by ζ, and structural damping does not.
                let sd = (mode.residue_sd[channel] / residue.norm()).hypot(at.im / at.re);
                Phase { hz: at.re, angle: residue.arg(), sd }
            });
            delay::delay(&phases.collect::<Vec<_>>())
        };
        let delay_s = Array1::from_shape_fn(units.len(), channel_delay);
        let factors = Array2::from_shape_fn(shape, |(mode, channel)| {
            (Complex64::I * TAU * modes[mode].pole.at * delay_s[channel]).exp() * units[channel]
        });
        let residues =
            Array2::from_shape_fn(shape, |at| modes[at.0].pole.residues[at.1] * factors[at]);
        let residue_sd = Array2::from_shape_fn(shape, |at| {
            // The residues of viscous and of structural damping differ by terms of the order ζ².
            let (mode, pole) = (&modes[at.0], modes[at.0].pole.at);
            let least = LEAST_ERROR.max((pole.im / pole.re).powi(2)) * residues[at].norm();
            (mode.residue_sd[at.1] * factors[at].norm()).hypot(least)
        });
        let each =
            |figure: &dyn Fn(&Estimate) -> f64| modes.iter().map(figure).collect::<Array1<f64>>();
        let frequency = |mode: &Estimate| mode.pole.at.norm();
        Self {
            modes: Modes::new(
                each(&frequency),
                each(&|mode| width(mode).0 / frequency(mode)),
                residues,
            ),
            frequency_sd: each(&|mode| {
                mode.frequency_sd.hypot(LEAST_ERROR * mode.pole.at.im) / frequency(mode)
            }),
            damping_sd: each(&|mode| width(mode).1),
            residue_sd,
            delay_s,
            conjugated,
        }
    }
}

/// A positive half-width, and the standard error of its logarithm.
fn width(mode: &Estimate) -> (f64, f64) {
    let (width, sd) = (mode.pole.at.im, mode.width_sd);
    // The logarithm's error is skewed: this is half the way down to two standard errors less.
    let log_sd = if width > 2.0 * sd { -0.5 * (-2.0 * sd / width).ln_1p() } else { f64::INFINITY };
    // Where the width is lost in its error, take the middle of what the lines leave open.
    let middle = 0.5 * (width.max(0.0) + sd.max(-width));
    (
        width.max(middle).max(f64::EPSILON * mode.pole.at.re),
        log_sd.hypot(LEAST_ERROR).min(UNKNOWN_DAMPING_SD),
    )
}
