//! Measurements that are in memory already.

use frfit_core::Measurements;
use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::{Data, Purpose, Selection};
use crate::Error;
use crate::yaml::Document;

/// Takes the place of the files of a pipeline's `data`.
#[derive(Clone)]
#[non_exhaustive]
pub struct GivenData {
    /// The values to fit.
    pub measurements: Measurements,
    /// The `data` section that the report shows for them.
    pub section: Value,
    /// The SHA-256 of each file that they were read from.
    pub files: IndexMap<String, String>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
}

/// The part of a pipeline that names the measurements.
#[derive(Deserialize)]
pub(crate) struct DataSection {
    pub(crate) data: Data,
}

impl DataSection {
    pub(crate) fn selection(document: &Document, purpose: Purpose) -> Result<Selection, Error> {
        Selection::new(&document.read::<Self>()?.data, document, purpose)
    }
}

impl GivenData {
    /// Values that come from no file.
    pub fn new(measurements: Measurements, notes: Vec<String>) -> Self {
        let mut digest = Sha256::new();
        for (at, value) in measurements.observations().iter().zip(measurements.values()) {
            [at.frequency_hz, value.re, value.im]
                .iter()
                .for_each(|x| digest.update(x.to_le_bytes()));
            [&at.response, &at.reference]
                .iter()
                .for_each(|end| digest.update([&**end, "\0"].concat()));
        }
        Self {
            section: serde_json::json!({"file": "arrays", "kind": measurements.kind()}),
            files: [("arrays".to_owned(), format!("{:x}", digest.finalize()))].into(),
            measurements,
            notes,
        }
    }

    /// Reads what a pipeline with this `data` section would fit.
    pub fn read(mut section: Value) -> Result<Self, Error> {
        let mut document = Document::empty();
        document.set_at(vec!["data".to_owned()], section.clone(), String::new())?;
        let data = document.read::<DataSection>()?.data;
        let measurements = data.measurements(&document)?;
        section["kind"] = serde_json::json!(measurements.kind());
        let files = data.fingerprints(document.folder())?;
        Ok(Self { measurements, section, files, notes: data.notes().to_vec() })
    }
}
