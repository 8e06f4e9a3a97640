//! `frfit schema`.

use clap::{Args, ValueEnum};
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;

use super::output;
use crate::Error;
use crate::pipeline::Pipeline;

#[derive(Args)]
pub(super) struct Schema {
    /// The kind of file
    #[arg(default_value = "pipeline")]
    of: File,
}

#[derive(Clone, Copy, ValueEnum)]
enum File {
    Pipeline,
    Study,
}

impl Schema {
    pub(super) fn execute(self) -> Result<(), Error> {
        output::print(&match self.of {
            File::Pipeline => text::<Pipeline>(),
            File::Study => text::<crate::study::StudyOptions>(),
        })
    }
}

/// In draft 7, which all editors know.
pub(super) fn text<T: JsonSchema>() -> String {
    let schema = SchemaSettings::draft07().into_generator().into_root_schema_for::<T>();
    serde_json::to_string_pretty(&schema).expect("a schema is JSON") + "\n"
}
