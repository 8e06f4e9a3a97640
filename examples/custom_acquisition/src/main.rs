//! The `frfit` command with one more acquisition: `acquisition: {type: optimist, samples: 20}`.

use frfit::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit::{Acquisition, AcquisitionConfig, ConfigError};

/// Solves where the luckiest draw of the surrogate is highest.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
struct Optimist {
    /// The number of surrogate draws.
    samples: usize,
}

frfit::register!(Acquisition, Optimist, "optimist", "{type: optimist, samples: 20}");

#[typetag::serde(name = "optimist")]
impl AcquisitionConfig for Optimist {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        ConfigError::require_count("samples", self.samples, 1, 1000)?;
        Ok(Box::new(self.clone()))
    }
}

impl Acquisition for Optimist {
    fn draws(&self) -> usize {
        self.samples
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, mut scores: ArrayViewMut1<'_, f64>) {
        for (score, draws) in scores.iter_mut().zip(gains.rows()) {
            *score = draws.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        }
    }
}

fn main() -> std::process::ExitCode {
    frfit::command_line()
}
