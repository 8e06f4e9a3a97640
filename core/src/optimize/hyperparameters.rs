//! The error model's unknown hyperparameters, estimated together with a peak.
//!
//! The parameters absorb part of the errors, so the residuals alone would understate them.
//!
//! - With lines there are many residuals. A fit with γ well-determined parameters leaves N of them
//!   too small by the factor √(1 − γ/N), which is undone before likelihood times prior is maximised.
//! - With modes, the parameters may absorb all errors of one kind. They are therefore integrated
//!   out by Laplace's method, and the evidence is maximised (MacKay, *Bayesian Interpolation*, 1992).
//!   With the gradient g and Hessian H of minus the log-posterior, that adds (gᵀH⁻¹g − ln det H)/2.

use frfit_numerics::lbfgs::{self, Limits};
use frfit_numerics::linalg::real;
use ndarray::{Array1, Array2, ArrayView2, aview1};
use num_complex::Complex64;

use super::linearization::Linearization;
use crate::problem::Outputs;
use crate::{Fit, LogPosterior, MethodError, Peak, Physical, Problem, Training};

/// The step of the differences, in the unknowns' standard normal coordinates.
const STEP: f64 = 1e-4;
/// That of the second differences, which lose twice the digits.
const CURVATURE_STEP: f64 = 1e-2;
/// There are few unknowns, and each solve starts from the last estimate. The gradient is per line.
const LINE_LIMITS: Limits = Limits { iterations: 40, gradient: 1e-6 };
/// The evidence has a curvature of 1 or more, so this leaves each scatter within about 0.5 %.
const MODAL_LIMITS: Limits = Limits { iterations: 25, gradient: 5e-3 };
/// How often the peak and the unknowns of lines are fitted to one another after a solve. Each solve carries
/// on from the last, so a few are enough.
const ALTERNATIONS: usize = 3;
/// A change of the unknowns' coordinates that moves the peak by far less than its tolerance, and the
/// rounds that may be spent to get there.
const SMALL_CHANGE: f64 = 0.02;
const MOST_MODAL_ROUNDS: usize = 6;
/// Wide errors that lead to within so many deviations of the peak have found no other fit.
const SAME_FIT: f64 = 3.0;
/// The least curvature of the log-posterior, against a normal prior's 1; a flat prior has none.
const LEAST_CURVATURE: f64 = 0.1;

type Cost<'a> = dyn Fn(&[f64]) -> f64 + 'a;

/// `problem` with its unknowns fitted to the peak of `fit` above the best of the solves.
pub(crate) fn estimate(
    problem: &Problem,
    fit: &dyn Fit,
    training: &Training<'_>,
) -> Result<Problem, MethodError> {
    if problem.modal_errors().is_none() {
        return (0..ALTERNATIONS).try_fold(problem.clone(), |at, _| from_lines(&at, fit, training));
    }
    // Narrow errors can hold a fit on a few modes, with the others as outliers; wide ones let go.
    let start = training.best_point();
    let kept = from_modes(problem.clone(), fit, &start)?;
    let wide = LogPosterior::of_fit(&problem.tempered(), fit).rough_local_peak(&start)?;
    if kept.peak.deviations_to(&wide.scaled) < SAME_FIT {
        return Ok(kept.problem);
    }
    let fresh = from_modes(problem.tempered(), fit, &wide.point)?;
    Ok(if fresh.cost < kept.cost { fresh.problem } else { kept.problem })
}

/// From the surrogate's peak if a solve is near it, else from the best solve.
fn from_lines(
    problem: &Problem,
    fit: &dyn Fit,
    training: &Training<'_>,
) -> Result<Problem, MethodError> {
    let (space, heights) =
        (problem.space(), problem.log_posteriors(training.points, training.responses));
    let best = (0..heights.len()).max_by(|&a, &b| heights[a].total_cmp(&heights[b])).unwrap_or(0);
    let start = training.points.physical.row(best).to_vec().into();
    let peak = LogPosterior::of_fit(problem, fit).local_peak(&start)?;
    let at_peak = fit.predict(space.single(&peak.point).view())?;
    let is_believed = peak.has_in_bulk(&space.scale_rows(training.points.physical));
    let responses = if is_believed { at_peak.row(0) } else { training.responses.row(best) };
    let determined = peak.scaled.len() as f64 - peak.covariance().diag().sum();
    let cost = line_cost(problem, responses.insert_axis(ndarray::Axis(0)), determined);
    Ok(minimize(problem, &cost, responses.len() as f64, LINE_LIMITS).1)
}

/// A problem whose unknowns are fitted to a peak.
struct Fitted {
    problem: Problem,
    peak: Peak,
    /// Minus the log-posterior of the unknowns.
    cost: f64,
}

/// Peak and unknowns move one another, and plain alternation can swing between two states for ever. So
/// each step is scaled by the secant through the last two (Anderson acceleration of depth 1).
fn from_modes(
    mut problem: Problem,
    fit: &dyn Fit,
    start: &Physical,
) -> Result<Fitted, MethodError> {
    let (mut start, mut rounds) = (start.clone(), 0);
    let mut last: Option<(Array1<f64>, Array1<f64>)> = None;
    loop {
        let density = LogPosterior::of_fit(&problem, fit);
        let peak = density.close_local_peak(&start)?;
        let linear = density.linearize(&aview1(&peak.scaled).to_owned())?;
        drop(density);
        let (cost, fitted) =
            minimize(&problem, &evidence_cost(&problem, &linear), 1.0, MODAL_LIMITS);
        let target = Array1::from(fitted.hyperparameters.clone());
        let change = &target - &aview1(&problem.hyperparameters);
        rounds += 1;
        if change.dot(&change).sqrt() < SMALL_CHANGE || rounds == MOST_MODAL_ROUNDS {
            return Ok(Fitted { problem: fitted, peak, cost });
        }
        let next = last.map_or(target.clone(), |(last_target, last_change)| {
            let difference = &change - &last_change;
            // Only ever back towards the last target, which cannot overshoot.
            let share = change.dot(&difference) / (difference.dot(&difference) + f64::MIN_POSITIVE);
            &target - (&target - &last_target) * share.clamp(0.0, 1.0)
        });
        (problem, start, last) =
            (problem.with_hyperparameters(&next.to_vec()), peak.point, Some((target, change)));
    }
}

fn prior_cost(coordinates: &[f64]) -> f64 {
    0.5 * coordinates.iter().map(|z| z * z).sum::<f64>()
}

/// Minus the log-posterior of the unknowns, after a fit of `determined` parameters gave one row of
/// `responses`.
fn line_cost<'a>(
    problem: &'a Problem,
    responses: ArrayView2<'_, Complex64>,
    determined: f64,
) -> impl Fn(&[f64]) -> f64 + use<'a> {
    let count = 2.0 * responses.len() as f64;
    let widening = (count / (count - determined).max(1.0)).sqrt();
    let (amplitude, phase) = problem.residuals(responses);
    let residuals = (amplitude * widening, phase * widening);
    move |at| {
        prior_cost(at) - problem.with_hyperparameters(at).likelihood_of_residuals(residuals.clone())
    }
}

/// The same with the parameters integrated out about `linear`.
fn evidence_cost<'a>(
    problem: &'a Problem,
    linear: &'a Linearization,
) -> impl Fn(&[f64]) -> f64 + 'a {
    let space = problem.space();
    let log_prior =
        space.log_density(space.single(&space.unscale(&linear.point.to_vec().into())).view())[0];
    let bounds = space.scaled_bounds();
    let is_free = move |j: usize| bounds[j].0 < linear.point[j] && linear.point[j] < bounds[j].1;
    move |at| {
        let problem = problem.with_hyperparameters(at);
        let (mut gradient, mut hessian) = linear.of_posterior(&problem);
        gradient
            .indexed_iter_mut()
            .filter(|(j, _)| !is_free(*j))
            .for_each(|(_, slope)| *slope = 0.0);
        hessian.diag_mut().mapv_inplace(|entry| entry + LEAST_CURVATURE);
        let Some(root) = real::cholesky(hessian.view()) else { return f64::INFINITY };
        let gain = real::on_vector(real::solve_lower, root.view(), gradient.view()).pow2().sum();
        prior_cost(at) - problem.likelihoods(&linear.centre())[0] - log_prior - 0.5 * gain
            + root.diag().ln().sum()
    }
}

/// The least `cost`, and the problem there. The cost grows as `scale`.
fn minimize(problem: &Problem, cost: &Cost<'_>, scale: f64, limits: Limits) -> (f64, Problem) {
    let mut coordinates = problem.hyperparameters.clone();
    let objective = |at: &[f64], gradient: &mut [f64]| {
        for (j, slope) in gradient.iter_mut().enumerate() {
            let [below, above] = [-STEP, STEP].map(|step| cost(&shifted(at, j, step)));
            *slope = (above - below) / (2.0 * STEP * scale);
        }
        cost(at) / scale
    };
    match lbfgs::minimize(objective, &mut coordinates, limits) * scale {
        least if least.is_finite() => (least, problem.with_hyperparameters(&coordinates)),
        _ => (f64::INFINITY, problem.clone()),
    }
}

/// The curvature of minus the log-posterior of the unknowns, with the parameters about `linear`.
pub(crate) fn curvature(problem: &Problem, linear: &Linearization) -> Array2<f64> {
    let cost: Box<Cost<'_>> = match linear.centre() {
        Outputs::Lines(responses) => Box::new(line_cost(problem, responses.view(), 0.0)),
        Outputs::Modes(_) => Box::new(evidence_cost(problem, linear)),
    };
    let at = &problem.hyperparameters;
    Array2::from_shape_fn((at.len(), at.len()), |(i, j)| {
        let corner = |a: f64, b: f64| {
            a * b * cost(&shifted(&shifted(at, i, a * CURVATURE_STEP), j, b * CURVATURE_STEP))
        };
        let corners = [corner(1.0, 1.0), corner(1.0, -1.0), corner(-1.0, 1.0), corner(-1.0, -1.0)];
        Array1::from(corners.to_vec()).sum() / (4.0 * CURVATURE_STEP * CURVATURE_STEP)
    })
}

fn shifted(point: &[f64], coordinate: usize, step: f64) -> Vec<f64> {
    let mut moved = point.to_vec();
    moved[coordinate] += step;
    moved
}
