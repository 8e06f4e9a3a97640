//! The coordinates in which a surrogate works.

use frfit_core::ndarray::Array2;
use frfit_core::{ParameterSpace, Points};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The variables of the polynomials.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Basis {
    /// The standard normal coordinates, as in the paper.
    StandardNormal,
    /// The parameters less their prior mean, over their prior deviation. Far more accurate where
    /// they enter the stiffness and mass matrices linearly.
    Physical,
}

/// Gives the variables of a [`Basis`] at any point.
#[derive(Clone, Debug)]
pub(crate) struct Variables {
    /// Each parameter's mean and deviation, for the physical basis.
    moments: Option<Vec<(f64, f64)>>,
}

impl Variables {
    pub(crate) fn new(basis: Basis, space: &ParameterSpace) -> Self {
        let moments = || space.priors().iter().map(|prior| prior.moments()).collect();
        Self { moments: (basis == Basis::Physical).then(moments) }
    }

    pub(crate) fn at(&self, points: Points<'_>) -> Array2<f64> {
        Array2::from_shape_fn(points.physical.dim(), |(i, j)| self.value(points, i, j))
    }

    pub(crate) fn value(&self, points: Points<'_>, row: usize, variable: usize) -> f64 {
        match &self.moments {
            Some(moments) => {
                (points.physical[[row, variable]] - moments[variable].0) / moments[variable].1
            }
            None => points.standard[[row, variable]],
        }
    }
}
