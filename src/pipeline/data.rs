//! The `data` section: which measurements to use.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use frfit_core::{ConfigError, FrfKind, Label, Measurements, Observation};
use frfit_formats::{
    AmplitudeUnit, DecimalMark, Estimate, ExponentialWindow, FrequencyUnit, PhaseUnit, ReadOptions,
};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::files::{Files, Source};
use super::frequencies::{self, Frequencies};
use super::part::Scale;
use super::selection::{Purpose, Selection};
use crate::Error;
use crate::yaml::Document;

/// Measurement files, how to read them, and the part of them to use.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Data {
    /// A measurement file, relative to the pipeline's folder, or a list of them. An entry of the
    /// list may be a section like this one, whose keys then hold for its file.
    pub(super) file: Files,
    /// Whether the FRFs are receptances, mobilities or accelerances. Left out, the file's header
    /// must say so.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) kind: Option<FrfKind>,
    /// The labels of the responses (sensors) to use. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) responses: Option<Vec<Label>>,
    /// The labels of the references (points of excitation) to use. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) references: Option<Vec<Label>>,
    /// The frequencies to use, in Hz; each takes the nearest measured line. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) frequencies: Option<Vec<Frequencies>>,
    /// Keeps only this many of those frequencies, the same for all files and channels: those that
    /// say most, for a solver whose time grows with their number. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) lines: Option<usize>,
    /// Replaces labels of the file, as in `{12Z: floor1}`. The other keys use the new ones.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) rename: Option<IndexMap<String, Label>>,
    /// Frequency lines whose coherence is below this are dropped.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) min_coherence: Option<f64>,
    /// A factor for all values, or one for each response or `response/reference`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) scale: Option<Scale>,
    /// Whether the file has the time factor exp(−iωt), so that its phases are to be reversed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) conjugate: Option<bool>,
    /// Whether units that the file states, such as g/N, are converted to SI. Left out, they are.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) convert_to_si: Option<bool>,
    /// A heading for each column, in place of the file's header.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) columns: Option<Vec<String>>,
    /// For each heading, the variable of a MATLAB or NumPy file that holds it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) variables: Option<IndexMap<String, String>>,
    /// The datasets 58 of a UFF file to use, counted from 1. Left out, all.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) records: Option<Vec<usize>>,
    /// The worksheet to read in a workbook, or the group in a TDMS file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sheet: Option<String>,
    /// The spacing of the lines of a file that holds no frequencies, in Hz or `frequency_unit`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) frequency_step: Option<f64>,
    /// The frequency of the first of those lines. Left out, 0.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) frequency_start: Option<f64>,
    /// The unit of the file's frequencies, if it states none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) frequency_unit: Option<FrequencyUnit>,
    /// The unit of the file's phases, if it states none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) phase_unit: Option<PhaseUnit>,
    /// The scale of the file's amplitudes, if it states none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) amplitude_unit: Option<AmplitudeUnit>,
    /// The code page of a text file that is not in Unicode, such as shift_jis, gbk, windows-1251 or
    /// cp850. Left out, windows-1252.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) encoding: Option<String>,
    /// The decimal mark of a table in which a point or a comma may group thousands.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) decimal: Option<DecimalMark>,
    /// The response's label, if the file has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) response: Option<Label>,
    /// The reference's label, if the file has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reference: Option<Label>,
    /// Makes FRFs of the file's time records.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) estimate: Option<Estimate>,
    /// The window that the analyser has applied to the force and the responses already. The fit
    /// allows for the damping that it adds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) exponential_window: Option<ExponentialWindow>,
    /// Whether FRFs of one channel with the same lines are repeats, whose mean is used. Left out,
    /// they are refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) average: Option<bool>,
    /// The files are read once.
    #[serde(skip)]
    selection: Arc<OnceLock<Selection>>,
}

impl Data {
    /// These options, with those of `outer` for the keys that are left out.
    pub(super) fn within(&self, outer: &Self) -> Self {
        let own = self.clone();
        Self {
            kind: own.kind.or(outer.kind),
            responses: own.responses.or_else(|| outer.responses.clone()),
            references: own.references.or_else(|| outer.references.clone()),
            frequencies: own.frequencies.or_else(|| outer.frequencies.clone()),
            lines: own.lines.or(outer.lines),
            rename: own.rename.or_else(|| outer.rename.clone()),
            min_coherence: own.min_coherence.or(outer.min_coherence),
            scale: own.scale.or_else(|| outer.scale.clone()),
            conjugate: own.conjugate.or(outer.conjugate),
            convert_to_si: own.convert_to_si.or(outer.convert_to_si),
            columns: own.columns.or_else(|| outer.columns.clone()),
            variables: own.variables.or_else(|| outer.variables.clone()),
            records: own.records.or_else(|| outer.records.clone()),
            sheet: own.sheet.or_else(|| outer.sheet.clone()),
            frequency_step: own.frequency_step.or(outer.frequency_step),
            frequency_start: own.frequency_start.or(outer.frequency_start),
            frequency_unit: own.frequency_unit.or(outer.frequency_unit),
            phase_unit: own.phase_unit.or(outer.phase_unit),
            amplitude_unit: own.amplitude_unit.or(outer.amplitude_unit),
            encoding: own.encoding.or_else(|| outer.encoding.clone()),
            decimal: own.decimal.or(outer.decimal),
            response: own.response.or_else(|| outer.response.clone()),
            reference: own.reference.or_else(|| outer.reference.clone()),
            estimate: own.estimate.or_else(|| outer.estimate.clone()),
            exponential_window: own.exponential_window.or(outer.exponential_window),
            average: own.average.or(outer.average),
            ..own
        }
    }

    pub(super) fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.columns.clone_from(&self.columns);
        options.variables.clone_from(&self.variables);
        options.records.clone_from(&self.records);
        options.sheet.clone_from(&self.sheet);
        options.frequency_step = self.frequency_step;
        options.frequency_start = self.frequency_start;
        options.frequency_unit = self.frequency_unit;
        options.phase_unit = self.phase_unit;
        options.amplitude_unit = self.amplitude_unit;
        options.encoding.clone_from(&self.encoding);
        options.decimal = self.decimal;
        options.response.clone_from(&self.response);
        options.reference.clone_from(&self.reference);
        options.estimate.clone_from(&self.estimate);
        options
    }

    /// The paths of all files, where `folder` is the pipeline's.
    pub(crate) fn files(&self, folder: &Path) -> Vec<PathBuf> {
        Source::all(self).iter().map(|source| folder.join(&source.path)).collect()
    }

    /// The SHA-256 of each, by its name as seen from there.
    pub(super) fn fingerprints(&self, folder: &Path) -> Result<IndexMap<String, String>, Error> {
        self.files(folder).iter().map(|file| crate::store::fingerprint(file, folder)).collect()
    }

    /// The values to fit.
    pub(crate) fn selection(&self, document: &Document) -> Result<&Selection, Error> {
        if let Some(selection) = self.selection.get() {
            return Ok(selection);
        }
        let selection = Selection::new(self, document, Purpose::Fit)?;
        Ok(self.selection.get_or_init(|| selection))
    }

    /// What was assumed or left out in reading the files, once they are read.
    pub(crate) fn notes(&self) -> &[String] {
        self.selection.get().map_or(&[], |selection| &selection.notes)
    }

    /// The kind of the measurements: as given, or else as the first file states it.
    pub(crate) fn kind(&self, document: &Document) -> Result<FrfKind, Error> {
        let missing = || {
            let error = ConfigError::new("missing key `kind`");
            document.locate(error.help("it is accelerance, mobility or receptance").at("data"))
        };
        match self.kind {
            Some(kind) => Ok(kind),
            None if self.is_unmeasured(document) => Err(missing()),
            None => Ok(self.fitted(document)?.kind()),
        }
    }

    fn is_unmeasured(&self, document: &Document) -> bool {
        !self.files(document.folder()).iter().any(|file| file.exists())
    }

    pub(crate) fn measurements(&self, document: &Document) -> Result<Measurements, Error> {
        Ok(self.fitted(document)?.clone())
    }

    fn fitted(&self, document: &Document) -> Result<&Measurements, Error> {
        Ok(self.selection(document)?.measurements.as_ref().expect("they are selected to be fitted"))
    }

    /// Where to simulate: as measured or, before there is a file, at everything that is asked for.
    pub(crate) fn observations(&self, document: &Document) -> Result<Vec<Observation>, Error> {
        let missing = Source::all(self).into_iter().next().filter(|_| self.is_unmeasured(document));
        let Some(missing) = missing else {
            return Ok(self.fitted(document)?.observations().to_vec());
        };
        let (Some(responses), Some(references), Some(wanted)) =
            (&self.responses, &self.references, &self.frequencies)
        else {
            let help = "to simulate without it, give `responses`, `references` and `frequencies`";
            return Err(document.locate(missing.absent().help(help)));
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
}
