//! The exponential window of a hammer test, taken out of the FRFs that are fitted.
//!
//! Solvers take real frequencies only, so the data is corrected and not the model.

use std::collections::HashMap;
use std::f64::consts::TAU;

use frfit_core::{Complex64, ConfigError, FrfKind, Measurements, Observation, Sharpened};
use frfit_formats::{Content, Curve};

use super::files::placed;
use super::part::{LOWEST_HZ, Part, channel};
use super::{Purpose, frequencies};

/// A mode just outside the chosen band reaches into it. So the fit takes this share more,
const MARGIN_SHARE: f64 = 0.1;
/// and at least so many of the window's widths, or lines.
const MARGIN_WIDTHS: f64 = 20.0;
/// A peak matters if a line in use is within so many of its half-widths under the window.
const REACH_IN_WIDTHS: f64 = 5.0;
/// A peak that is narrower than the window by so many standard errors,
const SURELY_NARROWER: f64 = 4.0;
/// and by this share of it, which allows for a rounded value, was not made by that window.
const DECAY_SLACK: f64 = 0.05;

/// Decays from printed times and frequencies differ by their rounding.
pub(super) fn is_same_decay(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-4 * a
}

/// The usual step between the lines.
fn spacing(curve: &Curve) -> f64 {
    let steps = (1..curve.points()).map(|at| (curve.abscissa(at) - curve.abscissa(at - 1)).abs());
    let mut steps = Vec::from_iter(steps);
    steps.sort_by(f64::total_cmp);
    steps.get(steps.len() / 2).copied().unwrap_or(f64::INFINITY)
}

/// Adds the analyser's window to the FRFs' decay, and says what becomes of it.
pub(super) fn state(part: &mut Part<'_>, purpose: Purpose) -> Result<(), ConfigError> {
    let place = part.source.section(|data| data.exponential_window.is_some());
    let fault = |error: ConfigError| placed(error.at("exponential_window"), place);
    let options = &part.source.options;
    let mut decays = Vec::new();
    for curve in part.recording.curves.iter_mut().filter(|curve| curve.content == Content::Frf) {
        if let Some(window) = options.exponential_window {
            if options.estimate.is_some() {
                let error = ConfigError::new("this key is for FRFs that an analyser has windowed");
                return Err(fault(error.help("for time records, give it under `estimate`")));
            }
            let decay = window.decay(spacing(curve).recip());
            curve.window_decay = decay.map_err(|cause| fault(ConfigError::new(cause)))?;
        }
        decays.extend(Some(curve.window_decay).filter(|&decay| decay > 0.0));
    }
    for decay in decays {
        part.recording.note(format!(
            "the exponential window decays at {decay:.4} /s, and so adds {:.4} Hz / f to the damping \
             ratio at a frequency f; {}",
            decay / TAU,
            match purpose {
                Purpose::Fit => "the values are corrected for it",
                _ => "these values still have it, and a pipeline's are corrected",
            }
        ));
    }
    Ok(())
}

/// Corrects the lines that may be chosen, of all FRFs with one decay together.
pub(super) fn remove(parts: &mut [Part<'_>]) -> Result<Vec<Sharpened>, ConfigError> {
    let mut groups = Vec::<(f64, Vec<(usize, usize)>)>::new();
    for (at, part) in parts.iter().enumerate() {
        let curves = part.recording.curves.iter().enumerate();
        for (index, curve) in curves.filter(|(_, curve)| curve.window_decay > 0.0) {
            match groups.iter_mut().find(|group| is_same_decay(group.0, curve.window_decay)) {
                Some(group) => group.1.push((at, index)),
                None => groups.push((curve.window_decay, vec![(at, index)])),
            }
        }
    }
    let mut peaks = Vec::new();
    for (decay, places) in groups {
        let (mut rows, mut kinds) = (Vec::new(), Vec::new());
        for (number, &(at, index)) in places.iter().enumerate() {
            let (part, label) = (&parts[at], frfit_core::Label::from(number.to_string().as_str()));
            let kind = part.kind(&part.recording.curves[index])?;
            let lines = accelerances(part, &part.recording.curves[index], kind);
            if lines.is_empty() {
                return Err(too_few(part, index));
            }
            let observed =
                |(hz, value)| (Observation::new(hz, label.clone(), label.clone()), value);
            rows.extend(lines.into_iter().map(observed));
            kinds.push(kind);
        }
        let windowed = Measurements::new(FrfKind::Accelerance, rows)?;
        let unwindowed = frfit_modal::unwindow(&windowed, decay);
        let channels = Observation::channels(windowed.observations());
        for (number, (at, index)) in places.into_iter().enumerate() {
            let (lines, kind) = (&unwindowed.channels[number], kinds[number]);
            if lines.len() < channels[number].len() {
                return Err(too_few(&parts[at], index));
            }
            let values =
                HashMap::<_, _>::from_iter(lines.iter().map(|(hz, value)| (hz.to_bits(), value)));
            parts[at].recording.curves[index].map(|hz, old| match values.get(&hz.to_bits()) {
                Some(&new) => new * FrfKind::Accelerance.factor_to(kind, hz),
                None => old,
            });
        }
        peaks.extend(unwindowed.peaks);
    }
    Ok(peaks)
}

fn too_few(part: &Part<'_>, index: usize) -> ConfigError {
    let cause = format!(
        "`{}` has too few measured lines in a row, in or near the chosen band, to allow for the \
         exponential window",
        channel(&part.recording.curves[index])
    );
    placed(
        ConfigError::new(cause).help("give all the lines that the analyser made"),
        &part.source.place,
    )
}

/// The lines in and near the chosen band, as accelerances under the same window. Those that cannot be
/// fitted are left out here, and refused later if they are in use.
fn accelerances(part: &Part<'_>, curve: &Curve, kind: FrfKind) -> Vec<(f64, Complex64)> {
    let wanted = part.source.options.frequencies.as_deref();
    let (low, high) = wanted.map_or((0.0, f64::INFINITY), frequencies::span);
    let least = MARGIN_WIDTHS * (curve.window_decay / TAU).max(spacing(curve));
    let band =
        (low - least.max(MARGIN_SHARE * low)).max(LOWEST_HZ)..high + least.max(MARGIN_SHARE * high);
    let lines = (0..curve.points()).map(|point| {
        let hz = curve.abscissa(point);
        // The window makes a derivative a factor of σ + iω.
        let laplace = Complex64::new(curve.window_decay, TAU * hz);
        (hz, curve.value(point) * laplace.powi(FrfKind::Accelerance as i32 - kind as i32))
    });
    let mut lines =
        Vec::from_iter(lines.filter(|(hz, value)| band.contains(hz) && value.norm().is_normal()));
    lines.sort_by(|a, b| a.0.total_cmp(&b.0));
    lines.dedup_by_key(|line| line.0);
    lines
}

/// Those of the `peaks` that the `measurements` show. One that the window cannot have made is refused.
pub(super) fn in_use(
    mut peaks: Vec<Sharpened>,
    measurements: &Measurements,
) -> Result<Vec<Sharpened>, ConfigError> {
    peaks.retain(|peak| {
        let reach = REACH_IN_WIDTHS * (peak.width_hz + peak.added_hz);
        measurements
            .observations()
            .iter()
            .any(|at| (at.frequency_hz - peak.frequency_hz).abs() < reach)
    });
    let is_too_narrow = |peak: &&Sharpened| {
        -peak.found_width_hz > SURELY_NARROWER * peak.width_sd_hz + DECAY_SLACK * peak.added_hz
    };
    let Some(peak) = peaks.iter().find(is_too_narrow) else { return Ok(peaks) };
    let found = TAU * (peak.found_width_hz + peak.added_hz);
    let error = ConfigError::new(format!(
        "the peak at {:.2} Hz decays at {found:.3} /s, which is less than the exponential window's \
         {:.3} /s alone",
        peak.frequency_hz,
        TAU * peak.added_hz
    ));
    Err(error.help(match found < 0.0 {
        true => "the file may have the time factor exp(−iωt); see `conjugate`",
        false => "check `exponential_window`; the analyser may have corrected for it already",
    }))
}
