//! The coordinates of local work: Gauss-Newton steps, distances and posterior deviations.
//!
//! Standard normal space stretches a bound to infinity, so that an optimum on it cannot be reached
//! and nothing can be learnt beside it. A parameter whose prior has density at a bound is therefore
//! scaled linearly, w = (x − median)/spread, and keeps its bounds. Any other has w = z, its own
//! standard normal value.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

use super::space::{STANDARD_LIMIT, parameter_vector};
use crate::{ParameterSpace, Physical, PointSet, Prior};

parameter_vector! {
    /// Parameter values in units of about one prior deviation, in which bounds stay finite.
    pub(crate) Scaled
}

/// The step of the differences that give the prior's slope and curvature.
const STEP: f64 = 1e-4;

/// How one parameter is scaled.
#[derive(Clone, Copy)]
struct Scale<'a> {
    prior: &'a dyn Prior,
    /// Median and spread, if the scale is linear.
    linear: Option<(f64, f64)>,
}

impl<'a> Scale<'a> {
    fn new(prior: &'a dyn Prior) -> Self {
        let (lower, upper) = prior.support();
        let reachable = |bound: f64| bound.is_finite() && prior.log_density(bound).is_finite();
        let linear = (reachable(lower) || reachable(upper)).then(|| {
            (prior.to_physical(0.0), 0.5 * (prior.to_physical(1.0) - prior.to_physical(-1.0)))
        });
        Self { prior, linear }
    }

    fn scaled(self, x: f64) -> f64 {
        self.linear
            .map_or_else(|| self.prior.to_standard(x), |(median, spread)| (x - median) / spread)
    }

    fn physical(self, w: f64) -> f64 {
        let Some((median, spread)) = self.linear else { return self.prior.to_physical(w) };
        let (lower, upper) = self.prior.support();
        (median + spread * w).clamp(lower, upper)
    }

    fn bounds(self) -> (f64, f64) {
        let (lower, upper) = self.prior.support();
        let end = |bound: f64, limit: f64| match self.linear {
            Some(_) if bound.is_finite() => self.scaled(bound),
            _ => self.scaled(self.prior.to_physical(limit)),
        };
        (end(lower, -STANDARD_LIMIT), end(upper, STANDARD_LIMIT))
    }

    /// Slope and curvature of −ln fᵢ in w, from three points inside the bounds.
    fn derivatives(self, w: f64) -> (f64, f64) {
        let (lower, upper) = self.bounds();
        let centre = w.max(lower + STEP).min(upper - STEP);
        let cost = |w| -self.prior.log_density(self.physical(w));
        let [below, at, above] = [centre - STEP, centre, centre + STEP].map(cost);
        let curvature = (above - 2.0 * at + below) / (STEP * STEP);
        ((above - below) / (2.0 * STEP) + curvature * (w - centre), curvature)
    }

    /// dz/dw at the standard normal value z.
    fn stretch(self, z: f64) -> f64 {
        let Some((_, spread)) = self.linear else { return 1.0 };
        let density = self.prior.log_density(self.prior.to_physical(z));
        spread * (density - frfit_numerics::normal::log_density(z)).exp()
    }
}

impl ParameterSpace {
    fn scales(&self) -> impl Iterator<Item = Scale<'_>> {
        self.priors().iter().map(|prior| Scale::new(prior.as_ref()))
    }

    /// The scaled coordinates of `point`.
    pub(crate) fn to_scaled(&self, point: &Physical) -> Scaled {
        self.scales().zip(point.iter()).map(|(scale, &x)| scale.scaled(x)).collect()
    }

    /// The physical values at `point`.
    pub(crate) fn unscale(&self, point: &Scaled) -> Physical {
        self.scales().zip(point.iter()).map(|(scale, &w)| scale.physical(w)).collect()
    }

    /// The lowest and the highest scaled value of each parameter.
    pub(crate) fn scaled_bounds(&self) -> Vec<(f64, f64)> {
        self.scales().map(Scale::bounds).collect()
    }

    /// Physical points, one per row, in units of about one prior deviation from the median. Unlike
    /// in standard normal space, a bound that the prior reaches stays finite.
    pub fn scale_rows(&self, physical: ArrayView2<'_, f64>) -> Array2<f64> {
        let mut scaled = physical.to_owned();
        for (mut column, scale) in scaled.axis_iter_mut(Axis(1)).zip(self.scales()) {
            column.mapv_inplace(|x| scale.scaled(x));
        }
        scaled
    }

    /// The scaled coordinates of `points`, one per row.
    pub(crate) fn scale_all<'a>(
        &self,
        points: impl IntoIterator<Item = &'a Physical>,
    ) -> Array2<f64> {
        let values: Vec<f64> =
            points.into_iter().flat_map(|point| self.to_scaled(point).to_vec()).collect();
        Array2::from_shape_vec((values.len() / self.dimension(), self.dimension()), values)
            .expect("each point has every parameter")
    }

    /// `point` as a batch of one.
    pub(crate) fn single(&self, point: &Physical) -> PointSet {
        self.points_at_physical(Array1::from(point.to_vec()).insert_axis(Axis(0)))
    }

    /// The points with these scaled coordinates, one per row.
    pub(crate) fn points_at_scaled(&self, mut scaled: Array2<f64>) -> PointSet {
        for (mut column, scale) in scaled.axis_iter_mut(Axis(1)).zip(self.scales()) {
            column.mapv_inplace(|w| scale.physical(w));
        }
        self.points_at_physical(scaled)
    }

    /// The gradient of −ln f in scaled coordinates, and a positive semidefinite stand-in for its
    /// Hessian that is exact for normal and lognormal priors.
    pub(crate) fn prior_derivatives(&self, at: ArrayView1<'_, f64>) -> (Array1<f64>, Array2<f64>) {
        let (slopes, curvatures): (Vec<f64>, Vec<f64>) =
            self.scales().zip(at).map(|(scale, &w)| scale.derivatives(w)).unzip();
        let mut gradient = Array1::from(slopes);
        let mut hessian = Array2::from_diag(&Array1::from(curvatures).mapv(|c| c.max(0.0)));
        if let Some(dependence) = self.dependence_precision() {
            let physical = self.unscale(&at.iter().copied().collect());
            let z = self.normals((&*physical).into());
            let stretch: Array1<f64> = self.scales().zip(&z).map(|(s, &z)| s.stretch(z)).collect();
            gradient += &(dependence.dot(&z) * &stretch);
            for ((i, j), entry) in hessian.indexed_iter_mut() {
                *entry += stretch[i] * stretch[j] * dependence[[i, j]];
            }
            // A linear scale lacks the unit curvature in z that makes R⁻¹ − I definite.
            for (i, scale) in self.scales().enumerate() {
                hessian[[i, i]] += scale.linear.map_or(0.0, |_| stretch[i] * stretch[i]);
            }
        }
        (gradient, hessian)
    }
}
