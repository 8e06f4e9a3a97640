//! Limited-memory BFGS with a backtracking line search.
//!
//! The direction is −H·g, with H built from the latest pairs of steps s and gradient changes y by
//! the two-loop recursion. Pairs with s·y ≤ 0 are left out, which keeps H positive definite on a
//! function that is not convex.

use std::collections::VecDeque;

const MEMORY: usize = 8;
const SUFFICIENT_DECREASE: f64 = 1e-4;
const MAX_HALVINGS: usize = 40;

/// When [`minimize`] ends.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most iterations.
    pub iterations: usize,
    /// The gradient norm that counts as zero.
    pub gradient: f64,
}

struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_scaled(target: &mut [f64], factor: f64, other: &[f64]) {
    target.iter_mut().zip(other).for_each(|(t, o)| *t += factor * o);
}

fn descent_direction(pairs: &VecDeque<Pair>, gradient: &[f64]) -> Vec<f64> {
    let mut direction: Vec<f64> = gradient.iter().map(|g| -g).collect();
    let mut weights = [0.0; MEMORY];
    for (i, pair) in pairs.iter().enumerate().rev() {
        weights[i] = dot(&pair.step, &direction) / pair.curvature;
        add_scaled(&mut direction, -weights[i], &pair.change);
    }
    let scale = match pairs.back() {
        Some(last) => last.curvature / dot(&last.change, &last.change),
        None => 0.5 / dot(gradient, gradient).sqrt().max(1.0),
    };
    direction.iter_mut().for_each(|entry| *entry *= scale);
    for (pair, weight) in pairs.iter().zip(weights) {
        let correction = weight - dot(&pair.change, &direction) / pair.curvature;
        add_scaled(&mut direction, correction, &pair.step);
    }
    direction
}

/// Moves `x` to a local minimum of `function`, which returns the value and fills the gradient.
/// Returns the value there.
pub fn minimize(
    mut function: impl FnMut(&[f64], &mut [f64]) -> f64,
    x: &mut [f64],
    limits: Limits,
) -> f64 {
    let mut gradient = vec![0.0; x.len()];
    let mut value = function(x, &mut gradient);
    let (mut trial, mut trial_gradient) = (x.to_vec(), gradient.clone());
    let mut pairs = VecDeque::with_capacity(MEMORY);
    for _ in 0..limits.iterations {
        if !value.is_finite() || dot(&gradient, &gradient).sqrt() <= limits.gradient {
            break;
        }
        let mut step = descent_direction(&pairs, &gradient);
        let accepted = (0..MAX_HALVINGS).find_map(|_| {
            trial.copy_from_slice(x);
            add_scaled(&mut trial, 1.0, &step);
            let trial_value = function(&trial, &mut trial_gradient);
            if trial_value <= value + SUFFICIENT_DECREASE * dot(&step, &gradient) {
                return Some(trial_value);
            }
            step.iter_mut().for_each(|entry| *entry *= 0.5);
            None
        });
        let Some(lower) = accepted.filter(|&lower| lower < value) else { break };
        let change: Vec<f64> = trial_gradient.iter().zip(&gradient).map(|(a, b)| a - b).collect();
        let curvature = dot(&step, &change);
        if curvature > 0.0 {
            if pairs.len() == MEMORY {
                pairs.pop_front();
            }
            pairs.push_back(Pair { step, change, curvature });
        } else {
            // The stored curvature is stale here, and would keep the steps short.
            pairs.clear();
        }
        value = lower;
        x.copy_from_slice(&trial);
        gradient.copy_from_slice(&trial_gradient);
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_minimum_of_rosenbrocks_valley() {
        let rosenbrock = |x: &[f64], gradient: &mut [f64]| {
            let (along, across) = (1.0 - x[0], x[1] - x[0] * x[0]);
            gradient.copy_from_slice(&[-2.0 * along - 400.0 * x[0] * across, 200.0 * across]);
            along * along + 100.0 * across * across
        };
        let mut x = [-1.2, 1.0];
        minimize(rosenbrock, &mut x, Limits { iterations: 200, gradient: 1e-10 });
        assert!((x[0] - 1.0).abs() < 1e-8 && (x[1] - 1.0).abs() < 1e-8, "{x:?}");
    }
}
