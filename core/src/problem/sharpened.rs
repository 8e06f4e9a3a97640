//! Peaks that an exponential window had widened, and whose measured values were corrected for it.
//!
//! The corrected peak looks as if it told its pole very exactly, but it was drawn from a fit to the
//! wide one. A line at f says as much as it did under the window if its error is taken to be larger
//! by |f − wide pole| / |f − narrow pole|.

use std::sync::Arc;

use ndarray::ArrayViewMut2;
use num_complex::Complex64;

use super::Measurements;
use crate::{ErrorModel, Seed};

/// One such peak. Its widths are half the half-power width.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sharpened {
    /// The damped frequency.
    pub frequency_hz: f64,
    /// Its standard error.
    pub frequency_sd_hz: f64,
    /// The width that the corrected values have.
    pub width_hz: f64,
    /// The width that was found, less the window's. It may be negative.
    pub found_width_hz: f64,
    /// Its standard error.
    pub width_sd_hz: f64,
    /// The window's width, σ/2π.
    pub added_hz: f64,
    /// Whether the wide peak ran into its neighbours, or had not the shape of one mode.
    pub is_blurred: bool,
}

impl Measurements {
    /// The same values, of which these `peaks` were corrected for a window.
    #[doc(hidden)]
    #[must_use]
    pub fn with_sharpened(mut self, peaks: Vec<Sharpened>) -> Self {
        self.sharpened = peaks;
        self
    }

    /// The peaks that were corrected for a window.
    #[doc(hidden)]
    pub fn sharpened(&self) -> &[Sharpened] {
        &self.sharpened
    }
}

/// `model`, with larger errors about the sharpened peaks if it compares lines.
pub(super) fn allowed_for(
    model: Box<dyn ErrorModel>,
    measurements: &Measurements,
) -> Box<dyn ErrorModel> {
    if measurements.sharpened.is_empty() || model.modal().is_some() {
        return model;
    }
    let weight = |hz: f64| {
        let ratios = measurements.sharpened.iter().map(|peak| {
            let off = hz - peak.frequency_hz;
            off.hypot(peak.width_hz) / off.hypot(peak.width_hz + peak.added_hz)
        });
        ratios.fold(1.0, f64::min)
    };
    let weights: Arc<[f64]> =
        measurements.observations().iter().map(|at| weight(at.frequency_hz)).collect();
    // A weight scales both the log-amplitude and the phase.
    let log_weight = 2.0 * weights.iter().map(|weight| weight.ln()).sum::<f64>();
    Box::new(Weighted { model, weights, log_weight })
}

struct Weighted {
    model: Box<dyn ErrorModel>,
    weights: Arc<[f64]>,
    log_weight: f64,
}

impl ErrorModel for Weighted {
    fn whiten(&self, mut amplitude: ArrayViewMut2<'_, f64>, mut phase: ArrayViewMut2<'_, f64>) {
        for part in [amplitude.view_mut(), phase.view_mut()].iter_mut() {
            for (mut row, weight) in part.rows_mut().into_iter().zip(self.weights.iter()) {
                row *= *weight;
            }
        }
        self.model.whiten(amplitude, phase);
    }

    fn log_normaliser(&self) -> f64 {
        self.model.log_normaliser() + self.log_weight
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        let errors = self.model.sample(seed).into_iter().zip(self.weights.iter());
        errors.map(|(error, weight)| error / weight).collect()
    }

    fn unknowns(&self) -> Vec<(String, f64)> {
        self.model.unknowns()
    }

    fn with_unknowns(&self, coordinates: &[f64]) -> Option<Box<dyn ErrorModel>> {
        let model = self.model.with_unknowns(coordinates)?;
        Some(Box::new(Self { model, weights: self.weights.clone(), log_weight: self.log_weight }))
    }

    fn fallback(&self) -> Option<&str> {
        self.model.fallback()
    }
}
