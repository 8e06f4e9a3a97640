//! Which parameter moves which mode, by locally weighted regression.
//!
//! A solve at the offset z from the best one, in prior deviations, changes a mode's ln frequency
//! or ln damping by y = s·z + ε. What the slopes s leave out is curvature, so ε is taken to grow as
//! |z|² + r², and least squares weigh each solve by the inverse of that.

use frfit_core::ndarray::{Array2, Axis};
use frfit_numerics::linalg::real;
use serde::{Deserialize, Serialize};

/// r: within this distance a solver's rounding outweighs the curvature.
const NEAR: f64 = 0.1;
/// A slope is known if its error is within that of one step of so many deviations along its axis.
const LONGEST_STEP: f64 = 4.0;
/// Or of one this long, if the spare solves show so little curvature that its standard error is
/// within this share of it. With fewer than so many, that error is itself unsure, and must be less.
const LONGEST_STRAIGHT_STEP: f64 = 30.0;
const SPARE_SOLVES: usize = 3;
const RELATIVE_ERROR: f64 = 0.2;
/// Keeps the equations regular where the solves leave a direction open.
const RIDGE: f64 = 1e-6;

/// Of one mode, with an entry per parameter; `None` where the solves do not tell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sensitivity {
    /// In per cent per prior deviation.
    pub(crate) frequency: Vec<Option<f64>>,
    pub(crate) damping: Vec<Option<f64>>,
}

/// Each solve has a row of `offsets`, and one of `changes` in ln frequency and ln damping.
pub(super) fn regress(offsets: &Array2<f64>, changes: &Array2<f64>) -> Sensitivity {
    let errors = (offsets.pow2().sum_axis(Axis(1)) + NEAR * NEAR).insert_axis(Axis(1));
    let (design, unit) = (offsets / &errors, Array2::eye(offsets.ncols()));
    let covariance = real::solve((design.t().dot(&design) + &unit * RIDGE).view(), unit.view());
    let slopes = covariance.dot(&design.t().dot(&(changes / &errors)));
    let squares = (changes / &errors - design.dot(&slopes)).pow2().sum_axis(Axis(0));
    // The best solve, which is among them, tells no slope.
    let spare = offsets.nrows().saturating_sub(offsets.ncols() + 1);
    let share = RELATIVE_ERROR * (spare as f64 / SPARE_SOLVES as f64).min(1.0).powi(2);
    let known = |part: usize| {
        let pairs = slopes.column(part).into_iter().zip(covariance.diag());
        pairs
            .map(|(slope, variance)| {
                let step = variance.sqrt();
                let is_straight =
                    step * (squares[part] / spare as f64).sqrt() < share * slope.abs();
                let longest = if is_straight { LONGEST_STRAIGHT_STEP } else { LONGEST_STEP };
                (slope.is_finite() && step < longest).then_some(100.0 * slope)
            })
            .collect()
    };
    Sensitivity { frequency: known(0), damping: known(1) }
}

#[cfg(test)]
mod tests {
    use frfit_core::ndarray::{Array2, array};

    use super::regress;

    #[test]
    fn slopes_are_local_and_unknown_where_no_solve_tells_them() {
        // The last two parameters only ever move together.
        let offsets = array![[0.0; 3], [0.1, 0.0, 0.0], [-3.0, 0.0, 0.0], [0.0, 0.2, 0.2]];
        let changes = Array2::from_shape_fn((4, 2), |(solve, part)| {
            let z = offsets.row(solve);
            [0.1 * z[0] + 0.01 * z[0] * z[0] + 0.05 * z[1], -0.3 * z[0]][part]
        });
        let found = regress(&offsets, &changes);
        assert!((found.frequency[0].unwrap() - 10.0).abs() < 0.2, "{found:?}");
        assert!((found.damping[0].unwrap() + 30.0).abs() < 1e-3);
        assert_eq!(found.frequency[1..], [None, None]);
    }

    #[test]
    fn distant_solves_tell_a_slope_only_if_they_lie_on_a_line() {
        let offsets = array![[0.0], [-9.0], [10.0], [11.0]];
        let changes = Array2::from_shape_fn((4, 2), |(solve, part)| {
            let z: f64 = offsets[[solve, 0]];
            [0.1 * z, 0.1 * z + 0.02 * z * z][part]
        });
        let found = regress(&offsets, &changes);
        assert!((found.frequency[0].unwrap() - 10.0).abs() < 1e-2);
        assert_eq!(found.damping, [None]);
    }
}
