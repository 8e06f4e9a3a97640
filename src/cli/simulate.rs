//! `frfit simulate`.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use clap::Args;
use frfit_core::{ParameterSpace, Physical, Seed, Solve, SolveContext};

use super::{PipelineArguments, output, run};
use crate::error::{Error, InputError};
use crate::pipeline::PipelineFile;
use crate::solve::solve;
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
fn simulate(
    pipeline: &PipelineFile,
    assignments: &[String],
    noise: Option<u64>,
) -> Result<Vec<u8>, Error> {
    let space = pipeline.space()?;
    let point =
        point(&space, assignments, space.priors().iter().map(|prior| prior.moments().0).collect())?;
    let observations = pipeline.options.data.observations(&pipeline.document)?;
    super::data::print_notes(pipeline.options.data.notes());
    let model = pipeline.model(&space, &observations)?;
    let error_model = pipeline
        .options
        .error_model
        .build(&observations)
        .map_err(pipeline.within("error_model"))?;
    // Other machines may not see this one's temporary folder.
    let executor = pipeline.executor()?;
    let parent = if executor.is_some() { PathBuf::from(".") } else { std::env::temp_dir() };
    let scratch = tempfile::Builder::new()
        .prefix("frfit-")
        .tempdir_in(&parent)
        .map_err(Error::io("create a folder in", &parent))?;
    let (folder, flag) = (scratch.path().join("solve"), run::interruption());
    let cancelled = || flag.load(Ordering::Relaxed);
    let mut context = SolveContext::new(&folder).cancelled_when(&cancelled);
    context.executor = executor.as_deref();
    let Solve { outcome, modes, .. } = solve(model.as_ref(), point, &observations, &context);
    super::data::print_notes(&model.notes());
    modes.iter().for_each(|modes| super::data::print_notes(&modes.notes));
    if folder.exists() && (outcome.is_err() || model.keeps_folders()) {
        let kept = scratch.keep().join("solve");
        outcome
            .iter()
            .for_each(|_| output::note(&format!("the solver's files are in {}", kept.display())));
    }
    let mut values = outcome?;
    if let Some(seed) = noise {
        let errors = frfit_core::catching(|| error_model.sample(Seed::new(seed).task("noise")))?;
        values.iter_mut().zip(errors).for_each(|(value, error)| *value *= error.exp());
    }
    let mut table = Vec::new();
    frfit_formats::write_tidy(&mut table, observations.iter().zip(&values))
        .expect("memory can be written");
    Ok(table)
}

/// `values`, changed by the `assignments`.
pub(super) fn point(
    space: &ParameterSpace,
    assignments: &[String],
    mut values: Vec<f64>,
) -> Result<Physical, Error> {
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
