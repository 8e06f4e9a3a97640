//! The `data` section: which measurements to use.

use std::path::PathBuf;

use frfit_core::{ConfigError, FrfKind, Label, Measurements, Observation};
use frfit_formats::{FileError, Row};
use indexmap::IndexSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frequencies::{self, Frequencies};
use crate::Error;
use crate::yaml::Document;

/// A measurement file, and the part of it to use.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Data {
    /// Tidy CSV, relative to the pipeline's folder.
    pub(crate) file: PathBuf,
    /// What the file holds.
    pub(crate) kind: FrfKind,
    /// The responses to use. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    responses: Option<Vec<Label>>,
    /// The references to use. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    references: Option<Vec<Label>>,
    /// The frequencies to use, in Hz; each takes the nearest measured line. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    frequencies: Option<Vec<Frequencies>>,
}

impl Data {
    pub(crate) fn measurements(&self, document: &Document) -> Result<Measurements, Error> {
        let (file, rows) = self.rows(document)?;
        let values = rows.iter().map(|row| (row.observation.clone(), row.value));
        Measurements::new(self.kind, values).map_err(|error| {
            let row =
                error.path.first().and_then(|position| rows.get(position.parse::<usize>().ok()?));
            let mut fault = FileError::new(&file, error.message)
                .help("mend the row, or leave it out with `data.frequencies`");
            fault.line = row.map(|row| row.line);
            fault.into()
        })
    }

    /// Where to simulate: as measured or, before there is a file, at everything that is asked for.
    pub(crate) fn observations(&self, document: &Document) -> Result<Vec<Observation>, Error> {
        if document.folder().join(&self.file).exists() {
            return Ok(self.rows(document)?.1.into_iter().map(|row| row.observation).collect());
        }
        let (Some(responses), Some(references), Some(wanted)) =
            (&self.responses, &self.references, &self.frequencies)
        else {
            let help = "to simulate without it, give `responses`, `references` and `frequencies`";
            return Err(document.locate(self.missing_file().help(help).at("data")));
        };
        let lines = frequencies::listed(wanted)
            .map_err(|error| document.locate(error.at("frequencies").at("data")))?;
        let channels = references
            .iter()
            .flat_map(|force| responses.iter().map(move |response| (response, force)));
        let channel = |(response, force): (&Label, &Label)| -> Vec<Observation> {
            lines.iter().map(|&hz| Observation::new(hz, response.clone(), force.clone())).collect()
        };
        Ok(channels.flat_map(channel).collect())
    }

    fn missing_file(&self) -> ConfigError {
        ConfigError::new(format!("there is no file `{}`", self.file.display())).at("file")
    }

    fn rows(&self, document: &Document) -> Result<(PathBuf, Vec<Row>), Error> {
        let file = document.folder().join(&self.file);
        if !file.exists() {
            return Err(document.locate(
                self.missing_file().help("paths are relative to the pipeline's folder").at("data"),
            ));
        }
        let rows = self.select(frfit_formats::read_tidy(&file)?);
        Ok((file, rows.map_err(|error| document.locate(error.at("data")))?))
    }

    fn select(&self, mut rows: Vec<Row>) -> Result<Vec<Row>, ConfigError> {
        keep_labels(&mut rows, "reference", self.references.as_deref(), |at| &at.reference)?;
        keep_labels(&mut rows, "response", self.responses.as_deref(), |at| &at.response)?;
        let Some(wanted) = &self.frequencies else { return Ok(rows) };
        let observations: Vec<Observation> =
            rows.iter().map(|row| row.observation.clone()).collect();
        let mut kept = vec![false; rows.len()];
        for channel in Observation::channels(&observations) {
            let lines: Vec<f64> =
                channel.iter().map(|&row| observations[row].frequency_hz).collect();
            let chosen =
                frequencies::choose(wanted, &lines).map_err(|error| error.at("frequencies"))?;
            channel.into_iter().zip(chosen).for_each(|(row, chosen)| kept[row] = chosen);
        }
        Ok(rows.into_iter().zip(kept).filter_map(|(row, kept)| kept.then_some(row)).collect())
    }
}

fn keep_labels(
    rows: &mut Vec<Row>,
    role: &str,
    wanted: Option<&[Label]>,
    label: fn(&Observation) -> &Label,
) -> Result<(), ConfigError> {
    let Some(wanted) = wanted else { return Ok(()) };
    let key = format!("{role}s");
    if wanted.is_empty() {
        return Err(ConfigError::new("the list is empty")
            .help("leave the key out to use all")
            .at(key));
    }
    let present: IndexSet<&Label> = rows.iter().map(|row| label(&row.observation)).collect();
    if let Some(position) = wanted.iter().position(|label| !present.contains(label)) {
        let error = ConfigError::new(format!("the data has no {role} `{}`", wanted[position]));
        return Err(error
            .help(frfit_core::suggestion(&wanted[position], present))
            .at(position)
            .at(key));
    }
    rows.retain(|row| wanted.contains(label(&row.observation)));
    Ok(())
}
