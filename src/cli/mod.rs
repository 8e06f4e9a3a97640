//! The command line. Results go to stdout and progress to stderr.

mod ask_tell;
mod check;
mod data;
mod init;
mod memory;
mod output;
mod plugins;
mod report;
mod run;
mod schema;
mod simulate;
mod study;
mod summary;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser, Subcommand};

pub use self::memory::EndWhenFull;
pub(crate) use self::run::default_folder;
pub(crate) use self::study::study_table;
use crate::pipeline::PipelineFile;
use crate::{Error, Update};

/// Bayesian model updating from measured frequency response functions, in few solves.
#[derive(Parser)]
#[command(name = "frfit", version)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
    /// Load the plugins of a dynamic library; this runs its code
    #[arg(long, global = true, value_name = "PATH")]
    plugin: Vec<PathBuf>,
}

#[derive(Subcommand)]
enum Command {
    /// Find the most probable parameters, or carry on an earlier run
    Run(run::Run),
    /// Write the report of a run folder again
    Report(report::Report),
    /// Validate a pipeline without solving, and print it with its defaults
    Check(check::Check),
    /// Print the FRFs in a file as tidy CSV, unconverted, or draw them
    Data(data::Data),
    /// List the plugins, or show one's options with an example
    Plugins(plugins::Plugins),
    /// Compare variants of a pipeline over several seeds
    Study(study::Study),
    /// Write a commented starter pipeline, with synthetic data to try it on
    Init(init::Init),
    /// Solve the model once, and print its FRFs as tidy CSV
    Simulate(simulate::Simulate),
    /// Print the next points to solve, as JSON, for a solver that frfit cannot start
    Ask(ask_tell::Ask),
    /// Store the result or the failure of such a solve, or import solves made elsewhere
    Tell(ask_tell::Tell),
    /// Print the JSON Schema that gives editors completion
    Schema(schema::Schema),
}

/// A pipeline and changes to it.
#[derive(Args)]
struct PipelineArguments {
    /// The pipeline, a YAML file
    pipeline: PathBuf,
    /// Change a key of the pipeline; the value is YAML, and `null` removes the key
    #[arg(long, value_name = "PATH.TO.KEY=VALUE")]
    set: Vec<String>,
}

impl PipelineArguments {
    fn load(&self) -> Result<PipelineFile, Error> {
        PipelineFile::load(&self.pipeline, &self.set)
    }
}

/// A pipeline and its run folder.
#[derive(Args)]
struct RunArguments {
    #[command(flatten)]
    source: PipelineArguments,
    /// The run folder [default: runs/NAME beside the pipeline NAME.yaml]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl RunArguments {
    fn folder(&self) -> PathBuf {
        self.out.clone().unwrap_or_else(|| run::default_folder(&self.source.pipeline))
    }

    fn update(&self) -> Result<Update, Error> {
        let pipeline = self.source.load()?;
        let update = pipeline.update();
        data::print_notes(pipeline.options.data.notes());
        let update = update?;
        data::print_notes(&update.model_notes());
        Ok(update.in_folder(self.folder()))
    }
}

/// Runs the `frfit` command on this process's arguments, with every plugin that is linked.
///
/// The exit status is 0 when done, 2 for bad input and 1 for anything else.
pub fn command_line() -> ExitCode {
    run_command(std::env::args_os()).into()
}

/// The same on these `arguments`, the first of which is the program's name.
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let CommandLine { command, plugin } = CommandLine::parse_from(arguments);
    let loaded = frfit_core::check_registry()
        .and_then(|()| plugin.iter().try_for_each(|file| crate::load_library(file)));
    let done = loaded.map_err(Error::from).and_then(|()| match command {
        Command::Run(run) => run.execute(),
        Command::Report(report) => report.execute(),
        Command::Check(check) => check.execute(),
        Command::Data(data) => data.execute(),
        Command::Plugins(plugins) => plugins.execute(),
        Command::Study(study) => study.execute(),
        Command::Init(init) => init.execute(),
        Command::Simulate(simulate) => simulate.execute(),
        Command::Ask(ask) => ask.execute(),
        Command::Tell(tell) => tell.execute(),
        Command::Schema(schema) => schema.execute(),
    });
    let Err(error) = done else { return 0 };
    output::report(&error);
    if matches!(error, Error::Input(_)) { 2 } else { 1 }
}
