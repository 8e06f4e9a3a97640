//! `frfit data`.

use std::path::PathBuf;

use clap::Args;

use super::output;
use crate::error::{Error, InputError};
use crate::pipeline::{DataSection, Purpose};
use crate::yaml::Document;

#[derive(Args)]
pub(super) struct Data {
    /// A UFF, text, MATLAB or NumPy file; or a pipeline (.yaml), to print the values that it fits
    file: PathBuf,
    /// Give a key of the `data` section, such as phase_unit=degrees; the value is YAML
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Also print time records, coherences and spectra, with their abscissa as `frequency_hz`
    #[arg(long)]
    all: bool,
}

impl Data {
    pub(super) fn execute(self) -> Result<(), Error> {
        let is_pipeline = self.file.extension().is_some_and(|end| end == "yaml" || end == "yml");
        let mut document = if is_pipeline { Document::load(&self.file)? } else { self.document()? };
        for change in &self.set {
            document.set(&format!("data.{}", change.strip_prefix("data.").unwrap_or(change)))?;
        }
        let purpose = match (self.all, is_pipeline) {
            (true, _) => Purpose::ShowAll,
            (false, true) => Purpose::Fit,
            (false, false) => Purpose::Show,
        };
        let selection = DataSection::selection(&document, purpose)?;
        print_notes(&selection.notes);
        let rows = selection.rows().map(|(_, row)| (row.observation, row.value));
        output::to_stdout(|out| frfit_formats::write_tidy(out, rows))
    }

    /// A pipeline that only names the file.
    fn document(&self) -> Result<Document, Error> {
        let place = self.file.display().to_string();
        let path =
            self.file.to_str().ok_or_else(|| InputError::new(&place, "the path is not Unicode"))?;
        let mut document = Document::empty();
        document.set_value("data", serde_json::json!({"file": path}), place)?;
        Ok(document)
    }
}

/// Tells what was assumed or left out in reading the measurements.
pub(super) fn print_notes(notes: &[String]) {
    notes.iter().for_each(|note| output::note(&output::printable(&format!("note: {note}"))));
}
