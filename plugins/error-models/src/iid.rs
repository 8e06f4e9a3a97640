//! Independent proper complex normal residuals: log-amplitude and phase each have variance 1/(2β).

use std::f64::consts::PI;

use frfit_core::ndarray::ArrayViewMut2;
use frfit_core::{
    Complex64, ConfigError, ErrorModel, ErrorModelConfig, Observation, Seed, register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Independent errors of one size in log-amplitude and phase.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Iid {
    /// The precision β: log-amplitude and phase each scatter by 1/√(2β), so 50 means 10 % and 0.1 rad.
    pub precision: f64,
}

impl Iid {
    /// With this precision.
    pub fn new(precision: f64) -> Self {
        Self { precision }
    }
}

register!(ErrorModel, Iid, "iid", "{type: iid, precision: 12.5}");

#[typetag::serde(name = "iid")]
impl ErrorModelConfig for Iid {
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError> {
        ConfigError::require_positive("precision", self.precision)?;
        Ok(Box::new(Independent { precision: self.precision, count: observations.len() }))
    }
}

struct Independent {
    precision: f64,
    count: usize,
}

impl ErrorModel for Independent {
    fn whiten(&self, mut amplitude: ArrayViewMut2<'_, f64>, mut phase: ArrayViewMut2<'_, f64>) {
        let scale = (2.0 * self.precision).sqrt();
        amplitude *= scale;
        phase *= scale;
    }

    fn log_normaliser(&self) -> f64 {
        self.count as f64 * (self.precision / PI).ln()
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        let mut random = seed.random();
        (0..self.count).map(|_| random.complex_normal() / self.precision.sqrt()).collect()
    }
}
