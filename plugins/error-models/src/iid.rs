//! Independent normal residuals. A precision β gives log-amplitude and phase the variance 1/(2β).

use std::f64::consts::{SQRT_2, TAU};

use frfit_core::ndarray::ArrayViewMut2;
use frfit_core::{
    Complex64, ConfigError, ErrorModel, ErrorModelConfig, Observation, Seed, register,
};
use frfit_numerics::simd;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::level::{Level, family, scatter};

/// Independent errors: of one `precision`, or with a scatter each for amplitude and phase, which is
/// estimated if it is left out.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Iid {
    /// The precision β: log-amplitude and phase each scatter by 1/√(2β), so 50 means 10 % and 0.1
    /// rad.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<Level>,
    /// The standard deviation of the log-amplitude error.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sigma_amplitude: Option<Level>,
    /// The standard deviation of the phase error, in radians.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sigma_phase: Option<Level>,
}

impl Iid {
    /// With this precision.
    pub fn new(precision: impl Into<Level>) -> Self {
        Self { precision: Some(precision.into()), ..Self::default() }
    }
}

register!(ErrorModel, Iid, "iid", "{type: iid, precision: 12.5}");

#[typetag::serde(name = "iid")]
impl ErrorModelConfig for Iid {
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError> {
        let count = observations.len();
        let independent =
            move |sigmas| Box::new(Independent { sigmas, count }) as Box<dyn ErrorModel>;
        let Some(precision) = self.precision else {
            let [amplitude, phase] =
                [self.sigma_amplitude, self.sigma_phase].map(Option::unwrap_or_default);
            amplitude.require_positive("sigma_amplitude")?;
            phase.require_positive("sigma_phase")?;
            return Ok(family(
                [
                    ("sigma_amplitude", amplitude, Box::new(scatter)),
                    ("sigma_phase", phase, Box::new(scatter)),
                ],
                independent,
            ));
        };
        if self.sigma_amplitude.or(self.sigma_phase).is_some() {
            return Err(
                ConfigError::new("give either `precision` or the two sigmas").at("precision")
            );
        }
        precision.require_positive("precision")?;
        let prior = Box::new(|coordinate| 0.5 / scatter(coordinate).powi(2));
        Ok(family([("precision", precision, prior)], move |[precision]| {
            independent([(0.5 / precision).sqrt(); 2])
        }))
    }
}

struct Independent {
    /// Of log-amplitude and phase.
    sigmas: [f64; 2],
    count: usize,
}

impl ErrorModel for Independent {
    fn whiten(&self, amplitude: ArrayViewMut2<'_, f64>, phase: ArrayViewMut2<'_, f64>) {
        simd::scale(self.sigmas[0].recip(), amplitude.into_slice().expect(crate::ROW_MAJOR));
        simd::scale(self.sigmas[1].recip(), phase.into_slice().expect(crate::ROW_MAJOR));
    }

    fn log_normaliser(&self) -> f64 {
        -(self.count as f64) * (TAU * self.sigmas[0] * self.sigmas[1]).ln()
    }

    fn deviations(&self) -> Option<[f64; 2]> {
        Some(self.sigmas)
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        let mut random = seed.random();
        let scale =
            |unit: Complex64| Complex64::new(unit.re * self.sigmas[0], unit.im * self.sigmas[1]);
        (0..self.count).map(|_| scale(random.complex_normal() * SQRT_2)).collect()
    }
}
