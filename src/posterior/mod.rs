//! The posterior at the end of a run.

mod summary;

use std::path::Path;
use std::sync::Arc;

use frfit_core::ndarray::{Array2, aview1};
use frfit_core::{
    Choice, Complex64, ConfigError, Engine, Landscape, MethodError, Model, Points, Posterior,
    Sampler, SamplerConfig, SolveContext, Start,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::summary::{Marginal, Quantiles};
pub(crate) use self::summary::{correlation, marginals, samples_csv};
use crate::samplers::Tmcmc;

/// How the posterior is sampled.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PosteriorOptions {
    /// The method.
    pub sampler: Choice<dyn SamplerConfig>,
    /// How many samples are drawn.
    pub samples: usize,
    /// What is sampled.
    pub on: SampledOn,
    /// Where the sampler sets out. Left out: `peak` on the surrogate, `prior` on the model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<Start>,
}

/// The function whose posterior is sampled.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SampledOn {
    /// The surrogate, at no further solve.
    Surrogate,
    /// The model itself, by many thousands of solves that are neither counted nor stored.
    Model,
}

impl Default for PosteriorOptions {
    fn default() -> Self {
        // From the peak, the first samples are nearly right already.
        let mut sampler = Tmcmc::default();
        sampler.burn_in = 4;
        Self { sampler: sampler.into(), samples: 2000, on: SampledOn::Surrogate, start: None }
    }
}

/// [`PosteriorOptions`], checked.
pub(crate) struct Sampling {
    sampler: Box<dyn Sampler>,
    count: usize,
    start: Start,
    /// If it stands in for the surrogate.
    model: Option<Arc<dyn Model>>,
}

impl Sampling {
    pub(crate) fn new(
        options: &PosteriorOptions,
        model: &Arc<dyn Model>,
    ) -> Result<Self, ConfigError> {
        ConfigError::require_count("samples", options.samples, 100, 1_000_000)?;
        let on_model = options.on == SampledOn::Model;
        Ok(Self {
            sampler: options.sampler.build().map_err(|error| error.at("sampler"))?,
            count: options.samples,
            start: options.start.unwrap_or(if on_model { Start::Prior } else { Start::Peak }),
            model: on_model.then(|| model.clone()),
        })
    }

    pub(crate) fn is_on_model(&self) -> bool {
        self.model.is_some()
    }

    pub(crate) fn covers_all_peaks(&self) -> bool {
        self.start == Start::Prior
    }

    /// The responses that the posterior is drawn on, a row per point.
    pub(crate) fn predict(
        &self,
        engine: &Engine,
        points: Points<'_>,
    ) -> Result<Array2<Complex64>, MethodError> {
        let Some(model) = &self.model else {
            let missing = || MethodError::new("no surrogate has been fitted");
            return engine.fit().ok_or_else(missing)?.predict(points);
        };
        let observations = engine.problem().measurements().observations();
        let mut responses =
            Array2::from_elem((points.count(), observations.len()), f64::NAN.into());
        for (point, mut row) in points.physical.rows().into_iter().zip(responses.rows_mut()) {
            let context = SolveContext::new(Path::new(""));
            // Where the model fails, the posterior is zero.
            if let Ok(values) =
                crate::update::solve(model.as_ref(), point.to_vec().into(), observations, &context)
                    .outcome
            {
                row.assign(&aview1(&values));
            }
        }
        Ok(responses)
    }

    pub(crate) fn sample(&self, engine: &Engine) -> Result<Posterior, MethodError> {
        let map =
            &engine.history().last().ok_or_else(|| MethodError::new("no solve has succeeded"))?.map;
        let landscape = Landscape::new(engine.problem(), |points| self.predict(engine, points));
        let seed = engine.seed().task("posterior");
        MethodError::catching(|| {
            landscape.sample(map, self.sampler.as_ref(), self.start, self.count, seed)
        })?
    }
}
