//! The measured lines, cut into bands without gaps.
//!
//! The values are y = ω²·H for the receptance H, so that a mass line is a constant.

use std::ops::Range;

use frfit_core::{Complex64, FrfKind, Measurements, Observation};

/// A step this many times the steps beside it is a gap, which no fit spans.
const GAP: f64 = 6.0;
/// A pole and a background take four complex unknowns; fewer lines than this cannot check them.
pub const FEWEST_LINES: usize = 10;

/// One channel's lines in a band, by rising frequency.
#[derive(Clone, Default)]
pub struct Trace {
    pub hz: Vec<f64>,
    /// Each line's position in [`Band::hz`].
    pub cell: Vec<usize>,
    pub value: Vec<Complex64>,
}

impl Trace {
    /// The positions of the lines from `low` to `high`.
    pub fn between(&self, low: f64, high: f64) -> Range<usize> {
        self.hz.partition_point(|&hz| hz < low)..self.hz.partition_point(|&hz| hz <= high)
    }

    /// Whether there are lines on both sides of `hz`, with no gap between them.
    pub fn covers(&self, hz: f64) -> bool {
        let above = self.hz.partition_point(|&line| line < hz);
        above > 0 && above < self.hz.len() && !gap_before(&self.hz, above)
    }
}

/// A stretch of frequency without a gap.
pub struct Band {
    /// The cells: the lines of all channels, thinned as far as leaves a channel one line in each.
    pub hz: Vec<f64>,
    /// One for every channel, even if it has no line here.
    pub traces: Vec<Trace>,
}

impl Band {
    pub fn low(&self) -> f64 {
        self.hz[0]
    }

    pub fn high(&self) -> f64 {
        self.hz[self.hz.len() - 1]
    }

    /// The step between the lines about `hz`.
    pub fn spacing(&self, hz: f64) -> f64 {
        let first = self.hz.partition_point(|&line| line < hz).saturating_sub(3);
        let first = first.min(self.hz.len() - 6);
        (self.hz[first + 5] - self.hz[first]) / 5.0
    }

    /// The band under the other time factor.
    pub fn conjugate(&mut self) {
        self.traces.iter_mut().flat_map(|trace| &mut trace.value).for_each(|y| *y = y.conj());
    }
}

fn gap_before(hz: &[f64], line: usize) -> bool {
    let step = |to: usize| if to > 0 && to < hz.len() { hz[to] - hz[to - 1] } else { 0.0 };
    let beside = step(line - 1).max(step(line + 1));
    step(line) > GAP * beside
}

pub fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The bands that have enough lines, and the unit of each channel's values in them.
pub fn bands(measurements: &Measurements) -> (Vec<Band>, Vec<f64>) {
    let observations = measurements.observations();
    let value = |row: usize| {
        let hz = observations[row].frequency_hz;
        -measurements.values()[row] * measurements.kind().factor_to(FrfKind::Accelerance, hz)
    };
    let channels = Observation::channels(observations);
    let mut channel_of = vec![0; observations.len()];
    for (channel, rows) in channels.iter().enumerate() {
        rows.iter().for_each(|&row| channel_of[row] = channel);
    }
    let unit = |rows: &Vec<usize>| median(rows.iter().map(|&row| value(row).norm()).collect());
    let units: Vec<f64> = channels.iter().map(unit).collect();

    let (mut hz, mut cells) = (Vec::new(), Vec::<Vec<usize>>::new());
    let mut filled = vec![0; channels.len()];
    for (line, rows) in Observation::lines(observations) {
        if rows.iter().any(|&row| filled[channel_of[row]] == cells.len()) {
            hz.push(line);
            cells.push(Vec::new());
        }
        let count = cells.len();
        rows.iter().for_each(|&row| filled[channel_of[row]] = count);
        cells[count - 1].extend(rows);
    }

    let positions: Vec<usize> = (0..hz.len()).collect();
    let runs = positions.chunk_by(|_, &next| !gap_before(&hz, next));
    let bands = runs.filter(|run| run.len() >= FEWEST_LINES).map(|run| {
        let mut traces = vec![Trace::default(); channels.len()];
        for (cell, &position) in run.iter().enumerate() {
            for &row in &cells[position] {
                let trace = &mut traces[channel_of[row]];
                trace.hz.push(observations[row].frequency_hz);
                trace.cell.push(cell);
                trace.value.push(value(row).unscale(units[channel_of[row]]));
            }
        }
        Band { hz: run.iter().map(|&position| hz[position]).collect(), traces }
    });
    (bands.collect(), units)
}
