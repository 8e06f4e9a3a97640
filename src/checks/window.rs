//! Modes for which the correction of an exponential window cannot be trusted.

use frfit_core::Sharpened;

use super::listed;
use crate::Warning;

/// A width of fewer standard errors than this is no more than an upper bound.
const TOLD_WIDTH: f64 = 3.0;

pub(crate) fn of_window(peaks: &[Sharpened]) -> Vec<Warning> {
    let is_lost = |peak: &Sharpened| {
        peak.found_width_hz < TOLD_WIDTH * peak.width_sd_hz && peak.found_width_hz < peak.added_hz
    };
    let warning = |chosen: &dyn Fn(&Sharpened) -> bool, fault: &str| {
        let peaks = peaks.iter().filter(|peak| chosen(peak));
        let at = Vec::from_iter(peaks.map(|peak| format!("{:.2}", peak.frequency_hz)));
        let message = format!(
            "At {} Hz, {fault} Use a longer record with a weaker window, or leave those peaks out \
             with `frequencies`.",
            listed(&at)
        );
        (!at.is_empty()).then(|| Warning::new("window", message))
    };
    let lost = warning(
        &is_lost,
        "the structure's own decay is lost in that of the exponential window, or the peak is hum. \
         The data gives only an upper bound on the damping there.",
    );
    let blurred = warning(
        &|peak| peak.is_blurred && !is_lost(peak),
        "the exponential window has merged or distorted the peaks, so their corrected values and \
         damping are in doubt.",
    );
    lost.into_iter().chain(blurred).collect()
}
