//! Surrogates that follow the modes. A resonance can then move across frequency lines, which no
//! fit of a single line can foresee.

mod by_mode;
mod identify;
mod modes;
mod pencil;
mod tracking;
mod trend;
mod vector_fit;

use frfit_core::{ConfigError, Problem, Surrogate, SurrogateConfig, register};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::by_mode::ModeLearner;
use self::identify::Identifier;
use self::modes::Layout;
use self::pencil::Pencil;
use self::tracking::{Learner, Setup};
use self::trend::{NoTrend, Trend};

const DEFAULT_TOLERANCE: f64 = 1e-6;

/// Fits poles and residues to each solve, and interpolates those between the solves.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct PoleTracking {
    /// No more modes are fitted once the relative error is below this. It applies to error models
    /// on lines; one that compares modes finds them itself.
    pub tolerance: f64,
}

impl Default for PoleTracking {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE }
    }
}

/// As `pole_tracking`, but it first learns a small stiffness matrix that has these modes. It
/// foresees how modes veer and cross, and is exact where the parameters scale parts of a small
/// structure.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ReducedModel {
    /// No more modes are fitted once the relative error is below this. It applies to error models
    /// on lines; one that compares modes finds them itself.
    pub tolerance: f64,
}

impl Default for ReducedModel {
    fn default() -> Self {
        Self { tolerance: DEFAULT_TOLERANCE }
    }
}

register!(Surrogate, PoleTracking, "pole_tracking", "{type: pole_tracking}");
register!(Surrogate, ReducedModel, "reduced_model", "{type: reduced_model}");

fn learner<T: Trend>(problem: &Problem, tolerance: f64) -> Result<Box<dyn Surrogate>, ConfigError> {
    ConfigError::require_positive("tolerance", tolerance)?;
    if problem.error_model().modal().is_some() {
        return Ok(Box::new(ModeLearner::<T>::new(problem)));
    }
    let identifier = Identifier { layout: Layout::new(problem.measurements()), tolerance };
    Ok(Box::new(Learner::<T>::new(Setup { identifier, problem: problem.clone() })))
}

#[typetag::serde(name = "pole_tracking")]
impl SurrogateConfig for PoleTracking {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        learner::<NoTrend>(problem, self.tolerance)
    }
}

#[typetag::serde(name = "reduced_model")]
impl SurrogateConfig for ReducedModel {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        learner::<Pencil>(problem, self.tolerance)
    }
}
