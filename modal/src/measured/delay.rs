//! The delay of a channel, from the phases of its residues.
//!
//! A real mode behind a delay τ has the phase −ω·τ, give or take π. The phases scatter about that
//! by their standard errors and by an unknown amount s, since no mode is quite real; the law is a
//! wrapped normal one, summed over s. Beforehand τ is as likely 0 as not, and otherwise Cauchy
//! distributed. The likeliest τ is multiplied by the probability that its peak is the right one.

use std::f64::consts::{PI, TAU};

/// The values of s, in radians.
const SCATTERS: [f64; 4] = [0.01, 0.03, 0.1, 0.3];
/// The scale of the prior, in radians at the highest mode.
const USUAL_TURN: f64 = 0.3;
/// Delays are sought up to a whole turn there, in steps as fine as the least scatter.
const STEPS: i32 = 628;
/// The share of modes that are so complex that their phase says nothing.
const COMPLEX_SHARE: f64 = 0.03;

pub struct Phase {
    pub hz: f64,
    pub angle: f64,
    pub sd: f64,
}

/// In seconds; positive if the response lags.
pub fn delay(phases: &[Phase]) -> f64 {
    let highest = phases.iter().map(|phase| phase.hz).fold(0.0, f64::max);
    // The phase of a single mode may as well be its own.
    if phases.len() < 2 {
        return 0.0;
    }
    let off = |phase: &Phase, turn: f64| {
        let angle = phase.angle + turn * phase.hz / highest;
        angle - PI * (angle / PI).round()
    };
    let log_likelihood = |turn: f64, scatter: f64| {
        let density = |phase: &Phase| {
            let sd = phase.sd.hypot(scatter);
            let normal = (-0.5 * (off(phase, turn) / sd).powi(2)).exp() / (sd * TAU.sqrt());
            ((1.0 - COMPLEX_SHARE) * normal + COMPLEX_SHARE / PI).ln()
        };
        phases.iter().map(density).sum::<f64>()
    };
    let step = TAU / f64::from(STEPS);
    let turns: Vec<f64> = (-STEPS..=STEPS).map(|i| f64::from(i) * step).collect();
    let logs: Vec<[f64; 4]> =
        turns.iter().map(|&turn| SCATTERS.map(|s| log_likelihood(turn, s))).collect();
    let top = logs.iter().flatten().copied().fold(f64::NEG_INFINITY, f64::max);
    let likelihood = |i: usize| logs[i].iter().map(|log| (log - top).exp()).sum::<f64>();
    let prior = |turn: f64| step * USUAL_TURN / (PI * (USUAL_TURN.powi(2) + turn * turn));
    let mass: Vec<f64> = (0..turns.len()).map(|i| prior(turns[i]) * likelihood(i)).collect();
    let best = (0..mass.len()).max_by(|&a, &b| mass[a].total_cmp(&mass[b])).unwrap_or(0);
    // Other peaks lie about π away.
    let peak = turns.iter().zip(&mass).filter(|(turn, _)| (*turn - turns[best]).abs() < 0.25 * PI);
    let total = likelihood(STEPS as usize) + mass.iter().sum::<f64>();
    peak.map(|(turn, mass)| turn * mass).sum::<f64>() / total / (TAU * highest)
}
