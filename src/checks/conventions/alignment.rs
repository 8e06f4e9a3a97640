//! The signs of the channels, once a solve's frequency axis is stretched to line its peaks up with
//! the measured ones.
//!
//! Each solve and stretch is scored by the correlations of the log-amplitudes, which no sign changes,
//! and of the phases. Channels are called reversed only if the best score with their signs turned is
//! well above the best score, at any stretch, with all signs as they are.

use frfit_core::{Complex64, Observation};

/// The stretches tried, in ln frequency: up to a factor of 1.8 each way, in steps that are well below
/// the distance between modes.
const STRETCH_STEP: f64 = 0.015;
const STRETCH_STEPS: i32 = 40;
/// The lines of a channel that are compared: enough to see the sign between thirty peaks.
const MOST_LINES: usize = 150;
/// A channel's phases correlate below this if it is reversed.
const OPPOSITE: f64 = -0.4;
/// By how much turning the signs must raise the score, per channel that is turned. A perfect match
/// gains 2, and a match with the next mode along up to about half of 1.
const LEAST_GAIN: f64 = 0.4;

/// One channel's values, by rising frequency.
pub(super) struct Curve {
    log_hz: Vec<f64>,
    log_amplitudes: Vec<f64>,
    phasors: Vec<Complex64>,
}

/// The correlations between a measured and a solved curve, each from −1 to 1.
#[derive(Clone, Copy, Default)]
struct Likeness {
    amplitudes: f64,
    /// Of the phases' cosines and sines together, and of the sines alone.
    phases: f64,
    sines: f64,
}

impl Curve {
    pub(super) fn new(observations: &[Observation], values: &[Complex64], rows: &[usize]) -> Self {
        let rows = || rows.iter().step_by(rows.len().div_ceil(4 * MOST_LINES));
        Self {
            log_hz: rows().map(|&row| observations[row].frequency_hz.ln()).collect(),
            log_amplitudes: rows().map(|&row| values[row].norm().ln()).collect(),
            phasors: rows().map(|&row| values[row] / values[row].norm()).collect(),
        }
    }

    /// Pairs of a line and the line nearest to it when stretched.
    fn stretched(&self, stretch: f64) -> Vec<(usize, usize)> {
        let (count, hz) = (self.log_hz.len(), &self.log_hz);
        let partner = |line: usize| {
            let wanted = Some(hz[line] + stretch)
                .filter(|wanted| (hz[0]..=hz[count - 1]).contains(wanted))?;
            let above = hz.partition_point(|&at| at < wanted);
            Some((
                line,
                if above > 0 && wanted - hz[above - 1] < hz[above] - wanted {
                    above - 1
                } else {
                    above
                },
            ))
        };
        (0..count).step_by(count.div_ceil(MOST_LINES)).filter_map(partner).collect()
    }

    /// Over the `pairs` of lines. The fewer they are, the likelier a chance match, so the correlations
    /// shrink with the root of the share of the band that they cover.
    fn likeness(&self, solved: &Self, pairs: &[(usize, usize)]) -> Likeness {
        let count = pairs.len() as f64;
        let [mut a, mut b, mut aa, mut bb, mut ab] = [0.0; 5];
        let [mut phases, mut sines, mut own_sines, mut solved_sines] = [0.0; 4];
        for &(i, j) in pairs {
            let (x, y) = (self.log_amplitudes[i], solved.log_amplitudes[j]);
            (a, b, aa, bb, ab) = (a + x, b + y, aa + x * x, bb + y * y, ab + x * y);
            let (x, y) = (self.phasors[i], solved.phasors[j]);
            phases += x.re * y.re + x.im * y.im;
            (sines, own_sines, solved_sines) =
                (sines + x.im * y.im, own_sines + x.im * x.im, solved_sines + y.im * y.im);
        }
        let lines = self.log_hz.len();
        let share = (count / lines.div_ceil(lines.div_ceil(MOST_LINES)) as f64).sqrt();
        let shrunk =
            |correlation: f64| if correlation.is_finite() { share * correlation } else { 0.0 };
        Likeness {
            amplitudes: shrunk(
                (count * ab - a * b) / ((count * aa - a * a) * (count * bb - b * b)).sqrt(),
            ),
            phases: shrunk(phases / count),
            sines: shrunk(sines / (own_sines * solved_sines).sqrt()),
        }
    }
}

pub(super) struct Alignment {
    /// The positions of the channels that are reversed.
    pub(super) reversed: Vec<usize>,
    /// The mean correlation of the phases' sines where the peaks line up, with those channels turned.
    pub(super) of_sines: f64,
}

impl Alignment {
    /// `solved` has the channels of each of at least one solve.
    pub(super) fn new(measured: &[Curve], solved: &[Vec<Curve>]) -> Self {
        let mut candidates: Vec<Vec<Likeness>> = Vec::new();
        for step in -STRETCH_STEPS..=STRETCH_STEPS {
            let pairs: Vec<_> = measured
                .iter()
                .map(|curve| curve.stretched(f64::from(step) * STRETCH_STEP))
                .collect();
            let of_solve = |solve: &Vec<Curve>| {
                (0..measured.len()).map(|c| measured[c].likeness(&solve[c], &pairs[c])).collect()
            };
            candidates.extend(solved.iter().map(of_solve));
        }
        let best = |score: fn(&Likeness) -> f64| {
            let scored = candidates
                .iter()
                .map(|channels| (channels.iter().map(score).sum::<f64>(), channels));
            scored.max_by(|a, b| a.0.total_cmp(&b.0)).expect("there is a solve")
        };
        let (as_they_are, _) = best(|each| each.amplitudes + each.phases);
        let (turned, channels) = best(|each| each.amplitudes + each.phases.abs());
        let mut reversed: Vec<usize> =
            (0..channels.len()).filter(|&c| channels[c].phases < OPPOSITE).collect();
        if turned - as_they_are < LEAST_GAIN * reversed.len() as f64 {
            reversed.clear();
        }
        let (_, channels) = best(|each| each.amplitudes);
        let sine =
            |c: usize| if reversed.contains(&c) { -channels[c].sines } else { channels[c].sines };
        Self {
            of_sines: (0..channels.len()).map(sine).sum::<f64>() / channels.len() as f64,
            reversed,
        }
    }
}
