//! A Python object as the acquisition.

use frfit::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit::{Acquisition, AcquisitionConfig, ConfigError};
use numpy::{PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;

use crate::guest::{Guest, Object};

struct Scorer {
    object: Object,
    draws: usize,
}

#[typetag::serde(name = "python")]
impl AcquisitionConfig for Guest {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        let (object, draws) =
            self.open("acquisition", |adapter| adapter.call_method0("scorer")?.extract())?;
        ConfigError::require_count("draws", draws, 1, 100_000)?;
        Ok(Box::new(Scorer { object: Object(object), draws }))
    }
}

impl Acquisition for Scorer {
    fn draws(&self) -> usize {
        self.draws
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, mut scores: ArrayViewMut1<'_, f64>) {
        let scored = self.object.with(|score| {
            let given: PyReadonlyArray1<'_, f64> =
                score.call1((gains.to_pyarray(score.py()),))?.extract()?;
            scores.assign(&given.as_array());
            Ok(())
        });
        scored.unwrap_or_else(|error| error.raise());
    }
}
