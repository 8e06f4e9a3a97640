//! The pipeline file: its keys, their defaults, and the update that it describes.

mod data;
mod files;
mod frequencies;
mod selection;

use std::path::{Path, PathBuf};

use frfit_core::{
    AcquisitionConfig, Choice, ConfigError, DesignConfig, ErrorModelConfig, Executor,
    ExecutorConfig, Method, Model, ModelConfig, ModelSetting, Observation, OptimizerConfig,
    ParameterSpace, PriorConfig, Problem, StopRule, SurrogateConfig,
};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use self::data::Data;
pub(crate) use self::selection::{Purpose, Selection};
use crate::error_models::{self, Level};
use crate::report::Provenance;
use crate::store::{self, Identity};
use crate::yaml::Document;
use crate::{
    Error, PosteriorOptions, SampledOn, Update, acquisitions, designs, optimizers, surrogates,
};

/// The method of a pipeline that names none.
pub fn default_method() -> Method {
    Method::new(
        designs::Star::default(),
        surrogates::BestOf::default(),
        acquisitions::PeakSearch::default(),
        optimizers::MultiStart::default(),
    )
}

/// One model update: parameters, measurements, model and method.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(title = "frfit pipeline")]
pub(crate) struct Pipeline {
    /// The origin of all random numbers. The same seed gives the same result.
    #[serde(default)]
    pub(crate) seed: u64,
    /// Dynamic libraries whose plugins this pipeline uses. Loading one runs its code.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    libraries: Vec<PathBuf>,
    /// The unknown parameters, each with its prior.
    parameters: IndexMap<String, Choice<dyn PriorConfig>>,
    /// Dependence between the priors, by a Gaussian copula.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    correlations: Vec<Correlation>,
    /// The measurements.
    pub(crate) data: Data,
    /// The model whose parameters are sought.
    model: Choice<dyn ModelConfig>,
    /// How far measurement and model may differ. Left out, the scatter of amplitude and phase is estimated.
    #[serde(default = "default_error_model")]
    pub(crate) error_model: Choice<dyn ErrorModelConfig>,
    /// The most model solves, failed ones included.
    budget: usize,
    /// The points that are solved first.
    #[serde(default = "default_design")]
    design: Choice<dyn DesignConfig>,
    /// The cheap stand-in for the model.
    #[serde(default = "default_surrogate")]
    surrogate: Choice<dyn SurrogateConfig>,
    /// Where to solve next.
    #[serde(default = "default_acquisition")]
    acquisition: Choice<dyn AcquisitionConfig>,
    /// The global search on the surrogate.
    #[serde(default = "default_optimizer")]
    optimizer: Choice<dyn OptimizerConfig>,
    /// When the run ends.
    #[serde(default)]
    stop: StopRule,
    /// Solves to spend in the posterior's bulk once the MAP is settled, within the budget.
    #[serde(default)]
    extra_solves: usize,
    /// How the posterior is sampled when the run ends.
    #[serde(default)]
    posterior: PosteriorOptions,
    /// How often a solve is tried again after a passing fault. Each try counts towards the budget.
    #[serde(default = "default_retries")]
    retries: usize,
    /// Where outside solvers run. Left out, on this machine.
    #[serde(skip_serializing_if = "Option::is_none")]
    executor: Option<Choice<dyn ExecutorConfig>>,
}

fn default_error_model() -> Choice<dyn ErrorModelConfig> {
    let mut model = error_models::Iid::default();
    (model.sigma_amplitude, model.sigma_phase) = (Some(Level::Estimate), Some(Level::Estimate));
    model.into()
}

fn default_retries() -> usize {
    default_method().retries
}

#[derive(Deserialize)]
struct Libraries {
    #[serde(default)]
    libraries: Vec<PathBuf>,
}

fn default_design() -> Choice<dyn DesignConfig> {
    default_method().design
}

fn default_surrogate() -> Choice<dyn SurrogateConfig> {
    default_method().surrogate
}

fn default_acquisition() -> Choice<dyn AcquisitionConfig> {
    default_method().acquisition
}

fn default_optimizer() -> Choice<dyn OptimizerConfig> {
    default_method().optimizer
}

/// The correlation of two parameters.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct Correlation {
    /// Their names.
    between: [String; 2],
    /// The correlation coefficient of their underlying normal variables.
    coefficient: f64,
}

/// A pipeline with the file that it came from, so that its errors can name their line.
pub(crate) struct PipelineFile {
    pub(crate) options: Pipeline,
    pub(crate) document: Document,
}

impl PipelineFile {
    /// Reads `file`, and applies `changes` of the form `path.to.key=value`.
    pub(crate) fn load(file: &Path, changes: &[impl AsRef<str>]) -> Result<Self, Error> {
        let mut document = Document::load(file)?;
        changes.iter().try_for_each(|change| document.set(change.as_ref()))?;
        Self::new(document)
    }

    pub(crate) fn new(document: Document) -> Result<Self, Error> {
        frfit_core::check_registry()?;
        // First, as the other keys may name their plugins.
        for (position, file) in document.read::<Libraries>()?.libraries.iter().enumerate() {
            frfit_plugin::load_library(&document.folder().join(file))
                .map_err(|error| document.locate(error.at(position).at("libraries")))?;
        }
        Ok(Self { options: document.read()?, document })
    }

    /// For `map_err` on an error within the section `key`.
    pub(crate) fn within(&self, key: &'static str) -> impl Fn(ConfigError) -> Error + '_ {
        move |error| self.document.locate(error.at(key))
    }

    pub(crate) fn space(&self) -> Result<ParameterSpace, Error> {
        let Pipeline { parameters, correlations, .. } = &self.options;
        let priors = parameters
            .iter()
            .map(|(name, prior)| Ok((name, prior.build().map_err(|error| error.at(name))?)));
        let space = priors
            .collect::<Result<Vec<_>, _>>()
            .and_then(ParameterSpace::new)
            .map_err(self.within("parameters"))?;
        let pairs = correlations
            .iter()
            .map(|pair| (&*pair.between[0], &*pair.between[1], pair.coefficient));
        space.correlated(pairs).map_err(self.within("correlations"))
    }

    pub(crate) fn model(
        &self,
        space: &ParameterSpace,
        observations: &[Observation],
    ) -> Result<Box<dyn Model>, Error> {
        let setting = ModelSetting::new(
            space.names(),
            observations,
            self.options.data.kind(&self.document)?,
            self.document.folder(),
        );
        self.options.model.build(&setting).map_err(self.within("model"))
    }

    pub(crate) fn executor(&self) -> Result<Option<Box<dyn Executor>>, Error> {
        let Some(config) = &self.options.executor else { return Ok(None) };
        if !self.options.model.starts_programs() {
            let error = ConfigError::new("this model runs inside frfit, so no executor can run it");
            return Err(self.within("executor")(
                error.help("use `command`, `ansys` or `calculix`, or leave this out"),
            ));
        }
        config.build().map(Some).map_err(self.within("executor"))
    }

    fn provenance(&self, model: &dyn Model) -> Result<Provenance, Error> {
        let folder = self.document.folder();
        let files = self.options.data.files(folder).into_iter().chain(model.files());
        let hashed =
            files.map(|file| Ok((store::relative(&file, Some(folder)), store::sha256(&file)?)));
        Ok(Provenance {
            notes: self.options.data.notes().to_vec(),
            pipeline: crate::yaml::to_string(&self.options),
            files: hashed.collect::<Result<_, Error>>()?,
        })
    }

    /// Checks everything, without solving.
    pub(crate) fn update(&self) -> Result<Update, Error> {
        let options = self.options.clone();
        let (space, measurements) =
            (self.space()?, self.options.data.measurements(&self.document)?);
        let model = self.model(&space, measurements.observations())?;
        let problem = Problem::new(space, measurements, &*options.error_model)
            .map_err(self.within("error_model"))?;
        let identity =
            Identity::new(&problem, Some(&options.model), model.as_ref(), self.document.folder())?;
        let mut method =
            Method::new(options.design, options.surrogate, options.acquisition, options.optimizer);
        (method.stop, method.retries, method.extra_solves) =
            (options.stop, options.retries, options.extra_solves);
        if options.posterior.on == SampledOn::Model && options.model.starts_programs() {
            let error = ConfigError::new(
                "sampling takes many thousands of solves, too many for an outside solver",
            );
            return Err(self.within("posterior")(
                error.help("sample on the surrogate, and raise `extra_solves`").at("on"),
            ));
        }
        let provenance = self.provenance(model.as_ref())?;
        let engine = frfit_core::Engine::new(problem, &method, options.budget, options.seed);
        let update = Update::from_parts(
            engine.map_err(|error| self.document.locate(error))?,
            model,
            identity,
        )
        .with_posterior(&options.posterior)
        .map_err(self.within("posterior"))?
        .made_from(provenance);
        Ok(self.executor()?.into_iter().fold(update, Update::with_executor))
    }
}
