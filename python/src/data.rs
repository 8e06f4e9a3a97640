//! Measurements, and observations as arrays.

use std::sync::Arc;

use frfit::embedding::GivenData;
use frfit::{Complex64, ConfigError, IndexMap, Label, Measurements, Observation};
use numpy::{PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;

use crate::error::to_python;
use crate::jobs::parse;

/// The labels of the responses and of the references; then each observation's position among those
/// two, and its frequency.
pub(crate) type Columns<'py> = (
    Vec<String>,
    Vec<String>,
    Bound<'py, PyArray1<usize>>,
    Bound<'py, PyArray1<usize>>,
    Bound<'py, PyArray1<f64>>,
);

pub(crate) fn columns<'py>(py: Python<'py>, observations: &[Observation]) -> Columns<'py> {
    let numbered = |end: fn(&Observation) -> &Label| {
        let mut labels = IndexMap::new();
        let positions = observations.iter().map(|at| labels.insert_full(end(at), ()).0);
        let positions = PyArray1::from_iter(py, positions);
        (labels.keys().map(ToString::to_string).collect(), positions)
    };
    let (responses, references) = (numbered(|at| &at.response), numbered(|at| &at.reference));
    let hz = PyArray1::from_iter(py, observations.iter().map(|at| at.frequency_hz));
    (responses.0, references.0, responses.1, references.1, hz)
}

#[pyclass(frozen, module = "frfit._core")]
pub(crate) struct Data(pub(crate) Arc<GivenData>);

#[pymethods]
impl Data {
    /// From the `kind` as JSON, the labels and positions of [`Columns`], and a value for each.
    #[new]
    fn new(
        kind: &str,
        labels: [Vec<String>; 2],
        positions: [Vec<usize>; 2],
        hz: Vec<f64>,
        values: PyReadonlyArray1<'_, Complex64>,
        notes: Vec<String>,
    ) -> PyResult<Self> {
        let labels =
            labels.map(|all| Vec::from_iter(all.iter().map(|label| Label::from(&**label))));
        let values = values.as_array();
        let rows = hz.iter().zip(values).enumerate().map(|(row, (&hz, &value))| {
            let [response, reference] = [0, 1].map(|end| labels[end][positions[end][row]].clone());
            (Observation::new(hz, response, reference), value)
        });
        let measurements = Measurements::new(parse(kind)?, rows)
            .map_err(|error| to_python(ConfigError::new(error.message).at("values")))?;
        Ok(Self(GivenData::new(measurements, notes).into()))
    }

    /// From a `data` section as JSON.
    #[staticmethod]
    fn read(py: Python<'_>, section: &str) -> PyResult<Self> {
        let section = parse(section)?;
        Ok(Self(py.detach(|| GivenData::read(section)).map_err(to_python)?.into()))
    }

    fn columns<'py>(&self, py: Python<'py>) -> Columns<'py> {
        columns(py, self.0.measurements.observations())
    }

    fn values<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<Complex64>> {
        PyArray1::from_slice(py, self.0.measurements.values())
    }

    fn kind(&self) -> String {
        self.0.measurements.kind().to_string()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes.clone()
    }
}
