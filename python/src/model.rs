//! A Python function as the model.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use frfit::{
    Complex64, ConfigError, Expression, Fault, ModalDamping, ModalSolver, ModeSuperposition, Model,
    ModelConfig, ModelSetting, NormalModes, Physical, SolveContext, SolveError,
};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use serde::Deserialize;

use crate::data::columns;
use crate::error::from_python;
use crate::guest::Guest;

/// Those of `frfit.Model`, beside the fingerprints.
#[derive(Deserialize)]
struct Options {
    damping_ratio: Option<Expression>,
    #[serde(default)]
    damping_ratios: Vec<Expression>,
    rayleigh: Option<[Expression; 2]>,
    loss_factor: Option<Expression>,
    #[serde(default)]
    also_reads: Vec<String>,
    #[serde(default)]
    files: Vec<PathBuf>,
}

/// What the package's solver returns.
#[derive(FromPyObject)]
enum Reply<'py> {
    /// The fault as JSON, and its cause.
    Failure(String, String),
    /// [`NormalModes`] as JSON.
    Modes(String),
    Frfs(PyReadonlyArray1<'py, Complex64>),
}

enum Solution {
    Frfs(Vec<Complex64>),
    Modes(NormalModes),
}

struct Function {
    solver: Py<PyAny>,
    /// Whether it is given each parameter.
    is_told: Vec<bool>,
    files: Vec<PathBuf>,
}

impl Function {
    fn call(&self, parameters: &Physical) -> Result<Solution, SolveError> {
        let told = parameters.iter().zip(&self.is_told).filter(|(_, is_told)| **is_told);
        let told = Vec::from_iter(told.map(|(value, _)| *value));
        Python::attach(|py| {
            let reply = self.solver.call1(py, (told,));
            let reply = reply.and_then(|reply| reply.extract::<Reply<'_>>(py));
            match reply.map_err(|error| SolveError::new(from_python(error).message))? {
                Reply::Frfs(values) => Ok(Solution::Frfs(values.as_array().to_vec())),
                Reply::Modes(json) => serde_json::from_str(&json)
                    .map(Solution::Modes)
                    .map_err(|error| SolveError::new(error.to_string())),
                Reply::Failure(fault, cause) => {
                    Err(SolveError::new(cause).of(serde_json::from_str(&fault).unwrap_or_default()))
                }
            }
        })
    }
}

impl ModalSolver for Function {
    fn modes(
        &self,
        parameters: &Physical,
        _: &SolveContext<'_>,
    ) -> Result<NormalModes, SolveError> {
        match self.call(parameters)? {
            Solution::Modes(modes) => Ok(modes),
            Solution::Frfs(_) => {
                let cause = "the model has a damping for frfit to apply, so it must return `Modes`, not FRFs";
                Err(SolveError::new(cause).of(Fault::Fatal))
            }
        }
    }

    fn reads(&self, parameter: usize) -> bool {
        self.is_told[parameter]
    }

    fn files(&self) -> Vec<PathBuf> {
        self.files.clone()
    }
}

/// A function that returns FRFs, or modes with their own damping.
struct Undeclared {
    function: Function,
    sum: frfit_core::ModalSum,
    /// On the latest modes.
    notes: Mutex<Vec<String>>,
}

impl Model for Undeclared {
    fn solve(
        &self,
        parameters: &Physical,
        _: &SolveContext<'_>,
    ) -> Result<Vec<Complex64>, SolveError> {
        match self.function.call(parameters)? {
            Solution::Frfs(values) => Ok(values),
            Solution::Modes(modes) => {
                let modes = self.sum.checked(modes)?;
                self.notes.lock().unwrap_or_else(PoisonError::into_inner).clone_from(&modes.notes);
                self.sum.responses(&modes, parameters)
            }
        }
    }

    fn files(&self) -> Vec<PathBuf> {
        self.function.files.clone()
    }

    fn notes(&self) -> Vec<String> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

#[typetag::serde(name = "python")]
impl ModelConfig for Guest {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        let options: Options = serde_json::from_value(self.options.clone().into())
            .map_err(|error| ConfigError::new(error.to_string()))?;
        let names = setting.parameters;
        if let Some(name) = options.also_reads.iter().find(|name| !names.contains(name)) {
            return Err(ConfigError::unknown("parameter", name, names).at("also_reads"));
        }
        let damping = ModalDamping::new(
            options.damping_ratio,
            options.damping_ratios,
            options.rayleigh,
            options.loss_factor,
        );
        // What the function is not told, its modes cannot depend on.
        let is_told = Vec::from_iter(
            (damping.reads(names)?.into_iter().zip(names))
                .map(|(is_damping, name)| !is_damping || options.also_reads.contains(name)),
        );
        let told =
            Vec::from_iter(names.iter().zip(&is_told).filter(|each| *each.1).map(|each| each.0));
        let solver = self.open("model", |adapter| {
            let observations = columns(adapter.py(), setting.observations);
            Ok(adapter.call_method1("solver", (told, observations))?.unbind())
        })?;
        let function = Function { solver, is_told, files: options.files };
        Ok(if damping.is_empty() {
            let sum = frfit_core::ModalSum::new(&damping, setting, |_| true)?;
            Box::new(Undeclared { function, sum, notes: Mutex::default() })
        } else {
            Box::new(ModeSuperposition::new(function, &damping, setting)?)
        })
    }

    fn incidental_options(&self) -> &'static [&'static str] {
        &["name", "files"]
    }
}
