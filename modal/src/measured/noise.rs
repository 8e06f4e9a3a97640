//! The noise of each line, from the second differences of what the poles leave.
//!
//! The variance is g(f)·(m² + c²) for the magnitude m: multiplicative noise, a floor c, and a
//! factor g that follows the frequency slowly.

use std::f64::consts::LN_2;

use frfit_core::Complex64;

use super::band::{Trace, median};

/// No line is trusted to better than this share, or the fit would chase its own approximations.
const LEAST_NOISE: f64 = 0.005;
/// g is a median of about this many lines, which is good to a fifth.
const BLOCK: usize = 48;
/// The floor is chosen on at most this many lines.
const FLOOR_SAMPLE: usize = 600;
/// The fitted magnitude is held within this factor of the measured one.
const MAGNITUDE_SLACK: f64 = 1.5;
/// The lines to each side over which the background is averaged for the magnitude.
const SMOOTHING: usize = 4;

/// A channel's noise, by line.
#[derive(Clone, Default)]
pub struct Noise {
    /// The inverse variance of the complex value.
    pub weight: Vec<f64>,
    /// The magnitude, as free of the line's own noise as the poles allow.
    pub magnitude: Vec<f64>,
}

impl Noise {
    /// `residual` is the trace less the poles found so far.
    pub fn new(trace: &Trace, residual: &[Complex64]) -> Self {
        let count = residual.len();
        if count < 3 {
            return Self { weight: vec![0.0; count], magnitude: vec![1.0; count] };
        }
        let magnitude = magnitudes(trace, residual);
        // The square of each line's distance from the chord of its neighbours, and the m² in it.
        let differences: Vec<(f64, f64)> = (1..count - 1)
            .map(|i| {
                let b = (trace.hz[i] - trace.hz[i - 1]) / (trace.hz[i + 1] - trace.hz[i - 1]);
                let (a, m) = (1.0 - b, &magnitude[i - 1..]);
                let off = residual[i] - a * residual[i - 1] - b * residual[i + 1];
                let (power, gain) = ((a * m[0]).powi(2) + (b * m[2]).powi(2), 1.0 + a * a + b * b);
                (off.norm_sqr() / gain, (power + m[1] * m[1]) / gain)
            })
            .collect();
        let floor = squared_floor(&differences);
        let blocks = (differences.len() / BLOCK).max(1);
        let edge = |block: usize| block * differences.len() / blocks;
        let levels: Vec<(f64, f64)> = (0..blocks)
            .map(|block| {
                let part = &differences[edge(block)..edge(block + 1)];
                (factor(part, floor), median(part.iter().map(|each| each.1).collect()))
            })
            .collect();
        let weight = magnitude.iter().enumerate().map(|(line, m)| {
            let place = ((line * blocks) as f64 / count as f64 - 0.5).max(0.0);
            let (left, right) =
                (levels[place as usize], levels[(place as usize + 1).min(blocks - 1)]);
            let mix = |left: f64, right: f64| left + place.fract() * (right - left);
            // An antiresonance is a difference of large terms, and no more exact than they are.
            let least = LEAST_NOISE.powi(2) * (m * m).max(0.25 * mix(left.1, right.1));
            (mix(left.0, right.0) * (m * m + floor)).max(least).recip()
        });
        Self { weight: weight.collect(), magnitude }
    }
}

/// Weights from the measured magnitudes would favour the lines that noise has made small.
fn magnitudes(trace: &Trace, residual: &[Complex64]) -> Vec<f64> {
    let measured: Vec<f64> = trace.value.iter().map(|y| y.norm_sqr().sqrt()).collect();
    let last = measured.len() - 1;
    let magnitude = |line: usize| {
        let near = &residual[line.saturating_sub(SMOOTHING)..=(line + SMOOTHING).min(last)];
        let background = near.iter().sum::<Complex64>() / near.len() as f64;
        let fitted = (trace.value[line] - residual[line] + background).norm_sqr().sqrt();
        // A line that has dropped out must not get the weight of its small value.
        let beside = measured[line.abs_diff(1)].min(measured[last - (last - line).abs_diff(1)]);
        let seen = measured[line].max(beside);
        fitted.max(seen / MAGNITUDE_SLACK).min(seen * MAGNITUDE_SLACK)
    };
    (0..=last).map(magnitude).collect()
}

/// g, from the median of an exponential distribution.
fn factor(differences: &[(f64, f64)], floor: f64) -> f64 {
    median(differences.iter().map(|(off, power)| off / (power + floor)).collect()) / LN_2
}

/// The likeliest c² under a heavy-tailed law, in steps of 4 about the median m², which is near 1.
fn squared_floor(differences: &[(f64, f64)]) -> f64 {
    let step = differences.len().div_ceil(FLOOR_SAMPLE);
    let sample: Vec<_> = differences.iter().copied().step_by(step).collect();
    let cost = |floor: f64| {
        let g = factor(&sample, floor).max(f64::EPSILON.powi(2));
        let each = |(off, power): &(f64, f64)| {
            let variance = g * (power + floor);
            (variance * (1.0 + off / (3.0 * variance)).powi(4)).ln()
        };
        sample.iter().map(each).sum::<f64>()
    };
    let costs = (-4..=4).map(|power| 4.0_f64.powi(power)).map(|floor| (cost(floor), floor));
    costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1)
}
