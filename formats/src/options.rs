//! What the user can say about a file that the file does not say itself.

use frfit_core::Label;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{AmplitudeUnit, Estimate, FrequencyUnit, PhaseUnit};

/// How to read a measurement file. Each option settles something that a file may leave open.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// A heading for each column, in place of the file's header.
    pub columns: Option<Vec<String>>,
    /// For each heading, the variable of a MATLAB or NumPy file that holds it.
    pub variables: Option<IndexMap<String, String>>,
    /// The datasets 58 to use, counted from 1.
    pub records: Option<Vec<usize>>,
    /// The worksheet of an Excel workbook.
    pub sheet: Option<String>,
    /// The spacing of the lines, for a file without frequencies.
    pub frequency_step: Option<f64>,
    /// The first line's frequency, with `frequency_step`.
    pub frequency_start: Option<f64>,
    /// The unit of the frequencies.
    pub frequency_unit: Option<FrequencyUnit>,
    /// The unit of the phases.
    pub phase_unit: Option<PhaseUnit>,
    /// The scale of the amplitudes.
    pub amplitude_unit: Option<AmplitudeUnit>,
    /// The code page of a text file that is not in Unicode, such as `shift_jis`.
    pub encoding: Option<String>,
    /// The decimal mark.
    pub decimal: Option<DecimalMark>,
    /// The response's label, if the file has none.
    pub response: Option<Label>,
    /// The reference's label, if the file has none.
    pub reference: Option<Label>,
    /// How to estimate FRFs from time records.
    pub estimate: Option<Estimate>,
}

impl ReadOptions {
    /// The rate that replaces the file's times.
    pub(crate) fn sample_rate_hz(&self) -> Option<f64> {
        self.estimate.as_ref()?.sample_rate_hz
    }
}

/// The decimal mark of a text table. The other mark then separates thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DecimalMark {
    /// As in 1.5.
    Point,
    /// As in 1,5.
    Comma,
}
