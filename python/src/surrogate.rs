//! A Python object as the surrogate.

use frfit::ndarray::{Array2, ArrayViewMut3};
use frfit::{
    Complex64, ConfigError, Draws, Fit, MethodError, Points, Problem, Seed, Surrogate,
    SurrogateConfig, Training,
};
use numpy::{PyArray1, PyReadonlyArray2, PyReadonlyArray3, ToPyArray};
use pyo3::prelude::*;

use crate::data::columns;
use crate::guest::{Guest, Object};

#[typetag::serde(name = "python")]
impl SurrogateConfig for Guest {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        self.open("surrogate", |adapter| {
            let (py, measured) = (adapter.py(), problem.measurements());
            let values = PyArray1::from_slice(py, measured.values());
            let setting = (problem.space().names(), columns(py, measured.observations()), values);
            let (learner, initial_points) = adapter.call_method1("learner", setting)?.extract()?;
            Ok(Box::new(Learner { object: Object(learner), initial_points }) as Box<dyn Surrogate>)
        })
    }
}

struct Learner {
    object: Object,
    initial_points: usize,
}

impl Surrogate for Learner {
    fn fit(&self, training: &Training<'_>, seed: Seed) -> Result<Box<dyn Fit>, MethodError> {
        self.object.with(|learner| {
            let (py, points) = (learner.py(), training.points);
            let fit = learner.call1((
                points.standard.to_pyarray(py),
                points.physical.to_pyarray(py),
                training.responses.to_pyarray(py),
                training.log_posterior.to_pyarray(py),
                seed.value(),
            ))?;
            let notes = fit.getattr("notes")?.extract()?;
            Ok(Box::new(Fitted { object: Object(fit.unbind()), notes }) as Box<dyn Fit>)
        })
    }

    fn initial_points(&self, _: usize) -> usize {
        self.initial_points
    }
}

struct Fitted {
    object: Object,
    notes: Vec<String>,
}

impl Fit for Fitted {
    fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        self.object.with(|fit| {
            let at = (points.standard.to_pyarray(fit.py()), points.physical.to_pyarray(fit.py()));
            let responses: PyReadonlyArray2<'_, _> = fit.call_method1("predict", at)?.extract()?;
            Ok(responses.as_array().to_owned())
        })
    }

    fn draw(&self, count: usize, seed: Seed) -> Result<Box<dyn Draws + '_>, MethodError> {
        let functions = self
            .object
            .with(|fit| Ok(fit.call_method1("draw", (count, seed.value()))?.unbind()))?;
        Ok(Box::new(Object(functions)))
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }
}

impl Draws for Object {
    fn evaluate(
        &self,
        points: Points<'_>,
        mut real: ArrayViewMut3<'_, f64>,
        mut imag: ArrayViewMut3<'_, f64>,
    ) -> Result<(), MethodError> {
        self.with(|functions| {
            let py = functions.py();
            let at = (points.standard.to_pyarray(py), points.physical.to_pyarray(py));
            let values: PyReadonlyArray3<'_, Complex64> = functions.call1(at)?.extract()?;
            let values = values.as_array().reversed_axes();
            real.zip_mut_with(&values, |part, value| *part = value.re);
            imag.zip_mut_with(&values, |part, value| *part = value.im);
            Ok(())
        })
    }
}
