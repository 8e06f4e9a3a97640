//! Which poles are modes, and whether they are enough to stand for the measurement.

use super::NoModes;
use super::band::median;
use super::estimate::Estimate;

/// A pole is faint if no residue of it has this share of its channel's largest,
const FAINT_RESIDUE: f64 = 0.05;
/// unless it rises this far over the rest of an FRF. Rigs and cables add such poles.
const CLEAR_PEAK: f64 = 8.0;
/// Every mode must rise this far over the rest of an FRF.
const LEAST_PEAK: f64 = 0.3;
/// Above this damping ratio a pole has no peak to speak of.
const HIGHEST_DAMPING: f64 = 0.2;
/// A mode's fit may miss its peak by this share, beyond noise.
const LARGEST_MISFIT: f64 = 0.35;
/// Damping is told from zero at this many standard errors.
const SIGN_IS_SURE: f64 = 3.0;
/// With fewer lines to a mode, the fit has nearly as many unknowns as data.
const LINES_PER_MODE: f64 = 4.0;
/// From this modal overlap on, half-power width over the distance between modes, peaks merge.
const HEAVY_OVERLAP: f64 = 1.0;

/// The estimates that are more than a spike or a ripple.
pub fn peaks(estimates: Vec<Estimate>) -> Vec<Estimate> {
    let mut peaks = estimates;
    peaks.retain(|each| {
        !each.spike
            && each.prominence > LEAST_PEAK
            && each.pole.half_width() < HIGHEST_DAMPING * each.pole.at.norm()
    });
    let size = |each: &Estimate, channel: usize| {
        if each.is_seen(channel) { each.pole.residues[channel].norm() } else { 0.0 }
    };
    let channels = peaks.first().map_or(0, |each| each.residue_sd.len());
    let largest: Vec<f64> =
        (0..channels).map(|c| peaks.iter().map(|each| size(each, c)).fold(0.0, f64::max)).collect();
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

fn is_sound(peak: &Estimate) -> bool {
    let at = peak.pole.at;
    // Leakage can turn the sign of a width that is far below the step of the lines.
    let damped = at.im > -SIGN_IS_SURE * peak.width_sd || -at.im < 0.1 * peak.spacing;
    damped && peak.misfit < LARGEST_MISFIT && peak.width_sd < at.im.max(peak.spacing) * 0.5
}

/// The sound ones among `peaks`, which were found on so many `lines`.
pub fn modes(mut peaks: Vec<Estimate>, lines: usize) -> Result<Vec<Estimate>, NoModes> {
    let count = peaks.len();
    if count == 0 {
        return Err(NoModes::NoResonance);
    }
    if (lines as f64) < LINES_PER_MODE * count as f64 {
        return Err(NoModes::CoarseLines { lines, peaks: count });
    }
    let overlaps = peaks.windows(2).map(|pair| {
        (pair[0].pole.half_width() + pair[1].pole.half_width())
            / (pair[1].pole.at.norm() - pair[0].pole.at.norm())
    });
    if count > 3 && median(overlaps.collect()) > HEAVY_OVERLAP {
        return Err(NoModes::Overlap);
    }
    peaks.retain(is_sound);
    if 3 * peaks.len() < 2 * count {
        return Err(NoModes::Unexplained);
    }
    Ok(peaks)
}
