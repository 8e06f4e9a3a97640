//! Which poles are modes, and whether they are enough to stand for the measurement.

use super::NoModes;
use super::band::median;
use super::estimate::{Estimate, LEAST_PEAK};

/// A pole is faint if no residue of it has this share of its channel's largest,
const FAINT_RESIDUE: f64 = 0.05;
/// unless it rises this far over the rest of an FRF. Rigs and cables add such poles.
pub const CLEAR_PEAK: f64 = 8.0;
/// Without one peak that rises this far, the FRFs show no resonance.
pub const PLAIN_PEAK: f64 = 1.5;
/// A mode rises this many times as high as the usual ripple, if there are at least so many to judge
/// by.
const OVER_RIPPLE: f64 = 5.0;
const FEWEST_RIPPLES: usize = 2;
/// A ripple that lies on a peak scales its residue unseen, by about this share of the ripple's
/// height.
const RIPPLE_ON_PEAK: f64 = 0.4;
/// Above this damping ratio a pole has no peak to speak of.
const HIGHEST_DAMPING: f64 = 0.2;
/// A mode's fit may miss its peak by this share, beyond noise.
const LARGEST_MISFIT: f64 = 0.35;
/// Damping is told from zero at this many standard errors.
pub const SIGN_IS_SURE: f64 = 3.0;
/// With fewer lines to a mode, the fit has nearly as many unknowns as data.
const LINES_PER_MODE: f64 = 4.0;
/// From this modal overlap on, half-power width over the distance between modes, peaks merge.
/// That of the modes that are found understates it, as each hidden one widens a neighbour.
pub const HEAVY_OVERLAP: f64 = 0.5;
/// If the modes leave this share of the lines about them and do not tower over it, it may be more
/// modes.
const ROUGH: f64 = 0.35;

/// How high correlated noise makes ripples. Poles that fit noise have damping of either sign and
/// modes have one, so the low poles of the rarer sign are a sample of it.
fn ripple(estimates: &[Estimate]) -> f64 {
    let low = estimates
        .iter()
        .filter(|each| !each.spike && each.prominence > 0.0 && each.prominence < PLAIN_PEAK);
    let (positive, negative): (Vec<_>, Vec<_>) = low.partition(|each| each.pole.at.im > 0.0);
    let rarer = if positive.len() < negative.len() { positive } else { negative };
    if rarer.len() < FEWEST_RIPPLES {
        0.0
    } else {
        median(rarer.iter().map(|each| each.prominence).collect())
    }
}

/// The estimates that are more than a spike or a ripple.
pub fn peaks(mut peaks: Vec<Estimate>) -> Vec<Estimate> {
    let ripple = ripple(&peaks);
    for peak in &mut peaks {
        for (sd, residue) in peak.residue_sd.iter_mut().zip(&peak.pole.residues) {
            *sd = sd.hypot(RIPPLE_ON_PEAK * ripple * residue.norm());
        }
    }
    peaks.retain(|each| {
        !each.spike
            && each.prominence > LEAST_PEAK.max(OVER_RIPPLE * ripple)
            && each.pole.half_width() < HIGHEST_DAMPING * each.pole.at.norm()
    });
    let size = |each: &Estimate, channel: usize| {
        if each.seen[channel] { each.pole.residues[channel].norm() } else { 0.0 }
    };
    let channels = peaks.first().map_or(0, |each| each.residue_sd.len());
    let largest: Vec<f64> = (0..channels)
        .map(|c| {
            peaks
                .iter()
                .filter(|each| is_placed(each))
                .map(|each| size(each, c))
                .fold(0.0, f64::max)
        })
        .collect();
    peaks.retain(|each| {
        each.prominence > CLEAR_PEAK
            || (0..channels).any(|c| size(each, c) > FAINT_RESIDUE * largest[c])
    });
    peaks.sort_by(|a, b| a.pole.at.norm().total_cmp(&b.pole.at.norm()));
    peaks
}

/// Whether the damping is plainly negative. No one peak counts for more than a sure one, and the
/// sum must be nearly that.
pub fn is_conjugated(peaks: &[Estimate]) -> bool {
    let votes = || peaks.iter().map(|each| (each.pole.at.im / each.width_sd).clamp(-5.0, 5.0));
    let (against, total) = (-votes().sum::<f64>(), votes().map(f64::abs).sum::<f64>());
    against > 4.0 && against > 0.6 * total
}

/// Whether the pole is known to within half its half-width, or half a line.
fn is_placed(peak: &Estimate) -> bool {
    peak.width_sd < 0.5 * peak.pole.half_width().max(peak.spacing)
}

fn is_sound(peak: &Estimate) -> bool {
    let at = peak.pole.at;
    // Leakage can turn the sign of a width that is far below the step of the lines.
    let damped = at.im > -SIGN_IS_SURE * peak.width_sd || -at.im < 0.1 * peak.spacing;
    damped && peak.misfit < LARGEST_MISFIT && is_placed(peak)
}

/// The sound ones among `peaks`, which were found on so many `lines`.
pub fn modes(mut peaks: Vec<Estimate>, lines: usize) -> Result<Vec<Estimate>, NoModes> {
    let count = peaks.len();
    if !peaks.iter().any(|each| each.prominence > PLAIN_PEAK) {
        return Err(NoModes::NoResonance);
    }
    if (lines as f64) < LINES_PER_MODE * count as f64 {
        return Err(NoModes::CoarseLines { lines, peaks: count });
    }
    let typical = |figure: fn(&Estimate) -> f64| median(peaks.iter().map(figure).collect());
    if typical(|each| each.overlap) > HEAVY_OVERLAP {
        return Err(NoModes::Overlap);
    }
    if typical(|each| each.scatter) > ROUGH && typical(|each| each.prominence) < 2.0 * CLEAR_PEAK {
        return Err(NoModes::Unexplained);
    }
    peaks.retain(is_sound);
    if 3 * peaks.len() < 2 * count {
        return Err(NoModes::Unexplained);
    }
    Ok(peaks)
}
