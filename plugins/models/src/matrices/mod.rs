//! The general linear model: K, C and M are each a sum of fixed matrices times expressions.

mod sums;

use std::path::PathBuf;

use frfit_core::{
    ConfigError, Expression, Formula, Label, Model, ModelConfig, ModelSetting, register,
};
use frfit_formats::{Direction, Entries, Mapping};
use frfit_numerics::sparse::Pattern;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::sums::{Placed, Sums};
use crate::sparse::Probes;

/// Up to this size, modal damping takes all modes unless told otherwise.
const ALL_MODES_UP_TO: usize = 200;

/// Stiffness, damping and mass as sums of matrices, each times an expression of the parameters.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Matrices {
    /// The terms, each a matrix times a factor, whose sum is the stiffness matrix.
    pub stiffness: Vec<Term>,
    /// The terms of the mass matrix.
    pub mass: Vec<Term>,
    /// The terms of the viscous damping matrix.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub damping: Vec<Term>,
    /// Rayleigh damping: this times the mass matrix.
    #[serde(default)]
    pub rayleigh_mass: Expression,
    /// Rayleigh damping: this times the stiffness matrix.
    #[serde(default)]
    pub rayleigh_stiffness: Expression,
    /// Structural damping: the stiffness is multiplied by 1 + i·loss_factor.
    #[serde(default)]
    pub loss_factor: Expression,
    /// Modal damping: each mode's ratio, rigid-body modes included. The last also serves all
    /// higher modes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub damping_ratios: Vec<Expression>,
    /// Sum over this many of the lowest modes. Left out, no mode is neglected.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modes: Option<usize>,
    /// ANSYS's `.mapping` or CalculiX's `.dof`, which says which row is which node and direction.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mapping: Option<PathBuf>,
    /// Each response and reference by its label. A label that is not here must be a row's number.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub points: IndexMap<Label, MatrixPoint>,
}

/// One matrix, times an expression.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Term {
    /// A list of rows, or a file: Matrix Market, Harwell-Boeing, or CalculiX's `.sti` or `.mas`.
    pub matrix: Matrix,
    /// A number, or an expression of the parameters, that multiplies the matrix.
    #[serde(default = "one")]
    pub factor: Expression,
}

fn one() -> Expression {
    1.0.into()
}

/// A square matrix.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(untagged, expecting = "a matrix must be a file's name, or a list of rows of numbers")]
#[non_exhaustive]
pub enum Matrix {
    /// In a file.
    File(PathBuf),
    /// Its rows.
    Rows(Vec<Vec<f64>>),
}

/// A `row`, or a `node` and a `direction`.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MatrixPoint {
    /// The row, counted from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub row: Option<usize>,
    /// The node, which `mapping` must list.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node: Option<u64>,
    /// The direction at that node.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
}

impl Term {
    /// A term from its fields.
    pub fn new(matrix: Matrix, factor: impl Into<Expression>) -> Self {
        Self { matrix, factor: factor.into() }
    }

    fn entries(&self, setting: &ModelSetting<'_>) -> Result<Entries, ConfigError> {
        let rows = match &self.matrix {
            Matrix::File(file) => {
                return Ok(frfit_formats::read_matrix(&setting.folder.join(file))?);
            }
            Matrix::Rows(rows) => rows,
        };
        if let Some(row) = rows.iter().position(|row| row.len() != rows.len()) {
            return Err(ConfigError::new(format!(
                "this row has {} numbers, and there are {} rows",
                rows[row].len(),
                rows.len()
            ))
            .at(row));
        }
        let values = rows
            .iter()
            .enumerate()
            .flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &value)| (i, j, value)));
        Ok(Entries { size: rows.len(), values: values.filter(|entry| entry.2 != 0.0).collect() })
    }
}

register!(
    Model,
    Matrices,
    "matrices",
    "type: matrices
stiffness:
  - {matrix: [[2, -1], [-1, 1]], factor: k}
mass:
  - {matrix: [[1, 0], [0, 1]], factor: m}
damping_ratios: [0.02]"
);

impl Matrices {
    /// An undamped structure whose labels are its rows' numbers.
    pub fn new(stiffness: Vec<Term>, mass: Vec<Term>) -> Self {
        Self {
            stiffness,
            mass,
            damping: Vec::new(),
            rayleigh_mass: Expression::default(),
            rayleigh_stiffness: Expression::default(),
            loss_factor: Expression::default(),
            damping_ratios: Vec::new(),
            modes: None,
            mapping: None,
            points: IndexMap::new(),
        }
    }

    fn sums(&self) -> [(&'static str, &[Term]); 3] {
        [("stiffness", &self.stiffness), ("damping", &self.damping), ("mass", &self.mass)]
    }

    /// Each term's sum, factor and entries. All have one size.
    fn read(
        &self,
        setting: &ModelSetting<'_>,
    ) -> Result<Vec<(usize, Formula, Entries)>, ConfigError> {
        let mut read: Vec<(usize, Formula, Entries)> = Vec::new();
        for (sum, (key, terms)) in self.sums().into_iter().enumerate() {
            if terms.is_empty() && key != "damping" {
                return Err(ConfigError::new("there must be at least one term").at(key));
            }
            for (position, term) in terms.iter().enumerate() {
                let within = |error: ConfigError, field| error.at(field).at(position).at(key);
                let entries = term.entries(setting).map_err(|error| within(error, "matrix"))?;
                if let Some(size) =
                    read.first().map(|first| first.2.size).filter(|&size| size != entries.size)
                {
                    return Err(within(
                        ConfigError::new(format!(
                            "it has {} rows, and the first matrix {size}",
                            entries.size
                        )),
                        "matrix",
                    ));
                }
                read.push((
                    sum,
                    term.factor
                        .compile(setting.parameters)
                        .map_err(|error| within(error, "factor"))?,
                    entries,
                ));
            }
        }
        Ok(read)
    }

    fn rows_by_node(
        &self,
        setting: &ModelSetting<'_>,
        size: usize,
    ) -> Result<Option<Mapping>, ConfigError> {
        let Some(file) = &self.mapping else { return Ok(None) };
        let (rows, count) = frfit_formats::read_mapping(&setting.folder.join(file))?;
        if count != size {
            return Err(ConfigError::new(format!(
                "it lists {count} rows, and the matrices have {size}"
            )));
        }
        Ok(Some(rows))
    }

    fn locate(
        &self,
        label: &Label,
        size: usize,
        by_node: Option<&Mapping>,
    ) -> Result<(usize, f64), ConfigError> {
        let numbered = MatrixPoint { row: label.parse().ok(), ..MatrixPoint::default() };
        let point = if numbered.row.is_some() && !self.points.contains_key(label) {
            &numbered
        } else {
            ModelSetting::point(&self.points, label)?
        };
        let located = match (point.row, point.node.zip(point.direction), by_node) {
            (Some(row), None, _) if (1..=size).contains(&row) => Ok((row - 1, 1.0)),
            (Some(row), None, _) => Err(format!("there is no row {row}; the rows are 1 to {size}")),
            (None, Some((node, direction)), Some(rows)) => {
                (rows.get(&(node, direction.axis())).map(|&row| (row, direction.sign())))
                    .ok_or_else(|| {
                        format!("the mapping lacks this direction of node {node}; it may be fixed")
                    })
            }
            (None, Some(_), None) => Err("a node needs `mapping`".to_owned()),
            _ => Err("give either `row`, or `node` and `direction`".to_owned()),
        };
        located.map_err(|cause| ConfigError::new(cause).at(label).at("points"))
    }

    fn mode_count(&self, size: usize) -> Result<Option<usize>, ConfigError> {
        match self.modes {
            Some(modes) => {
                ConfigError::require_count("modes", modes, 1, size.min(2000)).map(|()| Some(modes))
            }
            None if self.damping_ratios.is_empty() => Ok(None),
            None if size <= ALL_MODES_UP_TO => Ok(Some(size)),
            None => Err(ConfigError::new("modal damping of so large a model needs `modes`")
                .at("damping_ratios")),
        }
    }
}

#[typetag::serde(name = "matrices")]
impl ModelConfig for Matrices {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        let read = self.read(setting)?;
        let size = read[0].2.size;
        let by_node = self.rows_by_node(setting, size).map_err(|error| error.at("mapping"))?;
        let pattern = Pattern::new(
            size,
            read.iter().flat_map(|term| &term.2.values).map(|&(row, column, _)| (row, column)),
        );
        let place = |(row, column, value)| {
            (pattern.position(row, column).expect("the pattern has every entry"), value)
        };
        let terms = read.into_iter().map(|(sum, factor, entries)| Placed {
            sum,
            factor,
            entries: entries.values.into_iter().map(place).collect(),
        });
        let amount = |key, value: &Expression| value.compile_amount(key, setting.parameters);
        let ratios = self
            .damping_ratios
            .iter()
            .enumerate()
            .map(|(mode, ratio)| ratio.compile_amount(&mode.to_string(), setting.parameters));
        let named = self.sums().into_iter().flat_map(|(_, terms)| terms).filter_map(|term| {
            if let Matrix::File(file) = &term.matrix { Some(file) } else { None }
        });
        let model = Sums {
            terms: terms.collect(),
            rayleigh: [
                amount("rayleigh_mass", &self.rayleigh_mass)?,
                amount("rayleigh_stiffness", &self.rayleigh_stiffness)?,
            ],
            loss_factor: amount("loss_factor", &self.loss_factor)?,
            ratios: ratios.collect::<Result<_, _>>().map_err(|error| error.at("damping_ratios"))?,
            modes: self.mode_count(size)?,
            probes: Probes::new(setting, size, |label| {
                Ok(vec![self.locate(label, size, by_node.as_ref())?])
            })?,
            files: named.chain(&self.mapping).map(|file| setting.folder.join(file)).collect(),
            pattern,
        };
        if model.modes.is_some()
            && !model.system(|_| Ok(1.0)).is_ok_and(|system| system.is_symmetric())
        {
            return Err(ConfigError::new("modes need symmetric matrices")
                .help("leave out `modes` and `damping_ratios`"));
        }
        Ok(Box::new(model))
    }
}
