//! A Python object as the error model.

use frfit::ndarray::{ArrayViewMut2, Zip};
use frfit::{Complex64, ConfigError, ErrorModel, ErrorModelConfig, Observation, Seed};
use numpy::{IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::prelude::*;

use crate::data::columns;
use crate::guest::{Guest, Object};

struct Errors {
    object: Object,
    log_normaliser: f64,
}

#[typetag::serde(name = "python")]
impl ErrorModelConfig for Guest {
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError> {
        self.open("error model", |adapter| {
            let errors = adapter.call_method1("errors", (columns(adapter.py(), observations),))?;
            let log_normaliser = errors.getattr("log_normaliser")?.extract()?;
            Ok(Box::new(Errors { object: Object(errors.unbind()), log_normaliser })
                as Box<dyn ErrorModel>)
        })
    }
}

impl ErrorModel for Errors {
    fn whiten(&self, mut amplitude: ArrayViewMut2<'_, f64>, mut phase: ArrayViewMut2<'_, f64>) {
        let residuals =
            Zip::from(amplitude.t()).and(phase.t()).map_collect(|&re, &im| Complex64::new(re, im));
        let whitened = self.object.with(|errors| {
            let white: PyReadonlyArray2<'_, Complex64> =
                errors.call_method1("whiten", (residuals.into_pyarray(errors.py()),))?.extract()?;
            let white = white.as_array().reversed_axes();
            amplitude.zip_mut_with(&white, |part, value| *part = value.re);
            phase.zip_mut_with(&white, |part, value| *part = value.im);
            Ok(())
        });
        whitened.unwrap_or_else(|error| error.raise());
    }

    fn log_normaliser(&self) -> f64 {
        self.log_normaliser
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        let sampled = self.object.with(|errors| {
            let values: PyReadonlyArray1<'_, _> =
                errors.call_method1("sample", (seed.value(),))?.extract()?;
            Ok(values.as_array().to_vec())
        });
        sampled.unwrap_or_else(|error| error.raise())
    }
}
