//! The prior's median, then one step along each axis; further points take the opposite steps, then
//! longer ones.

use frfit_core::ndarray::Array2;
use frfit_core::{ConfigError, Design, DesignConfig, Seed, register};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The prior's median, then a change of one parameter at a time.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Star {
    /// The number of points. Left out, as many as the surrogate asks for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub size: Option<usize>,
    /// The size of a change, in standard deviations of the prior.
    pub step: f64,
}

impl Default for Star {
    fn default() -> Self {
        Self { size: None, step: 1.0 }
    }
}

register!(Design, Star, "star", "{type: star, step: 1}");

#[typetag::serde(name = "star")]
impl DesignConfig for Star {
    fn build(&self, dimension: usize) -> Result<Box<dyn Design>, ConfigError> {
        ConfigError::require(
            self.step > 0.0 && self.step <= 4.0,
            "step",
            "above 0 and at most 4",
            self.step,
        )?;
        Ok(Box::new(Axes { options: self.clone(), dimension }))
    }
}

struct Axes {
    options: Star,
    dimension: usize,
}

impl Design for Axes {
    fn size(&self) -> Option<usize> {
        self.options.size
    }

    fn points(&self, count: usize, seed: Seed) -> Array2<f64> {
        let mut random = seed.random();
        let signs: Vec<f64> = (0..self.dimension).map(|_| random.normal().signum()).collect();
        let mut points = Array2::zeros((count, self.dimension));
        for row in 1..count {
            let round = (row - 1) / self.dimension;
            let axis = (row - 1) % self.dimension;
            let side = if round.is_multiple_of(2) { signs[axis] } else { -signs[axis] };
            points[[row, axis]] = side * self.options.step * (2.0 - 1.0 / (1 + round / 2) as f64);
        }
        points
    }
}
