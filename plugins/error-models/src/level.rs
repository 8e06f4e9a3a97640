//! A hyperparameter that is given, or left to be estimated.

use std::borrow::Cow;
use std::sync::Arc;

use frfit_core::ndarray::ArrayViewMut2;
use frfit_core::{Complex64, ConfigError, ErrorModel, ModalErrors, Seed};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// No scatter is estimated below this, so that noise-free data leaves the posterior a width.
const LEAST_SCATTER: f64 = 1e-3;

/// A number, or the word `estimate`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Level {
    /// Known.
    Given(f64),
    /// To be estimated from the residuals.
    #[default]
    Estimate,
}

impl From<f64> for Level {
    fn from(value: f64) -> Self {
        Self::Given(value)
    }
}

impl Level {
    pub(crate) fn require_positive(self, key: &'static str) -> Result<(), ConfigError> {
        match self {
            Self::Given(value) => ConfigError::require_positive(key, value),
            Self::Estimate => Ok(()),
        }
    }
}

impl Serialize for Level {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Given(value) => serializer.serialize_f64(*value),
            Self::Estimate => serializer.serialize_str("estimate"),
        }
    }
}

impl<'de> Deserialize<'de> for Level {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Level;

            fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str("a number or `estimate`")
            }

            fn visit_f64<E>(self, value: f64) -> Result<Level, E> {
                Ok(value.into())
            }

            fn visit_i64<E>(self, value: i64) -> Result<Level, E> {
                Ok((value as f64).into())
            }

            fn visit_u64<E>(self, value: u64) -> Result<Level, E> {
                Ok((value as f64).into())
            }

            fn visit_str<E: de::Error>(self, word: &str) -> Result<Level, E> {
                (word == "estimate")
                    .then_some(Level::Estimate)
                    .ok_or_else(|| E::invalid_value(de::Unexpected::Str(word), &self))
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

impl JsonSchema for Level {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Level".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({"anyOf": [{"type": "number"}, {"const": "estimate"}]})
    }
}

/// A hyperparameter's name, its setting, and its value at a standard normal coordinate.
pub(crate) type Hyperparameter = (&'static str, Level, Box<dyn Fn(f64) -> f64 + Send + Sync>);

/// The prior of a standard deviation: 95 % lie between 0.005 and 2.
pub(crate) fn scatter(coordinate: f64) -> f64 {
    LEAST_SCATTER + 0.1 * (1.5 * coordinate).exp()
}

type Build<const N: usize> = dyn Fn([f64; N]) -> Box<dyn ErrorModel> + Send + Sync;

/// The member of a family of error models that `hyperparameters` pick, or may pick.
pub(crate) fn family<const N: usize>(
    hyperparameters: [Hyperparameter; N],
    build: impl Fn([f64; N]) -> Box<dyn ErrorModel> + Send + Sync + 'static,
) -> Box<dyn ErrorModel> {
    Box::new(Member::new(Arc::new(hyperparameters), Arc::new(build), &[]))
}

struct Member<const N: usize> {
    hyperparameters: Arc<[Hyperparameter; N]>,
    build: Arc<Build<N>>,
    values: [f64; N],
    model: Box<dyn ErrorModel>,
}

impl<const N: usize> Member<N> {
    fn new(
        hyperparameters: Arc<[Hyperparameter; N]>,
        build: Arc<Build<N>>,
        coordinates: &[f64],
    ) -> Self {
        let mut coordinates = coordinates.iter().copied();
        let values = hyperparameters.each_ref().map(|(_, level, prior)| match level {
            Level::Given(value) => *value,
            Level::Estimate => prior(coordinates.next().unwrap_or(0.0)),
        });
        Self { model: build(values), hyperparameters, build, values }
    }
}

impl<const N: usize> ErrorModel for Member<N> {
    fn whiten(&self, amplitude: ArrayViewMut2<'_, f64>, phase: ArrayViewMut2<'_, f64>) {
        self.model.whiten(amplitude, phase);
    }

    fn log_normaliser(&self) -> f64 {
        self.model.log_normaliser()
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        self.model.sample(seed)
    }

    fn deviations(&self) -> Option<[f64; 2]> {
        self.model.deviations()
    }

    fn modal(&self) -> Option<&dyn ModalErrors> {
        self.model.modal()
    }

    fn unknowns(&self) -> Vec<(String, f64)> {
        let all = self.hyperparameters.iter().zip(self.values);
        all.filter(|((_, level, _), _)| *level == Level::Estimate)
            .map(|((name, ..), value)| ((*name).to_owned(), value))
            .collect()
    }

    fn with_unknowns(&self, coordinates: &[f64]) -> Option<Box<dyn ErrorModel>> {
        Some(Box::new(Self::new(self.hyperparameters.clone(), self.build.clone(), coordinates)))
    }
}
