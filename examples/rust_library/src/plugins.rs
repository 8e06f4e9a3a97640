//! Ordinary plugins: nothing here knows whether it is linked or loaded.

use std::f64::consts::TAU;

use frfit_plugin::ndarray::{
    Array1, Array2, ArrayViewMut1, ArrayViewMut2, ArrayViewMut3, Axis, aview1,
};
use frfit_plugin::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One mass on a spring, whose stiffness is the first parameter.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Oscillator {
    /// The mass.
    mass: f64,
    /// The loss factor.
    loss: f64,
}

register!(Model, Oscillator, "oscillator", "{type: oscillator, mass: 2, loss: 0.2}");

#[typetag::serde(name = "oscillator")]
impl ModelConfig for Oscillator {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        ConfigError::require_positive("mass", self.mass)?;
        let inertias: Vec<f64> = setting
            .observations
            .iter()
            .map(|at| self.mass * (TAU * at.frequency_hz).powi(2))
            .collect();
        let factors = setting.factors_from(FrfKind::Receptance);
        let hysteresis = Complex64::new(1.0, self.loss);
        Ok(Box::new(move |x: &Physical| {
            assert!(x[0] > 0.0, "the stiffness is not positive");
            Ok(inertias
                .iter()
                .zip(&factors)
                .map(|(inertia, factor)| factor / (x[0] * hysteresis - inertia))
                .collect())
        }))
    }
}

/// The logarithm of each response as a plane through the best solve, by gradient descent on the
/// others.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct LogPlane {}

register!(Surrogate, LogPlane, "log_plane", "{type: log_plane}");

#[typetag::serde(name = "log_plane")]
impl SurrogateConfig for LogPlane {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        Ok(Box::new(PlaneLearner(problem.clone())))
    }
}

struct PlaneLearner(Problem);

#[derive(Clone)]
struct Plane {
    problem: Problem,
    origin: Array1<f64>,
    base: Array1<Complex64>,
    slopes: Array2<Complex64>,
}

impl Surrogate for PlaneLearner {
    fn fit(&self, training: &Training<'_>, _: Seed) -> Result<Box<dyn Fit>, MethodError> {
        let inputs = self.0.space().scale_rows(training.points.physical);
        let best = training.best();
        let origin = inputs.row(best).to_owned();
        let base = training.responses.row(best).to_owned();
        let mut slopes = training
            .previous_as::<Plane>()
            .map_or(Array2::zeros((origin.len(), base.len())), |plane| plane.slopes.clone());
        // Later solves come last, and so count most.
        for (input, responses) in inputs.rows().into_iter().zip(training.responses.rows()) {
            let offset = (&input - &origin).mapv(Complex64::from);
            let error = (&responses / &base).mapv(Complex64::ln) - offset.dot(&slopes);
            let length = offset.dot(&offset) + 1e-12;
            slopes += &(offset.insert_axis(Axis(1)) * error / length);
        }
        Ok(Box::new(Plane { problem: self.0.clone(), origin, base, slopes }))
    }
}

impl Fit for Plane {
    fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        let offsets =
            (self.problem.space().scale_rows(points.physical) - &self.origin).mapv(Complex64::from);
        Ok(offsets.dot(&self.slopes).mapv(Complex64::exp) * &self.base)
    }

    fn draw(&self, count: usize, seed: Seed) -> Result<Box<dyn Draws + '_>, MethodError> {
        // A plane is trusted more the better its solve fits.
        let doubt = 0.01 * self.problem.misfit(self.base.view()).min(10.0);
        let mut random = seed.random();
        let tilted =
            |_| Plane { slopes: &self.slopes * (1.0 + doubt * random.normal()), ..self.clone() };
        Ok(Box::new(Planes((0..count).map(tilted).collect())))
    }
}

struct Planes(Vec<Plane>);

impl Draws for Planes {
    fn evaluate(
        &self,
        points: Points<'_>,
        mut real: ArrayViewMut3<'_, f64>,
        mut imag: ArrayViewMut3<'_, f64>,
    ) -> Result<(), MethodError> {
        for (draw, plane) in self.0.iter().enumerate() {
            for ((point, observation), value) in plane.predict(points)?.indexed_iter() {
                (real[[observation, point, draw]], imag[[observation, point, draw]]) =
                    (value.re, value.im);
            }
        }
        Ok(())
    }
}

/// The mean gain plus a multiple of its scatter.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct UpperMean {
    /// That multiple.
    boldness: f64,
}

register!(Acquisition, UpperMean, "upper_mean", "{type: upper_mean, boldness: 0.5}");

#[typetag::serde(name = "upper_mean")]
impl AcquisitionConfig for UpperMean {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

impl Acquisition for UpperMean {
    fn draws(&self) -> usize {
        4
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, mut scores: ArrayViewMut1<'_, f64>) {
        assert!(self.boldness >= 0.0, "too timid");
        scores.assign(
            &(gains.sum_axis(Axis(1)) / 4.0 + self.boldness * gains.std_axis(Axis(1), 0.0)),
        );
    }
}

/// Climbs from the best solve, and from the best of some random points.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct RestartedClimb {}

register!(Optimizer, RestartedClimb, "restarted_climb", "{type: restarted_climb}");

#[typetag::serde(name = "restarted_climb")]
impl OptimizerConfig for RestartedClimb {
    fn build(&self) -> Result<Box<dyn Optimizer>, ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

impl Optimizer for RestartedClimb {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
    ) -> Result<Optimum, MethodError> {
        let mut random = seed.random();
        let points = Array2::from_shape_fn((20, search.bounds.len()), |(_, j)| {
            random.normal().clamp(search.bounds[j].0, search.bounds[j].1)
        });
        let values = objective.evaluate(points.view())?;
        let row = (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
        let far = objective.climb(&points.row(row).to_vec().into(), search.bounds)?;
        let Some(start) = search.starts.rows().into_iter().next() else { return Ok(far) };
        let near = objective.climb(&start.to_vec().into(), search.bounds)?;
        let (mut best, other) = if near.value >= far.value { (near, far) } else { (far, near) };
        best.others.push(other.point);
        Ok(best)
    }
}

/// Independent errors that grow in proportion to the frequency.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Weighted {
    /// The standard deviation of log-amplitude and phase, per Hz.
    sigma_per_hz: f64,
}

register!(ErrorModel, Weighted, "weighted", "{type: weighted, sigma_per_hz: 0.01}");

#[typetag::serde(name = "weighted")]
impl ErrorModelConfig for Weighted {
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError> {
        ConfigError::require_positive("sigma_per_hz", self.sigma_per_hz)?;
        Ok(Box::new(Deviations(
            observations.iter().map(|at| self.sigma_per_hz * at.frequency_hz).collect(),
        )))
    }
}

struct Deviations(Vec<f64>);

impl ErrorModel for Deviations {
    fn whiten(&self, mut amplitude: ArrayViewMut2<'_, f64>, mut phase: ArrayViewMut2<'_, f64>) {
        amplitude /= &aview1(&self.0).insert_axis(Axis(1));
        phase /= &aview1(&self.0).insert_axis(Axis(1));
    }

    fn log_normaliser(&self) -> f64 {
        -self.0.iter().map(|sigma| (TAU * sigma * sigma).ln()).sum::<f64>()
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        let mut random = seed.random();
        self.0
            .iter()
            .map(|sigma| sigma * Complex64::new(random.normal(), random.normal()))
            .collect()
    }
}
