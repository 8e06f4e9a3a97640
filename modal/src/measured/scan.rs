//! Looks for poles at every line and every width.
//!
//! The residual is averaged in bins of 1, 2, 4, … lines. Between each two bins stands a trial pole
//! φ about as wide as they are. With P the projection off a parabola through the nearest bins, it
//! gains Σ꜀ |φᴴ·P·r꜀|²/(φᴴ·P·φ) of the weighted misfit. Its score is that gain, less what noise
//! would give, over the misfit per bin that remains.

use frfit_core::Complex64;

use super::band::FEWEST_LINES;
use super::remainder::Remainder;

/// The bins about a trial pole.
const SPAN: usize = 14;
/// Its half-width in bins.
const HALF_WIDTH: f64 = 0.7;

pub struct Candidate {
    pub at: Complex64,
    pub score: f64,
    /// How far to each side its bins reach, in Hz.
    pub reach: f64,
}

/// Weighted sums over a bin's lines.
#[derive(Clone, Copy, Default)]
struct Bin {
    weight: f64,
    hz: f64,
    value: Complex64,
}

/// What noise alone gains from a pole with `channels` residues, with a chance of exp(−`surprise`)
/// at most: the bound of Laurent and Massart for a χ² variable.
pub fn chance_gain(channels: usize, surprise: f64) -> f64 {
    channels as f64 + (2.0 * channels as f64 * surprise).sqrt() + surprise
}

/// The local maxima of the score that noise would not give, best first.
pub fn candidates(remainder: &Remainder<'_>, surprise: f64) -> Vec<Candidate> {
    let mut hz = remainder.band.hz.clone();
    let mut channels = vec![vec![Bin::default(); hz.len()]; remainder.residual.len()];
    for (channel, trace) in remainder.band.traces.iter().enumerate() {
        for (line, &weight) in remainder.noise[channel].weight.iter().enumerate() {
            let value = weight * remainder.residual[channel][line];
            channels[channel][trace.cell[line]] =
                Bin { weight, hz: weight * trace.hz[line], value };
        }
    }
    let mut found = Vec::new();
    while hz.len() >= FEWEST_LINES {
        let mut trials = trials(&hz, &channels, surprise);
        let scores: Vec<f64> = trials.iter().map(|trial| trial.score).collect();
        let peak = |i: usize| {
            scores[i.saturating_sub(2)..(i + 3).min(scores.len())]
                .iter()
                .all(|&other| other <= scores[i])
        };
        let peaks = trials.drain(..).enumerate().filter(|(i, trial)| trial.score > 0.0 && peak(*i));
        found.extend(peaks.map(|(_, trial)| trial));
        hz = hz.chunks(2).map(|pair| pair.iter().sum::<f64>() / pair.len() as f64).collect();
        for bins in &mut channels {
            let add = |a: Bin, b: &Bin| Bin {
                weight: a.weight + b.weight,
                hz: a.hz + b.hz,
                value: a.value + b.value,
            };
            *bins = bins.chunks(2).map(|pair| pair.iter().fold(Bin::default(), add)).collect();
        }
    }
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    found
}

/// A trial between each two bins.
fn trials(hz: &[f64], channels: &[Vec<Bin>], surprise: f64) -> Vec<Candidate> {
    let mean = |bin: &Bin| {
        if bin.weight > 0.0 {
            Bin { weight: bin.weight, hz: bin.hz / bin.weight, value: bin.value / bin.weight }
        } else {
            *bin
        }
    };
    let span = SPAN.min(hz.len());
    let mut sums = vec![Gains::default(); hz.len() - 1];
    let pole =
        |i: usize| Complex64::new(0.5 * (hz[i] + hz[i + 1]), HALF_WIDTH * (hz[i + 1] - hz[i]));
    for bins in channels {
        let bins: Vec<Bin> = bins.iter().map(mean).collect();
        for (i, sum) in sums.iter_mut().enumerate() {
            let first = (i + 1).saturating_sub(span / 2).min(hz.len() - span);
            sum.add(&bins[first..first + span], pole(i));
        }
    }
    let trial = |(i, sum): (usize, &Gains)| {
        let at = if sum.gain[0] >= sum.gain[1] { pole(i) } else { pole(i).conj() };
        let gain = sum.gain[0].max(sum.gain[1]);
        let level = (sum.misfit - gain + 2.0) / (sum.freedom as f64 + 2.0);
        let score = gain / level.max(0.3) - chance_gain(sum.channels, surprise);
        Candidate { at, score, reach: 0.5 * span as f64 * (hz[i + 1] - hz[i]) }
    };
    sums.iter().enumerate().map(trial).collect()
}

/// Sums over the channels.
#[derive(Clone, Default)]
struct Gains {
    /// Of the pole and of its conjugate.
    gain: [f64; 2],
    /// Of the parabolas alone.
    misfit: f64,
    freedom: usize,
    channels: usize,
}

impl Gains {
    fn add(&mut self, bins: &[Bin], pole: Complex64) {
        // With t the distance in half-widths, φ = (t + i)/(t² + 1) = odd + i·even.
        let (mut moments, mut odd, mut data) = ([0.0; 5], [0.0; 3], [Complex64::ZERO; 3]);
        let (mut even, mut on_odd, mut on_even) = (0.0, Complex64::ZERO, Complex64::ZERO);
        let (mut power, mut count, per_width) = (0.0, 0, pole.im.recip());
        for bin in bins.iter().filter(|bin| bin.weight > 0.0) {
            let t = (bin.hz - pole.re) * per_width;
            let (square, w) = (t * t, bin.weight);
            let bell = w / (square + 1.0);
            for (moment, term) in
                moments.iter_mut().zip([1.0, t, square, t * square, square * square])
            {
                *moment += w * term;
            }
            for (sum, term) in data.iter_mut().zip([w, w * t, w * square]) {
                *sum += term * bin.value;
            }
            even += bell;
            odd[0] += bell * t;
            on_even += bell * bin.value;
            on_odd += bell * t * bin.value;
            power += w * bin.value.norm_sqr();
            count += 1;
        }
        if count < 6 {
            return;
        }
        (odd[1], odd[2]) = (moments[0] - even, moments[1] - odd[0]);
        let shape = [
            Complex64::new(odd[0], even),
            Complex64::new(odd[1], odd[0]),
            Complex64::new(odd[2], odd[1]),
        ];
        // Forward substitution with the LDLᵀ factors of the parabola's moments.
        let (l10, l20) = (moments[1] / moments[0], moments[2] / moments[0]);
        let d1 = moments[2] - l10 * moments[1];
        let l21 = (moments[3] - l20 * moments[1]) / d1;
        let d = [moments[0], d1, moments[4] - l20 * moments[2] - l21 * l21 * d1];
        let reduce = |v: [Complex64; 3]| {
            [v[0], v[1] - l10 * v[0], v[2] - l20 * v[0] - l21 * (v[1] - l10 * v[0])]
        };
        let (shape, data) = (reduce(shape), reduce(data));
        let (mut norm, turned) = (even, Complex64::I * on_even);
        let mut products = [on_odd - turned, on_odd + turned];
        for k in 0..3 {
            let inverse = d[k].recip();
            norm -= shape[k].norm_sqr() * inverse;
            power -= data[k].norm_sqr() * inverse;
            products[0] -= shape[k].conj() * data[k] * inverse;
            products[1] -= shape[k] * data[k] * inverse;
        }
        if norm > 1e-9 * even {
            self.gain = [0, 1].map(|sign| self.gain[sign] + products[sign].norm_sqr() / norm);
            self.misfit += power;
            self.freedom += count - 4;
            self.channels += 1;
        }
    }
}
