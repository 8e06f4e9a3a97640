//! The measured modes, in the units in which they are compared.

use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_core::{Complex64, Measurements, Observation, Seed};
use frfit_modal::{Grid, MeasuredModes};

use super::spread::Sigmas;

pub(super) struct Target {
    pub(super) grid: Grid,
    pub(super) measured: MeasuredModes,
    pub(super) log_frequency: Array1<f64>,
    pub(super) log_damping: Array1<f64>,
    /// Each channel's typical residue, which is the unit of the next three.
    pub(super) units: Array1<f64>,
    /// A row per mode.
    pub(super) residues: Array2<Complex64>,
    /// Their standard errors; infinite where a channel does not show a mode.
    pub(super) noise: Array2<f64>,
    /// Each mode's mean squared residue.
    pub(super) powers: Array1<f64>,
    /// The number of channels that show it.
    pub(super) counts: Array1<f64>,
    /// The positions of each channel's observations, and its name.
    channels: Vec<Vec<usize>>,
    pub(super) names: Vec<String>,
    values: Vec<Complex64>,
}

impl Target {
    pub(super) fn new(measurements: &Measurements, measured: MeasuredModes) -> Self {
        let modes = &measured.modes;
        let is_seen = measured.residue_sd.mapv(|sd| f64::from(u8::from(sd.is_finite())));
        let (sums, seen) =
            (modes.residues.mapv(|a| a.norm_sqr()).sum_axis(Axis(0)), is_seen.sum_axis(Axis(0)));
        let mut means: Vec<f64> =
            (&sums / &seen).into_iter().filter(|mean| mean.is_normal()).collect();
        means.sort_by(f64::total_cmp);
        // The usual channel counts as one more mode, as a channel may be near a node of all of few.
        let usual = means.get(means.len() / 2).copied().unwrap_or(1.0);
        let units = ((sums + usual) / (seen + 1.0)).sqrt();
        let residues = Array2::from_shape_fn(is_seen.dim(), |at| modes.residues[at] / units[at.1]);
        let counts = is_seen.sum_axis(Axis(1));
        let (observations, channels) =
            (measurements.observations(), Observation::channels(measurements.observations()));
        let name = |rows: &Vec<usize>| {
            format!("{} / {}", observations[rows[0]].response, observations[rows[0]].reference)
        };
        Self {
            grid: Grid::new(measurements),
            log_frequency: modes.frequency_hz.ln(),
            log_damping: modes.damping.ln(),
            noise: &measured.residue_sd / &units,
            powers: residues.mapv(|a| a.norm_sqr()).sum_axis(Axis(1))
                / counts.mapv(|count| count.max(1.0)),
            names: channels.iter().map(name).collect(),
            values: measurements.values().to_vec(),
            units,
            residues,
            counts,
            channels,
            measured,
        }
    }

    /// The modes, and the channels.
    pub(super) fn shape(&self) -> (usize, usize) {
        self.residues.dim()
    }

    /// ln(FRF / measured) of a structure whose modes and gains scatter by `sigmas` about the measured.
    pub(super) fn sample_residuals(&self, sigmas: Sigmas, seed: Seed) -> Vec<Complex64> {
        let (mut random, modes) = (seed.random(), &self.measured.modes);
        let mut other = modes.clone();
        other.frequency_hz *= &(random.normals(modes.count()) * sigmas.frequency).exp();
        other.damping *= &(random.normals(modes.count()) * sigmas.damping).exp();
        other.residues.mapv_inplace(|residue| {
            residue
                * Complex64::new(sigmas.amplitude * random.normal(), sigmas.phase * random.normal())
                    .exp()
        });
        let changes = self.grid.synthesize(&other) - self.grid.synthesize(modes);
        let mut residuals: Vec<_> = changes
            .iter()
            .zip(&self.values)
            .map(|(change, value)| (1.0 + change / value).ln())
            .collect();
        let common = sigmas.common_gain() * random.normal();
        for rows in &self.channels {
            let gain = common + sigmas.gain * random.normal();
            rows.iter().for_each(|&row| residuals[row] += gain);
        }
        residuals
    }
}
