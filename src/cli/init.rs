//! `frfit init`.

use std::fs;
use std::path::PathBuf;

use clap::Args;

use super::{output, schema, simulate};
use crate::error::{Error, InputError};
use crate::pipeline::{Pipeline, PipelineFile};
use crate::store;
use crate::yaml::Document;

const STARTER: &str = include_str!("starter.yaml");
/// The values that the starter's synthetic data comes from, as its comments say.
const TRUTH: [&str; 2] = ["k1=41e3", "k2=58e3"];

#[derive(Args)]
pub(super) struct Init {
    /// The folder to write to
    #[arg(default_value = ".")]
    folder: PathBuf,
}

impl Init {
    pub(super) fn execute(self) -> Result<(), Error> {
        let [pipeline, data, schema] = ["pipeline.yaml", "synthetic.csv", "pipeline.schema.json"]
            .map(|name| self.folder.join(name));
        if let Some(taken) = [&pipeline, &data].into_iter().find(|file| file.exists()) {
            let error = InputError::new(taken.display(), "this file exists already");
            return Err(error.help("name another folder: frfit init FOLDER".to_owned()).into());
        }
        let starter = PipelineFile::new(Document::parse(STARTER.to_owned(), &pipeline)?)?;
        let table =
            simulate::simulate(&starter, &TRUTH.map(String::from), Some(starter.options.seed))?;
        fs::create_dir_all(&self.folder).map_err(Error::io("create", &self.folder))?;
        store::replace(&data, &table)?;
        store::replace(&schema, schema::text::<Pipeline>().as_bytes())?;
        store::replace(&pipeline, STARTER.as_bytes())?;
        let pipeline = pipeline.strip_prefix(".").unwrap_or(&pipeline).display();
        output::print(&format!(
            "Wrote {pipeline}, with synthetic data and a schema for editors.\nNext: frfit run \
             {pipeline}\n"
        ))
    }
}
