//! Which modes the table lists, and with which partner.

use std::f64::consts::TAU;

use frfit_core::ndarray::Array2;
use frfit_core::{FrfKind, Measurements, Modes, Observation};
use frfit_modal::MeasuredModes;

use crate::{ModePair, Pairing};

/// A step of this many usual ones is a gap between bands.
const GAP: f64 = 6.0;
/// A mode's background is the measured level at the lines within this share of its frequency, and
/// at no fewer than so many on either side.
const SURROUNDINGS: f64 = 0.1;
const SURROUNDING_LINES: usize = 3;
/// A lower peak, over that background, is easily lost in noise or beside a neighbour: about 10 dB.
const VISIBLE_HEIGHT: f64 = 3.0;
/// The standard error of ln damping at which the lines give no more than an upper bound.
const UNKNOWN_DAMPING: f64 = 2.0;

/// A measured shape of whose power the noise makes up more than this share has no MAC to speak of.
const NOISY_SHAPE: f64 = 0.2;

/// The widest step between the rising frequencies `hz` that is no gap between bands.
pub(crate) fn widest_step(hz: &[f64]) -> f64 {
    let mut steps: Vec<f64> = hz.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.sort_by(f64::total_cmp);
    GAP * steps.get(steps.len() * 3 / 4).unwrap_or(&0.0)
}

/// The positions of a mode among the measured ones and the updated model's.
pub(super) struct Row {
    pub(super) measured: Option<usize>,
    pub(super) updated: Option<usize>,
    pairing: Pairing,
    hz: f64,
}

pub(super) struct Sides<'a> {
    pub(super) measurements: &'a Measurements,
    pub(super) measured: Option<&'a MeasuredModes>,
    pub(super) updated: &'a Modes,
}

impl Sides<'_> {
    /// Every measured mode, and the model's other ones within the band, by rising frequency.
    pub(super) fn rows(&self) -> Vec<Row> {
        let mut rows = Vec::new();
        if let Some(MeasuredModes { modes, .. }) = self.measured {
            let partners = frfit_modal::pair(modes, self.updated);
            rows.extend(partners.into_iter().enumerate().map(|(mode, updated)| Row {
                measured: Some(mode),
                updated,
                pairing: if updated.is_some() { Pairing::Paired } else { Pairing::MeasuredOnly },
                hz: modes.frequency_hz[mode],
            }));
        }
        let channels = Observation::channels(self.measurements.observations());
        for (mode, &hz) in self.updated.frequency_hz.iter().enumerate() {
            if rows.iter().any(|row| row.updated == Some(mode)) {
                continue;
            }
            let each = channels.iter().enumerate();
            let heights = each.filter_map(|(channel, lines)| self.height(mode, channel, lines));
            let pairing = match heights.reduce(f64::max) {
                None => continue,
                Some(_) if self.measured.is_none() => Pairing::NotCompared,
                Some(height) if height < VISIBLE_HEIGHT => Pairing::Weak,
                Some(_) => Pairing::ModelOnly,
            };
            rows.push(Row { measured: None, updated: Some(mode), pairing, hz });
        }
        rows.sort_by(|a, b| a.hz.total_cmp(&b.hz));
        rows
    }

    /// How high a mode of the model stands at a channel's `lines`, over the measured background.
    /// `None` outside that channel's band.
    fn height(&self, mode: usize, channel: usize, lines: &[usize]) -> Option<f64> {
        let (observations, at) =
            (self.measurements.observations(), self.updated.frequency_hz[mode]);
        let hz: Vec<f64> = lines.iter().map(|&line| observations[line].frequency_hz).collect();
        let below = |limit: f64| hz.partition_point(|&hz| hz < limit);
        let next = below(at);
        let sides = [*hz.get(next.checked_sub(1)?)?, *hz.get(next)?];
        if sides[1] - sides[0] > widest_step(&hz) {
            return None;
        }
        let size = |hz: f64| {
            let term = self.updated.residues[[mode, channel]]
                / (self.updated.pole(mode) - (TAU * hz).powi(2));
            (term * FrfKind::Receptance.factor_to(self.measurements.kind(), hz)).norm()
        };
        let first = below(at * (1.0 - SURROUNDINGS)).min(next.saturating_sub(SURROUNDING_LINES));
        let end = below(at * (1.0 + SURROUNDINGS)).max(next + SURROUNDING_LINES).min(hz.len());
        let levels = lines[first..end].iter().map(|&line| self.measurements.values()[line].norm());
        let background = (levels.map(f64::ln).sum::<f64>() / (end - first) as f64).exp();
        Some(size(sides[0]).max(size(sides[1])) / background)
    }

    /// Of all measured modes with all of the model's. With one channel it would always be 1.
    pub(super) fn mac(&self) -> Option<Array2<Option<f64>>> {
        let measured = self.measured.filter(|measured| measured.modes.residues.ncols() > 1)?;
        let mut mac = frfit_modal::mac(&measured.modes, self.updated).mapv(Some);
        for (mode, mut row) in mac.rows_mut().into_iter().enumerate() {
            let errors = measured.residue_sd.row(mode).into_iter().filter(|sd| sd.is_finite());
            let noise: f64 = errors.map(|sd| 2.0 * sd * sd).sum();
            let power: f64 = measured.modes.residues.row(mode).iter().map(|a| a.norm_sqr()).sum();
            if noise > NOISY_SHAPE * power {
                row.fill(None);
            }
        }
        Some(mac)
    }

    /// `start` is the frequency and damping in the starting model.
    pub(super) fn pair(
        &self,
        row: &Row,
        start: Option<[f64; 2]>,
        mac: Option<&Array2<Option<f64>>>,
    ) -> ModePair {
        let measured = self.measured.zip(row.measured);
        let measured_hz = measured.map(|(all, mode)| all.modes.frequency_hz[mode]);
        let damped = measured.filter(|(all, mode)| all.damping_sd[*mode] < UNKNOWN_DAMPING);
        let (start_hz, updated_hz) =
            (start.map(|start| start[0]), row.updated.map(|mode| self.updated.frequency_hz[mode]));
        let error = |hz: Option<f64>| Some(100.0 * (hz? / measured_hz? - 1.0));
        ModePair {
            pairing: row.pairing,
            measured_hz,
            start_hz,
            updated_hz,
            start_error_percent: error(start_hz),
            error_percent: error(updated_hz),
            measured_damping: damped.map(|(all, mode)| all.modes.damping[mode]),
            measured_damping_cov: damped.map(|(all, mode)| all.damping_sd[mode]),
            start_damping: start.map(|start| start[1]),
            updated_damping: row.updated.map(|mode| self.updated.damping[mode]),
            mac: mac.and_then(|mac| mac[[row.measured?, row.updated?]]),
        }
    }
}
