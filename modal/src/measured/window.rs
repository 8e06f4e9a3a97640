//! The lines about a group of poles, with all other poles subtracted, averaged where they are
//! dense.

use frfit_core::Complex64;

use super::band::FEWEST_LINES;
use super::pole::Pole;
use super::remainder::Remainder;

/// Lines are averaged until this many bins remain to the narrowest half-width.
const BINS_PER_HALF_WIDTH: f64 = 3.0;
/// A residual counts as an outlier from about this many noise variances on,
const OUTLIER_VARIANCES: f64 = 8.0;
/// and this share of the magnitude. Less may be a distorted peak, which must not be ignored.
const OUTLIER_SHARE: f64 = 0.2;

/// A line, or the weighted mean of a bin's lines.
#[derive(Clone)]
pub struct Sample {
    /// The same in all channels for the same frequency.
    pub bin: usize,
    /// The squared frequency.
    pub x: f64,
    pub value: Complex64,
    pub weight: f64,
    /// The squared magnitude of the whole FRF, in noise variances.
    pub power: f64,
}

impl Sample {
    /// The squared residual, in noise variances, at which the weight is halved.
    pub fn outlier(&self) -> f64 {
        OUTLIER_VARIANCES + OUTLIER_SHARE.powi(2) * self.power
    }
}

pub struct Window {
    /// Empty for a channel with too few lines here.
    pub channels: Vec<Vec<Sample>>,
    pub low: f64,
    pub high: f64,
    /// The width of a bin in Hz.
    pub step: f64,
}

impl Window {
    /// The frequencies that the windows of `poles` span.
    pub fn span(remainder: &Remainder<'_>, poles: &[Pole]) -> (f64, f64) {
        let band = remainder.band;
        let (low, high) = poles.iter().fold((band.high(), band.low()), |(low, high), pole| {
            let (centre, reach) = (pole.centre(band), pole.reach(band));
            (low.min(centre - reach), high.max(centre + reach))
        });
        (low.max(band.low()), high.min(band.high()))
    }

    /// The window of `poles`, in which the remainder's poles at `group` are to be fitted afresh.
    pub fn new(remainder: &Remainder<'_>, group: &[usize], poles: &[Pole]) -> Self {
        let band = remainder.band;
        let (low, high) = Self::span(remainder, poles);
        let lines =
            |pole: &Pole| pole.detail(band) / band.spacing(pole.at.re) / BINS_PER_HALF_WIDTH;
        let stride = (poles.iter().map(lines).fold(f64::INFINITY, f64::min) as usize).max(1);
        let centre = poles[0].centre(band);
        let channel = |channel: usize| {
            let (trace, noise) = (&band.traces[channel], &remainder.noise[channel]);
            let mut lines = trace.between(low, high);
            if lines.len() < FEWEST_LINES && trace.covers(centre) {
                // A channel with coarser lines than the others needs a wider window.
                let above = trace.between(centre, centre).start;
                let (side, count) = (FEWEST_LINES / 2 + 1, trace.hz.len());
                lines = lines.start.min(above.saturating_sub(side))
                    ..lines.end.max(above + side).min(count);
            }
            let lines: Vec<usize> = lines.collect();
            let bins = lines.chunk_by(|&a, &b| trace.cell[a] / stride == trace.cell[b] / stride);
            let samples = bins.map(|lines| {
                let (mut weight, mut x, mut value, mut power) = (0.0, 0.0, Complex64::ZERO, 0.0);
                for &line in lines {
                    let w = noise.weight[line];
                    weight += w;
                    x += w * trace.hz[line].powi(2);
                    value += w * remainder.residual[channel][line];
                    power += w * noise.magnitude[line].powi(2);
                }
                // Only the residual is averaged, so the bins do not blunt a peak that fits.
                let x = x / weight;
                let own: Complex64 =
                    group.iter().map(|&pole| remainder.poles[pole].term(channel, x)).sum();
                Sample {
                    bin: trace.cell[lines[0]] / stride,
                    x,
                    value: value / weight + own,
                    weight,
                    power,
                }
            });
            let samples: Vec<Sample> = samples.collect();
            if samples.len() < poles.len() + 5 { Vec::new() } else { samples }
        };
        let channels = (0..band.traces.len()).map(channel).collect();
        Self { channels, low, high, step: stride as f64 * band.spacing(centre) }
    }

    /// The same window with only the samples to `keep`.
    pub fn filtered(&self, keep: impl Fn(&Sample) -> bool) -> Self {
        let channel =
            |samples: &Vec<Sample>| samples.iter().filter(|each| keep(each)).cloned().collect();
        Self { channels: self.channels.iter().map(channel).collect(), ..*self }
    }

    /// Whether a search may go on with `pole`: further off than the window is wide, it is no
    /// different from a parabola.
    pub fn holds(&self, pole: &Pole) -> bool {
        (pole.at - pole.at.re.clamp(self.low, self.high)).norm() < self.high - self.low
    }

    /// How many channels have lines in it.
    pub fn channel_count(&self) -> usize {
        self.channels.iter().filter(|samples| !samples.is_empty()).count()
    }
}
