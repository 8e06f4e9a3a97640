//! A study: variants of one pipeline, each with several seeds.

mod curves;
mod execution;
mod options;
mod tables;

use std::sync::Arc;

use frfit_core::{ConfigError, Physical, Problem};

pub(crate) use self::execution::Execution;
pub(crate) use self::options::StudyOptions;
pub(crate) use self::tables::Summary;
use crate::Error;
use crate::pipeline::{GivenData, PipelineFile};
use crate::yaml::Document;

/// One run of a study.
struct Case {
    variant: usize,
    seed: u64,
    pipeline: PipelineFile,
}

pub(crate) struct Study {
    options: StudyOptions,
    document: Document,
    base: Document,
    data: Option<Arc<GivenData>>,
    /// The base pipeline's, in whose standard normal space errors are measured.
    problem: Problem,
    cases: Vec<Case>,
    given_reference: Option<Physical>,
}

impl Study {
    /// Checks the study and all its pipelines, without solving. A `base` takes the place of the file
    /// that it names.
    pub(crate) fn new(
        document: Document,
        base: Option<Document>,
        data: Option<Arc<GivenData>>,
    ) -> Result<Self, Error> {
        let options: StudyOptions = document.read()?;
        options.check().map_err(|error| document.locate(error))?;
        let pipeline = document.folder().join(&options.pipeline);
        let base = match base {
            Some(base) => base,
            None if pipeline.is_file() => Document::load(&pipeline)?,
            None => {
                let cause = format!("there is no file `{}`", options.pipeline.display());
                return Err(document.locate(ConfigError::new(cause).at("pipeline")));
            }
        };
        let problem = PipelineFile::new(base.clone(), data.clone())?.update()?.problem().clone();
        let space = problem.space();
        let given_reference = options.reference.as_ref().map(|given| {
            if let Some(name) = space.names().iter().find(|name| !given.contains_key(*name)) {
                return Err(ConfigError::new(format!("`{name}` has no value")));
            }
            space.point_from(given, space.median())
        });
        let given_reference =
            given_reference.transpose().map_err(|error| document.locate(error.at("reference")))?;
        let mut study =
            Self { options, document, base, data, problem, cases: Vec::new(), given_reference };
        for variant in 0..study.options.variants.len() {
            study.cases.extend(study.cases_of(variant)?);
        }
        Ok(study)
    }

    pub(crate) fn runs(&self) -> usize {
        self.cases.len()
    }

    fn cases_of(&self, variant: usize) -> Result<Vec<Case>, Error> {
        let (name, options) =
            self.options.variants.get_index(variant).expect("counted by the caller");
        let mut changed = self.base.clone();
        for (path, value) in &options.set {
            changed.set_value(
                path,
                value.clone(),
                self.document.place(&["variants", name, "set", path]),
            )?;
        }
        let sizes = options
            .fixed_design
            .iter()
            .map(Some)
            .chain(options.fixed_design.is_empty().then_some(None));
        let mut cases = Vec::new();
        for size in sizes {
            for &seed in &self.options.seeds {
                let mut document = changed.clone();
                let place = self.document.place(&["variants", name, "fixed_design"]);
                document.set_value("seed", seed.into(), place.clone())?;
                if let Some(&size) = size {
                    document.set_default("design", "lhs".into());
                    document.set_value("design.size", size.into(), place.clone())?;
                    document.set_value("budget", size.into(), place)?;
                }
                let pipeline = PipelineFile::new(document, self.data.clone())?;
                if seed == self.options.seeds[0]
                    && pipeline.update()?.problem().space().names() != self.problem.space().names()
                {
                    let error =
                        ConfigError::new("a variant must keep the base pipeline's parameters");
                    return Err(self.document.locate(error.at(name).at("variants")));
                }
                cases.push(Case { variant, seed, pipeline });
            }
        }
        Ok(cases)
    }
}
