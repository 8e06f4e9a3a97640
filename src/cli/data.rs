//! `frfit data`.

use std::path::{Path, PathBuf};

use clap::Args;
use frfit_core::Measurements;
use frfit_formats::Content;

use super::output;
use crate::error::{Error, InputError};
use crate::pipeline::{DataSection, Purpose};
use crate::yaml::Document;
use crate::{report, store};

#[derive(Args)]
pub(super) struct Data {
    /// A measurement file; or a pipeline (.yaml), to print the values that it fits
    file: PathBuf,
    /// Give a key of the `data` section, such as phase_unit=degrees; the value is YAML
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Also print time records, coherences and spectra, with their abscissa as `frequency_hz`
    #[arg(long)]
    all: bool,
    /// Draw the curves in this SVG file, with their coherence, instead of printing them
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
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
        if let Some(file) = &self.plot {
            return plot(&document, purpose, file);
        }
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

fn plot(document: &Document, purpose: Purpose, file: &Path) -> Result<(), Error> {
    if !file.extension().is_some_and(|end| end.eq_ignore_ascii_case("svg")) {
        let error =
            InputError::new(format!("--plot {}", file.display()), "the plot is an SVG file");
        return Err(error.help("give a name that ends in .svg".to_owned()).into());
    }
    // A file without FRFs is worth a look all the same.
    let selection = DataSection::selection(document, purpose).or_else(|error| {
        let is_plain = purpose == Purpose::Show && document.get("data").get("estimate").is_none();
        let all = is_plain.then(|| DataSection::selection(document, Purpose::ShowAll).ok());
        let all = all.flatten().filter(|all| all.curves().all(|c| c.content != Content::Frf));
        let mut all = all.filter(|all| all.curves().next().is_some()).ok_or(error)?;
        all.notes.push("there is no FRF, so the other curves are drawn".into());
        Ok::<_, Error>(all)
    })?;
    print_notes(&selection.notes);
    let kind = selection.measurements.as_ref().map(Measurements::kind);
    let mut notes = Vec::new();
    let picture = report::draw_curves(&Vec::from_iter(selection.curves()), kind, &mut notes);
    print_notes(&notes);
    let empty = || InputError::new(file.display().to_string(), "no value is left to draw");
    store::replace(file, picture.ok_or_else(empty)?.as_bytes())
}

/// Tells what was assumed or left out in reading the measurements.
pub(super) fn print_notes(notes: &[String]) {
    notes.iter().for_each(|note| output::note(&output::printable(&format!("note: {note}"))));
}
