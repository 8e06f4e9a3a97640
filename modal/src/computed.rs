//! The modes in a solve's FRFs, and the FRFs of given modes.

use std::f64::consts::TAU;

use frfit_core::ndarray::{Array1, Array2, ArrayView1, Axis};
use frfit_core::{Complex64, FrfKind, IndexMap, Measurements, Modes, Observation, Seed};

use crate::aaa::Barycentric;

/// The lines that are fitted: so many evenly spaced ones, and at most so many at peaks. Without
/// noise, more add nothing.
const EVEN_LINES: usize = 300;
const PEAK_LINES: usize = 150;
/// The poles are found in so many mixtures of the channels, which also resolves repeated ones.
const MIXTURES: usize = 3;
/// Poles that are further beyond the band than this factor stand for many modes, not for one.
const REACH: f64 = 1.5;
/// A pole with more damping than this shows no resonance.
const HIGHEST_DAMPING: f64 = 0.5;
/// What an undamped mode counts as, so that damping has a logarithm.
const LEAST_DAMPING: f64 = 1e-6;
/// A pole is a mode if at some line it makes up this share of the response, and so many times the
/// error of the fit. Others fit rounding.
const LEAST_SHARE: f64 = 1e-4;
const ABOVE_ERROR: f64 = 30.0;
/// Channels with different lines have a mode in common if its poles differ by less than this share.
const SAME_POLE: f64 = 2e-3;

/// Where the FRFs are observed, by channel.
#[derive(Clone, Debug)]
pub struct Grid {
    /// The positions of each channel's observations, by rising frequency.
    channels: Vec<Vec<usize>>,
    /// The channels that have the same lines, the groups with most observations first.
    groups: Vec<Vec<usize>>,
    /// At each observation: ω², and the factor from the receptance to the measured kind.
    squares: Vec<f64>,
    factors: Vec<Complex64>,
    band_hz: (f64, f64),
}

/// A pole in (rad/s)², and its residue in every channel.
type Term = (Complex64, Array1<Complex64>);

impl Grid {
    /// That of these measurements.
    pub fn new(measurements: &Measurements) -> Self {
        let hz: Vec<f64> = measurements.observations().iter().map(|at| at.frequency_hz).collect();
        let channels = Observation::channels(measurements.observations());
        let mut groups = IndexMap::<Vec<u64>, Vec<usize>>::new();
        for (channel, rows) in channels.iter().enumerate() {
            groups
                .entry(rows.iter().map(|&row| hz[row].to_bits()).collect())
                .or_default()
                .push(channel);
        }
        groups
            .sort_by_cached_key(|lines, channels| std::cmp::Reverse(lines.len() * channels.len()));
        let to_measured = |&hz: &f64| FrfKind::Receptance.factor_to(measurements.kind(), hz);
        Self {
            channels,
            groups: groups.into_values().collect(),
            squares: hz.iter().map(|hz| (TAU * hz).powi(2)).collect(),
            factors: hz.iter().map(to_measured).collect(),
            band_hz: hz
                .iter()
                .fold((f64::INFINITY, 0.0), |(low, high), &hz| (hz.min(low), hz.max(high))),
        }
    }

    /// The lowest and the highest frequency.
    pub fn band_hz(&self) -> (f64, f64) {
        self.band_hz
    }

    /// The modes of a solve, by rising frequency. Those beyond the band are the rougher the further
    /// out they are.
    pub fn modes(&self, responses: ArrayView1<'_, Complex64>) -> Modes {
        let mut terms: Vec<Term> = Vec::new();
        for group in &self.groups {
            let mut open: Vec<usize> = (0..terms.len()).collect();
            for (pole, residues) in self.terms(group, responses) {
                let gap = |&k: &usize| (terms[open[k]].0 / pole - 1.0).norm();
                let nearest = (0..open.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
                match nearest.filter(|k| gap(k) < SAME_POLE) {
                    Some(k) => terms[open.swap_remove(k)].1 += &residues,
                    None => terms.push((pole, residues)),
                }
            }
        }
        terms.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
        let poles: Vec<Complex64> = terms.iter().map(|term| term.0).collect();
        let residues =
            Array2::from_shape_fn((terms.len(), self.channels.len()), |(i, c)| terms[i].1[c]);
        let mut modes = Modes::from_poles(&poles, residues);
        modes.damping.mapv_inplace(|damping| damping.abs().max(LEAST_DAMPING));
        modes
    }

    /// The modes in one group of channels.
    fn terms(&self, group: &[usize], responses: ArrayView1<'_, Complex64>) -> Vec<Term> {
        let first = &self.channels[group[0]];
        let top = self.squares[first[first.len() - 1]];
        let mut curves = Array2::from_shape_fn((first.len(), group.len()), |(line, k)| {
            let row = self.channels[group[k]][line];
            responses[row].fdiv(self.factors[row])
        });
        let geometric_mean = |curve: ArrayView1<'_, Complex64>| {
            curve.mapv(|value| value.norm().ln()).mean().unwrap_or(0.0).exp()
        };
        let sizes = curves.map_axis(Axis(0), geometric_mean);
        curves.indexed_iter_mut().for_each(|((_, k), value)| *value /= sizes[k]);
        let powers = curves.mapv(|value| value.norm_sqr()).sum_axis(Axis(1));

        let lines = fitted_lines(&powers);
        let (curves, powers) = (curves.select(Axis(0), &lines), powers.select(Axis(0), &lines));
        let points: Array1<f64> =
            lines.iter().map(|&line| self.squares[first[line]] / top).collect();
        let mixing = Seed::new(0).random().normals((group.len(), MIXTURES)).mapv(Complex64::from);
        let mixed = if group.len() > MIXTURES { curves.dot(&mixing) } else { curves.clone() };
        let Some(fit) = Barycentric::fit(points.view(), mixed.view()) else { return Vec::new() };

        let reach = points[0] / REACH.powi(2)..REACH.powi(2);
        let term = |pole: Complex64| {
            let residues = curves.map_axis(Axis(0), |curve| {
                fit.residue(pole, fit.support.iter().map(|&line| curve[line]))
            });
            let power: f64 = residues.iter().map(Complex64::norm_sqr).sum();
            let shares = points
                .iter()
                .zip(&powers)
                .map(|(z, total)| power / ((pole - z).norm_sqr() * total));
            let is_mode = reach.contains(&pole.norm())
                && (0.5 * pole.arg()).sin().abs() < HIGHEST_DAMPING
                && power.is_finite()
                && shares.fold(0.0, f64::max).sqrt() > LEAST_SHARE.max(ABOVE_ERROR * fit.error);
            let mut all = Array1::zeros(self.channels.len());
            for (k, &channel) in group.iter().enumerate() {
                all[channel] = residues[k] * (sizes[k] * top);
            }
            is_mode.then_some((pole * top, all))
        };
        fit.poles().into_iter().filter_map(term).collect()
    }

    /// What `modes` add up to at each observation.
    pub fn synthesize(&self, modes: &Modes) -> Array1<Complex64> {
        let poles: Vec<Complex64> = (0..modes.count()).map(|mode| modes.pole(mode)).collect();
        let mut responses = Array1::zeros(self.squares.len());
        for (rows, residues) in self.channels.iter().zip(modes.residues.columns()) {
            for &row in rows {
                let terms =
                    poles.iter().zip(residues).map(|(pole, a)| a / (pole - self.squares[row]));
                responses[row] = self.factors[row] * terms.sum::<Complex64>();
            }
        }
        responses
    }
}

/// Lines that are evenly spaced in the root of their number, as low modes lie closer, and the
/// sharpest peaks of `powers`.
fn fitted_lines(powers: &Array1<f64>) -> Vec<usize> {
    let count = powers.len();
    if count <= EVEN_LINES {
        return (0..count).collect();
    }
    let sharpness = |&line: &usize| powers[line] / powers[line - 1].min(powers[line + 1]);
    let mut lines: Vec<usize> = (1..count - 1)
        .filter(|&line| powers[line] > powers[line - 1].max(powers[line + 1]))
        .collect();
    lines.sort_by(|a, b| sharpness(b).total_cmp(&sharpness(a)));
    lines.truncate(PEAK_LINES);
    let spaced = |k: usize| {
        let share = k as f64 / (EVEN_LINES - 1) as f64;
        k + (share * share * (count - EVEN_LINES) as f64) as usize
    };
    lines.extend((0..EVEN_LINES).map(spaced));
    lines.sort_unstable();
    lines.dedup();
    lines
}
