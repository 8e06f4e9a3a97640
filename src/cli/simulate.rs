//! `frfit simulate`.

use std::path::PathBuf;

use clap::Args;
use frfit_core::{MethodError, ParameterSpace, Physical, Seed, Solve, SolveContext};

use super::{PipelineArguments, output, run};
use crate::error::{Error, InputError};
use crate::pipeline::PipelineFile;
use crate::store;

#[derive(Args)]
pub(super) struct Simulate {
    #[command(flatten)]
    source: PipelineArguments,
    /// Parameter values; those left out take their prior mean
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    at: Vec<String>,
    /// Add random errors from the pipeline's error model
    #[arg(long)]
    noise: bool,
    /// The seed of the noise [default: the pipeline's]
    #[arg(long, requires = "noise")]
    seed: Option<u64>,
    /// Write to this file instead of stdout
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Simulate {
    pub(super) fn execute(self) -> Result<(), Error> {
        let pipeline = self.source.load()?;
        let noise = self.noise.then(|| self.seed.unwrap_or(pipeline.options.seed));
        let table = simulate(&pipeline, &self.at, noise)?;
        match &self.out {
            Some(file) => store::replace(file, &table),
            None => output::to_stdout(|out| out.write_all(&table)),
        }
    }
}

/// The model's FRFs as tidy CSV, at the `assignments`, with noise of the given seed.
pub(super) fn simulate(
    pipeline: &PipelineFile,
    assignments: &[String],
    noise: Option<u64>,
) -> Result<Vec<u8>, Error> {
    let space = pipeline.space()?;
    let point = point(&space, assignments)?;
    let observations = pipeline.options.data.observations(&pipeline.document)?;
    let model = pipeline.model(&space, &observations)?;
    let error_model = pipeline
        .options
        .error_model
        .build(&observations)
        .map_err(pipeline.within("error_model"))?;
    let scratch = tempfile::Builder::new().prefix("frfit-").tempdir();
    let scratch = scratch.map_err(Error::io("create a folder in", &std::env::temp_dir()))?.keep();
    let (folder, cancelled) = (scratch.join("solve"), run::interruption());
    let outcome = crate::update::solve_caught(
        model.as_ref(),
        &point,
        &SolveContext::new(&folder)
            .cancelled_when(&|| cancelled.load(std::sync::atomic::Ordering::Relaxed)),
    );
    // The scratch folder stays only if the solver's files do.
    if std::fs::remove_dir(&scratch).is_err() && outcome.is_ok() {
        output::note(&format!("the solver's files are in {}", folder.display()));
    }
    let mut values = Solve::new(point, outcome).checked(&observations).outcome?;
    if let Some(seed) = noise {
        let errors = MethodError::catching(|| error_model.sample(Seed::new(seed).task("noise")))?;
        values.iter_mut().zip(errors).for_each(|(value, error)| *value *= error.exp());
    }
    let mut table = Vec::new();
    frfit_formats::write_tidy(&mut table, observations.iter().zip(&values))
        .expect("memory can be written");
    Ok(table)
}

fn point(space: &ParameterSpace, assignments: &[String]) -> Result<Physical, Error> {
    let mut values: Vec<f64> = space.priors().iter().map(|prior| prior.moments().0).collect();
    for assignment in assignments {
        let fault = |cause: &str| InputError::new(format!("--at {assignment}"), cause);
        let (name, value) =
            assignment.split_once('=').ok_or_else(|| fault("write it as name=value"))?;
        let position =
            space.position(name.trim()).map_err(|error| fault(&error.message).help(error.help))?;
        let value = value.trim().parse().ok().filter(|value: &f64| value.is_finite());
        values[position] = value.ok_or_else(|| fault("the value is not a finite number"))?;
    }
    Ok(values.into())
}
