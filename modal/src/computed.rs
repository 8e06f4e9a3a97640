//! The modes in a solve's FRFs, and the FRFs of given modes.

use std::f64::consts::TAU;
use std::hash::{DefaultHasher, Hash, Hasher};

use frfit_core::ndarray::{Array1, Array2, ArrayView1, Axis};
use frfit_core::{Complex64, FrfKind, IndexMap, Measurements, Modes, Observation, Seed};

use crate::aaa::{Barycentric, length};
use crate::memory::Memory;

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
/// A pole in the band that moves by this share in a fit of another order only shapes the background,
/// as one for a modulus that depends on frequency does.
const SPURIOUS: f64 = 0.02;
/// Two poles are one repeated mode if they are closer than this share of their half-power width; or than
/// the second share, while their residues are in doubt by the third.
const REPEATED: (f64, f64, f64) = (0.02, 0.5, 0.01);
/// Channels with different lines have a mode in common if its poles differ by less than this share.
const SAME_POLE: f64 = 2e-3;

/// Enough for the solves of a usual run.
static SOLVES: Memory<(Modes, Vec<ModeErrors>)> = Memory::new(128);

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
    /// Of the observations and their kind.
    fingerprint: DefaultHasher,
}

/// A pole in (rad/s)², its residue in every channel, and their errors.
type Term = (Complex64, Array1<Complex64>, ModeErrors);

/// The relative errors of a mode that was identified, as a fit of another order shows them.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct ModeErrors {
    /// Of the pole.
    pub pole: f64,
    /// Of the residues together.
    pub residues: f64,
}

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
        let mut fingerprint = DefaultHasher::new();
        (measurements.kind() as u8, &channels).hash(&mut fingerprint);
        hz.iter().for_each(|hz| hz.to_bits().hash(&mut fingerprint));
        Self {
            fingerprint,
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
        self.modes_with_errors(responses).0
    }

    /// The same, with the errors of each.
    pub fn modes_with_errors(
        &self,
        responses: ArrayView1<'_, Complex64>,
    ) -> (Modes, Vec<ModeErrors>) {
        let mut hasher = self.fingerprint.clone();
        responses.iter().for_each(|value| [value.re, value.im].map(f64::to_bits).hash(&mut hasher));
        SOLVES.recalled_or(hasher.finish(), || self.identify(responses))
    }

    fn identify(&self, responses: ArrayView1<'_, Complex64>) -> (Modes, Vec<ModeErrors>) {
        let mut terms: Vec<Term> = Vec::new();
        for group in &self.groups {
            let mut open: Vec<usize> = (0..terms.len()).collect();
            for (pole, residues, errors) in self.terms(group, responses) {
                let gap = |&k: &usize| (terms[open[k]].0 / pole - 1.0).norm();
                let nearest = (0..open.len()).min_by(|a, b| gap(a).total_cmp(&gap(b)));
                match nearest.filter(|k| gap(k) < SAME_POLE) {
                    Some(k) => terms[open.swap_remove(k)].1 += &residues,
                    None => terms.push((pole, residues, errors)),
                }
            }
        }
        terms.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
        let poles: Vec<Complex64> = terms.iter().map(|term| term.0).collect();
        let residues =
            Array2::from_shape_fn((terms.len(), self.channels.len()), |(i, c)| terms[i].1[c]);
        let mut modes = Modes::from_poles(&poles, residues);
        modes.damping.mapv_inplace(|damping| damping.abs().max(LEAST_DAMPING));
        (modes, terms.iter().map(|term| term.2).collect())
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
        let Some((fit, next)) = Barycentric::fit(points.view(), mixed.view()) else {
            return Vec::new();
        };

        let residues_in = |fit: &Barycentric, pole: Complex64| {
            curves.map_axis(Axis(0), |curve| {
                fit.residue(pole, fit.support.iter().map(|&line| curve[line]))
            })
        };
        let others = next.as_ref().map(Barycentric::poles).unwrap_or_default();
        let errors_of = |pole: Complex64, residues: &Array1<Complex64>| {
            let gap = |other: &&Complex64| (*other / pole - 1.0).norm();
            let nearest = others.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)));
            let unknown = ModeErrors { pole: fit.error, residues: ABOVE_ERROR * fit.error };
            next.as_ref().zip(nearest).map_or(unknown, |(next, other)| {
                // The difference from a coarser fit is mostly that one's error.
                let share = (fit.error / next.error).min(1.0);
                let change = length((residues_in(next, *other) - residues).view());
                ModeErrors {
                    pole: share * gap(&other),
                    residues: share * change / length(residues.view()),
                }
            })
        };
        let reach = points[0] / REACH.powi(2)..REACH.powi(2);
        let term = |pole: Complex64| {
            let residues = residues_in(&fit, pole);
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
            let errors = is_mode.then(|| errors_of(pole, &residues))?;
            (pole.norm() > 1.0 || errors.pole < SPURIOUS).then(|| (pole * top, all, errors))
        };
        joined(fit.poles().into_iter().filter_map(term).collect())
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

/// With each repeated mode as one term. Its parts have no meaning apart, and may be huge and cancel.
fn joined(mut terms: Vec<Term>) -> Vec<Term> {
    terms.sort_by(|a, b| a.0.norm().total_cmp(&b.0.norm()));
    terms.dedup_by(|(pole, residues, errors), kept| {
        let gap = (*pole - kept.0).norm() / (pole.im.abs() + kept.0.im.abs());
        let is_doubtful = errors.residues.min(kept.2.residues) > REPEATED.2;
        let is_repeated = gap < if is_doubtful { REPEATED.1 } else { REPEATED.0 };
        if is_repeated {
            kept.1 += &*residues;
            // The pole with which their sum is right to the first order in the gap.
            let along: Complex64 =
                residues.iter().zip(&kept.1).map(|(own, sum)| own * sum.conj()).sum();
            kept.0 +=
                (*pole - kept.0) * along / (length(kept.1.view()).powi(2) + f64::MIN_POSITIVE);
            kept.2 = ModeErrors::default();
        }
        is_repeated
    });
    terms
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
