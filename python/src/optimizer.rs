//! A Python object as the optimizer.
//!
//! Python may keep an object for ever, so it cannot be lent the objective. The optimizer runs on a
//! thread of its own instead, and sends its points to the thread that has the objective.

use std::sync::mpsc::{self, Sender};

use frfit::ndarray::{Array1, Array2, Axis, aview1};
use frfit::{
    ConfigError, MethodError, Objective, Optimizer, OptimizerConfig, Optimum, Search, Seed,
};
use numpy::{IntoPyArray, PyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;

use crate::error::to_python;
use crate::guest::{Guest, Object};

type Answer = Sender<Result<Array1<f64>, MethodError>>;

enum Message {
    Evaluate(Array2<f64>, Answer),
    Climb(Vec<f64>, Answer),
    Done,
}

#[pyclass(frozen, name = "Objective", module = "frfit._core")]
struct Remote(Sender<Message>);

impl Remote {
    fn ask<'py>(
        &self,
        py: Python<'py>,
        question: impl FnOnce(Answer) -> Message + Send,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let answer = py.detach(|| {
            let (answer, answers) = mpsc::channel();
            self.0.send(question(answer)).ok();
            answers.recv().map_err(|_| MethodError::new("the search has ended"))?
        });
        Ok(answer.map_err(to_python)?.into_pyarray(py))
    }
}

#[pymethods]
impl Remote {
    fn evaluate<'py>(
        &self,
        points: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let owned = points.as_array().to_owned();
        self.ask(points.py(), |answer| Message::Evaluate(owned, answer))
    }

    fn climb<'py>(&self, py: Python<'py>, start: Vec<f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        self.ask(py, |answer| Message::Climb(start, answer))
    }
}

#[typetag::serde(name = "python")]
impl OptimizerConfig for Guest {
    fn build(&self) -> Result<Box<dyn Optimizer>, ConfigError> {
        let maximize =
            self.open("optimizer", |adapter| Ok(adapter.getattr("maximize")?.unbind()))?;
        Ok(Box::new(Object(maximize)))
    }
}

impl Optimizer for Object {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
    ) -> Result<Optimum, MethodError> {
        let (sender, messages) = mpsc::channel();
        let optimize = move || {
            let point = self.with(|maximize| {
                let (remote, starts) =
                    (Remote(sender.clone()), search.starts.to_pyarray(maximize.py()));
                maximize.call1((remote, search.bounds, starts, seed.value()))?.extract::<Vec<f64>>()
            });
            sender.send(Message::Done).ok();
            point
        };
        let point = std::thread::scope(|scope| {
            let optimizer = scope.spawn(optimize);
            // Ends by dropping the receiver, so that no later question waits for ever.
            for message in messages {
                let (values, answer) = match message {
                    Message::Evaluate(points, answer) => {
                        (frfit_core::catching(|| objective.evaluate(points.view())), answer)
                    }
                    Message::Climb(start, answer) => {
                        let climb = || {
                            Ok(objective.climb(&start.into(), search.bounds)?.point.to_vec().into())
                        };
                        (frfit_core::catching(climb), answer)
                    }
                    Message::Done => break,
                };
                answer.send(values.and_then(|values| values)).ok();
            }
            optimizer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        let value = objective.evaluate(aview1(&point).insert_axis(Axis(0)))?[0];
        Ok(Optimum::new(point.into(), value))
    }
}
