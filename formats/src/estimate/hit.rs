//! One hit of a hammer: where its pulse is, the offsets of its records, and what went wrong.

use std::ops::Range;

use realfft::RealFftPlanner;

use super::windows::{Window, force_weight};
use crate::Recording;

/// Force above this share of the peak is contact. The noise of a usable record is well below it.
const CONTACT: f64 = 0.1;
/// A force is a pulse if it has contact for less than this share of the record.
const PULSE_SHARE: f64 = 0.1;
/// A second hit stands so many median deviations above the noise: eight standard deviations.
const ABOVE_NOISE: f64 = 12.0;
/// A filter's ringing lies within so many samples of the pulse, or swings to both sides.
const RINGING_SAMPLES: usize = 8;
/// A vibration that ends above this share of its start distorts its peak by as much.
const RINGING_LEVEL: f64 = 0.05;
/// A line below this share of the highest does not matter to the test.
const FAINT_LINE: f64 = 0.01;
/// A line stands out at this many times the median of its neighbours; noise does at one in 10¹⁰.
const STANDS_OUT: f64 = 6.0;
/// The lines to each side that give that median.
const NEIGHBOURS: usize = 16;

pub(super) struct Hit {
    /// Without its offset.
    force: Vec<f64>,
    interval: f64,
    peak: usize,
    /// The samples about the peak that have contact.
    pulse: Range<usize>,
    is_pulse: bool,
}

/// A vibration that outlasts its record.
pub(super) struct Ringing {
    pub(super) hz: f64,
    /// Its last amplitude over its first, after the window.
    pub(super) level: f64,
}

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The mean under a Hann window, which a vibration that is cut off hardly moves.
fn tapered_mean(samples: &[f64]) -> f64 {
    let weights = Window::Hann.weights(samples.len());
    samples.iter().zip(&weights).map(|(x, w)| x * w).sum::<f64>() / weights.iter().sum::<f64>()
}

impl Hit {
    pub(super) fn new(force: &[f64], interval: f64) -> Self {
        // The mean would hold the pulse, and a window would spread that over the lowest lines.
        let offset = median(force.to_vec());
        let force = Vec::from_iter(force.iter().map(|sample| sample - offset));
        let size = |sample: usize| force[sample].abs();
        let peak = (0..force.len()).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(0);
        let is_free = |&sample: &usize| force[sample] / force[peak] < CONTACT;
        let start = (0..peak).rfind(is_free).map_or(0, |sample| sample + 1);
        let pulse = start..(peak..force.len()).find(is_free).unwrap_or(force.len());
        let loud = (0..force.len()).filter(|&sample| size(sample) > CONTACT * size(peak)).count();
        let is_pulse = (loud as f64) < PULSE_SHARE * force.len() as f64;
        Self { force, interval, peak, pulse, is_pulse }
    }

    /// The force within the window of this reach in seconds.
    pub(super) fn force(&self, reach: Option<f64>) -> Vec<f64> {
        let weight = |sample| reach.map_or(1.0, |reach| force_weight(self.distance(sample), reach));
        self.force.iter().enumerate().map(|(sample, force)| force * weight(sample)).collect()
    }

    /// A response without its offset.
    pub(super) fn response(&self, samples: &[f64]) -> Vec<f64> {
        let offset = tapered_mean(&samples[self.pulse.end.min(samples.len() / 2)..]);
        samples.iter().map(|sample| sample - offset).collect()
    }

    fn distance(&self, sample: usize) -> f64 {
        sample.abs_diff(self.peak) as f64 * self.interval
    }

    /// Notes what spoils the force `name`, and refuses a force window that would cut off a part of it.
    pub(super) fn review(
        &self,
        name: &str,
        reach: Option<f64>,
        window: Window,
        notes: &mut Recording,
    ) -> Result<(), String> {
        if !self.is_pulse {
            return match reach {
                Some(_) => Err(format!("{name} is no short pulse, so a force window would cut it")),
                None => Ok(()),
            };
        }
        let beyond = |sample: usize| reach.is_some_and(|reach| self.distance(sample) > reach);
        if beyond(self.pulse.start) || beyond(self.pulse.end - 1) {
            return Err(format!(
                "the pulse of {name} lasts {} s, and `estimate.force_window_s` would cut it; \
                 give at least twice that",
                (self.pulse.len() as f64 * self.interval) as f32
            ));
        }
        if window != Window::Rectangular {
            notes.note(
                "warning: `estimate.window` weights a hit and its response differently, which \
                 distorts the FRF; use `estimate.exponential_window`",
            );
        }
        let others = self.other_hits();
        let described = |sample: usize| {
            format!(
                "{name} is a double hit: a pulse of {:.0} % comes {} s {} the main one",
                100.0 * self.force[sample] / self.force[self.peak],
                self.distance(sample) as f32,
                if sample > self.peak { "after" } else { "before" }
            )
        };
        let size = |a: &usize, b: &usize| self.force[*a].abs().total_cmp(&self.force[*b].abs());
        if let Some(cut) = others.iter().copied().filter(|&sample| beyond(sample)).max_by(size) {
            return Err(format!(
                "{}. The force window would cut it off, but not its response; leave out the record \
                 or the window",
                described(cut)
            ));
        }
        if let Some(second) = others.into_iter().max_by(size) {
            notes.note(format!(
                "warning: {}. Its spectrum has dips, where the FRF is noisy",
                described(second)
            ));
        }
        Ok(())
    }

    /// The samples with contact that are apart from the pulse, and are not its ringing.
    fn other_hits(&self) -> Vec<usize> {
        let share = |sample: usize| self.force[sample] / self.force[self.peak];
        let noise = median((0..self.force.len()).map(|sample| share(sample).abs()).collect());
        let gap = RINGING_SAMPLES.max(self.pulse.len());
        let is_hit = |&sample: &usize| {
            let near = sample.saturating_sub(2 * gap)..(sample + 2 * gap).min(self.force.len());
            share(sample) > CONTACT.max(ABOVE_NOISE * noise)
                && (sample + gap < self.pulse.start || sample >= self.pulse.end + gap)
                && near.into_iter().all(|other| -share(other) < 0.5 * share(sample))
        };
        (0..self.force.len()).filter(is_hit).collect()
    }

    /// The vibration that is highest at the end of a `response`, if it has not died away under
    /// the window exp(−`decay`·t). Spectra of the first and the last quarter tell it from noise.
    pub(super) fn ringing(&self, response: &[f64], decay: f64) -> Option<Ringing> {
        let free = &response[self.pulse.end..];
        let length = free.len() / 4;
        if !self.is_pulse || length < 2 * NEIGHBOURS {
            return None;
        }
        let transform = RealFftPlanner::new().plan_fft_forward(length);
        let weights = Window::Hann.weights(length);
        let [first, last] = [&free[..length], &free[free.len() - length..]].map(|part| {
            let offset = tapered_mean(part);
            let mut input =
                Vec::from_iter(part.iter().zip(&weights).map(|(x, w)| (x - offset) * w));
            let mut output = transform.make_output_vec();
            transform.process(&mut input, &mut output).expect("the lengths are the plan's");
            Vec::from_iter(output.iter().map(|value| value.norm()))
        });
        let highest = first.iter().copied().fold(0.0, f64::max);
        let window = (-decay * self.interval * free.len() as f64).exp();
        // The quarters are three quarters of the record apart.
        let level = |line: usize| (last[line] / first[line]).powf(4.0 / 3.0).min(1.0) * window;
        let stands_out = |line: usize| {
            let near = line.saturating_sub(NEIGHBOURS)..(line + NEIGHBOURS).min(last.len());
            last[line] > last[line - 1].max(last[line + 1])
                && last[line] > STANDS_OUT * median(last[near].to_vec())
        };
        // The first two lines hold drift.
        let lines = (2..last.len() - 1).filter(|&line| {
            first[line] > FAINT_LINE * highest && level(line) > RINGING_LEVEL && stands_out(line)
        });
        let line = lines.max_by(|&a, &b| last[a].total_cmp(&last[b]))?;
        Some(Ringing { hz: line as f64 / (length as f64 * self.interval), level: level(line) })
    }
}
