//! Where to solve when the best candidate is solved already.
//!
//! A second solve at one point teaches nothing, while the error of a surrogate's MAP comes from its
//! slope, which only well-spread neighbours determine. Let δₖ be the solves' offsets from the peak
//! in posterior deviations, and M = Σ wₖ·δₖ·δₖᵀ with weights that fall with distance. The MAP's
//! squared error is then proportional to tr(Σ·M⁻¹), Σ being the posterior covariance, and falls
//! fastest with a solve along the leading eigenvector of M⁻¹·Σ·M⁻¹.

use frfit_numerics::linalg::real;
use ndarray::{Array1, Array2, Axis};

use crate::{Landscape, MethodError, Physical, Step};

/// A point this many posterior deviations from a solve counts as solved.
const SOLVED_WITHIN: f64 = 0.03;
/// The farthest that the solve in its place goes, in posterior deviations. Half of this is kept
/// from pending points.
const ASIDE: f64 = 1.0;

impl Step<'_> {
    /// `point`, or a better-placed neighbour if it is as good as solved.
    pub fn unless_solved(&self, point: Physical) -> Result<Physical, MethodError> {
        let peak = Landscape::of_fit(self.problem, self.fit).climb(&point)?;
        let (variances, axes) = peak.principal_axes();
        let space = self.problem.space();
        let solved = self.taken();
        let offsets_from =
            |centre: &[f64]| (&solved - &ndarray::aview1(centre)).dot(&axes) / variances.sqrt();
        let within = |row: usize| {
            if row < self.training.points.count() { SOLVED_WITHIN } else { 0.5 * ASIDE }
        };
        let distances = offsets_from(&space.to_scaled(&point)).pow2().sum_axis(Axis(1)).sqrt();
        if distances.iter().enumerate().all(|(row, &distance)| distance > within(row)) {
            return Ok(point);
        }
        let Some(direction) = least_explored(&offsets_from(&peak.scaled), &variances) else {
            return Ok(point);
        };
        let step = axes.dot(&(direction * variances.sqrt())) * ASIDE;
        // A surrogate that follows its solves closely learns more from nearer ones.
        let step = &step * (self.assessment.radius / step.dot(&step).sqrt()).min(1.0);
        Ok(space.unscale(&peak.moved_by(&step, space).into_iter().collect()))
    }
}

/// A unit vector, on the side with fewer solves, so that errors of curvature cancel.
fn least_explored(offsets: &Array2<f64>, variances: &Array1<f64>) -> Option<Array1<f64>> {
    let weights = offsets
        .pow2()
        .sum_axis(Axis(1))
        .mapv(|square| (1.0 + square / (4.0 * ASIDE * ASIDE)).powi(-3));
    let weighted = offsets * &weights.insert_axis(Axis(1));
    let information = weighted.t().dot(offsets) + Array2::<f64>::eye(variances.len()) * 0.1;
    let root = real::solve(information.view(), Array2::from_diag(&variances.sqrt()).view());
    let (_, directions) = real::symmetric_eigen(root.dot(&root.t()).view())?;
    let direction = directions.column(variances.len() - 1).to_owned();
    Some(if weighted.sum_axis(Axis(0)).dot(&direction) > 0.0 { -direction } else { direction })
}
