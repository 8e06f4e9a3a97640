//! A small problem whose answers are known, for the tests of the engine's parts.

use std::f64::consts::TAU;

use ndarray::{Array1, Array2, ArrayViewMut2, ArrayViewMut3};
use num_complex::Complex64;

use crate::engine::assess::Evidence;
use crate::engine::propose::FailureRegions;
use crate::{
    Draws, ErrorModel, Fit, FrfKind, Measurements, MethodError, Objective, Observation, Optimizer,
    Optimum, ParameterSpace, Peak, PointSet, Points, Prior, Problem, Search, Seed, Training,
};

/// Of the errors, and of a [`Function`]'s draws in its first value.
const DEVIATION: f64 = 0.1;

#[derive(Debug)]
struct StandardNormal;

impl Prior for StandardNormal {
    fn to_physical(&self, z: f64) -> f64 {
        z
    }

    fn to_standard(&self, x: f64) -> f64 {
        x
    }

    fn log_density(&self, x: f64) -> f64 {
        -0.5 * (x * x + TAU.ln())
    }

    fn support(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    fn moments(&self) -> (f64, f64) {
        (0.0, 1.0)
    }
}

struct Independent;

impl ErrorModel for Independent {
    fn whiten(&self, mut amplitude: ArrayViewMut2<'_, f64>, mut phase: ArrayViewMut2<'_, f64>) {
        amplitude /= DEVIATION;
        phase /= DEVIATION;
    }

    fn log_normaliser(&self) -> f64 {
        0.0
    }

    fn sample(&self, _: Seed) -> Vec<Complex64> {
        unreachable!("the engine draws no errors")
    }
}

/// Standard normal parameters, and log-amplitudes that were measured as `values` ± 0.1.
pub(crate) fn problem(dimension: usize, values: &[f64]) -> Problem {
    let priors = (0..dimension).map(|j| (format!("x{j}"), Box::new(StandardNormal) as _));
    let rows = (values.iter().zip(1..))
        .map(|(value, hz)| (Observation::new(hz.into(), "a", "a"), value.exp().into()));
    Problem::with_error_model(
        ParameterSpace::new(priors).unwrap(),
        Measurements::new(FrfKind::Receptance, rows).unwrap(),
        Box::new(Independent),
    )
}

/// A round peak.
pub(crate) fn peak_at(point: &[f64], deviation: f64) -> Peak {
    Peak {
        point: point.to_vec().into(),
        scaled: point.to_vec().into(),
        log_posterior: 0.0,
        precision: Array2::eye(point.len()) / (deviation * deviation),
    }
}

/// The log-amplitudes at a point, as a model or a surrogate.
#[derive(Clone, Copy)]
pub(crate) struct Function(pub(crate) fn(&[f64]) -> Vec<f64>);

impl Fit for Function {
    fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        let rows: Vec<_> =
            points.physical.rows().into_iter().map(|x| self.0(&x.to_vec())).collect();
        Ok(Array2::from_shape_fn((rows.len(), rows[0].len()), |(i, j)| rows[i][j].exp().into()))
    }

    fn draw(&self, _: usize, _: Seed) -> Result<Box<dyn Draws + '_>, MethodError> {
        Ok(Box::new(*self))
    }
}

impl Draws for Function {
    fn evaluate(
        &self,
        points: Points<'_>,
        mut real: ArrayViewMut3<'_, f64>,
        mut imag: ArrayViewMut3<'_, f64>,
    ) -> Result<(), MethodError> {
        let means = self.predict(points)?;
        for ((value, point, _), entry) in real.indexed_iter_mut() {
            *entry = means[[point, value]].re * if value == 0 { DEVIATION.exp() } else { 1.0 };
        }
        imag.fill(0.0);
        Ok(())
    }
}

/// Local searches from the lowest and the highest corner of the bounds.
pub(crate) struct Ends;

impl Optimizer for Ends {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        _: Seed,
    ) -> Result<Optimum, MethodError> {
        let (lower, upper): (Vec<f64>, Vec<f64>) = search.bounds.iter().copied().unzip();
        let mut optimum = objective.climb(&lower.into(), search.bounds)?;
        optimum.others.push(objective.climb(&upper.into(), search.bounds)?.point);
        Ok(optimum)
    }
}

/// Solves of a [`Function`].
pub(crate) struct Solved {
    points: PointSet,
    responses: Array2<Complex64>,
    heights: Array1<f64>,
}

impl Solved {
    pub(crate) fn new(problem: &Problem, points: Array2<f64>, model: &Function) -> Self {
        let points = problem.space().points_at_physical(points);
        let responses = model.predict(points.view()).unwrap();
        Self { heights: problem.log_posteriors(points.view(), responses.view()), points, responses }
    }

    pub(crate) fn training(&self) -> Training<'_> {
        Training::new(self.points.view(), self.responses.view(), self.heights.view())
    }

    /// Calls `judge` with these solves, of which none has failed or was predicted.
    pub(crate) fn with_evidence<'a, T>(
        &'a self,
        problem: &'a Problem,
        fit: &'a Function,
        judge: impl FnOnce(Evidence<'a>) -> T,
    ) -> T {
        judge(Evidence {
            problem,
            training: self.training(),
            fit,
            failures: Box::leak(Box::new(FailureRegions::new(problem.space(), &[]))),
            prediction_errors: &[],
            milestones: &[],
            seed: Seed::new(0),
        })
    }
}
