//! A pipeline file, and the update that it describes.

mod coherences;
mod data;
mod files;
mod frequencies;
mod given;
mod lines;
mod mentions;
mod options;
mod part;
mod records;
mod repeats;
mod selection;
mod window;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use frfit_core::{
    ConfigError, Executor, Method, Model, ModelSetting, Observation, ParameterSpace, Problem,
};
use serde::Deserialize;

pub(crate) use self::data::Data;
pub(crate) use self::given::DataSection;
pub use self::given::GivenData;
pub(crate) use self::options::Pipeline;
pub use self::options::default_method;
pub(crate) use self::selection::{Purpose, Selection};
use crate::report::Provenance;
use crate::store::{Identity, Key};
use crate::yaml::Document;
use crate::{Error, SampledOn, Update};

#[derive(Deserialize)]
struct Libraries {
    #[serde(default)]
    libraries: Vec<PathBuf>,
}

impl Update {
    /// The update in a pipeline file, after `changes` of the form `path.to.key=value`.
    pub fn from_pipeline(file: impl AsRef<Path>, changes: &[&str]) -> Result<Self, Error> {
        PipelineFile::load(file.as_ref(), changes)?.update()
    }
}

/// A pipeline with the file that it came from, so that its errors can name their line.
pub(crate) struct PipelineFile {
    pub(crate) options: Pipeline,
    pub(crate) document: Document,
    given: Option<Arc<GivenData>>,
}

impl PipelineFile {
    /// Reads `file`, and applies `changes` of the form `path.to.key=value`.
    pub(crate) fn load(file: &Path, changes: &[impl AsRef<str>]) -> Result<Self, Error> {
        let mut document = Document::load(file)?;
        changes.iter().try_for_each(|change| document.set(change.as_ref()))?;
        Self::new(document, None)
    }

    /// With `given` data, `document` must have its section.
    pub(crate) fn new(document: Document, given: Option<Arc<GivenData>>) -> Result<Self, Error> {
        if given.as_ref().is_some_and(|given| given.section != *document.get("data")) {
            let error = ConfigError::new("the data is in memory, so its keys cannot be changed");
            return Err(document.locate(error.help("give them where it is read").at("data")));
        }
        frfit_core::check_registry()?;
        // First, as the other keys may name their plugins.
        for (position, file) in document.read::<Libraries>()?.libraries.iter().enumerate() {
            frfit_plugin::load_library(&document.folder().join(file))
                .map_err(|error| document.locate(error.at(position).at("libraries")))?;
        }
        Ok(Self { options: document.read()?, document, given })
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
                error.help("use `command`, `ansys`, `calculix` or `nastran`, or leave this out"),
            ));
        }
        config.build().map(Some).map_err(self.within("executor"))
    }

    fn provenance(&self, identity: &Identity) -> Result<Provenance, Error> {
        let (mut files, notes) = match &self.given {
            Some(given) => (given.files.clone(), &given.notes[..]),
            None => {
                (self.options.data.fingerprints(self.document.folder())?, self.options.data.notes())
            }
        };
        files.extend(identity.files.clone());
        let pipeline = crate::yaml::to_string(&self.options);
        Ok(Provenance { notes: notes.to_vec(), pipeline, files })
    }

    /// The options that no step of the engine reads can change without the loss of its checkpoint.
    fn key(&self, provenance: &Provenance) -> Option<Key> {
        let options = Pipeline {
            budget: 0,
            posterior: Default::default(),
            executor: None,
            ..self.options.clone()
        };
        Key::new(&format!("{}{:?}", crate::yaml::to_string(&options), provenance.files))
    }

    /// Checks everything, without solving.
    pub(crate) fn update(&self) -> Result<Update, Error> {
        let options = self.options.clone();
        let space = self.space()?;
        let measurements = match &self.given {
            Some(given) => given.measurements.clone(),
            None => self.options.data.measurements(&self.document)?,
        };
        let model = self.model(&space, measurements.observations())?;
        let problem = Problem::new(space, measurements, &*options.error_model)
            .map_err(self.within("error_model"))?;
        let identity =
            Identity::new(&problem, Some(&options.model), model.as_ref(), self.document.folder())?;
        let mut method =
            Method::new(options.design, options.surrogate, options.acquisition, options.optimizer);
        (method.termination, method.restarts) = (Some(options.stop), options.restarts);
        (method.retries, method.extra_solves) = (options.retries, options.extra_solves);
        if options.posterior.on == SampledOn::Model && options.model.starts_programs() {
            let error = ConfigError::new(
                "sampling takes many thousands of solves, too many for an outside solver",
            );
            return Err(self.within("posterior")(
                error.help("sample on the surrogate, and raise `extra_solves`").at("on"),
            ));
        }
        let provenance = self.provenance(&identity)?;
        let key = self.key(&provenance);
        let engine = frfit_core::Engine::new(problem, &method, options.budget, options.seed);
        let update = Update::from_parts(
            engine.map_err(|error| self.document.locate(error))?,
            model,
            identity,
        )
        .with_posterior(&options.posterior)
        .map_err(self.within("posterior"))?
        .made_from(provenance, key);
        Ok(self.executor()?.into_iter().fold(update, Update::with_executor))
    }
}
