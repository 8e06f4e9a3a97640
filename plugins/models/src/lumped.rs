//! Point masses joined by springs and dashpots. The receptance is the inverse of
//! K·(1 + iη) + iω·C − ω²·M.

use std::f64::consts::TAU;

use frfit_core::ndarray::Array2;
use frfit_core::{
    Complex64, ConfigError, Expression, Formula, FrfKind, Label, Model, ModelConfig, ModelSetting,
    Observation, Physical, SolveContext, SolveError, register,
};
use frfit_numerics::linalg::complex;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) const GROUND: &str = "ground";

/// Point masses that move along one line, joined by springs and dashpots.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Lumped {
    /// Each mass by its label, which is also its name as a response or a reference.
    pub masses: IndexMap<Label, Expression>,
    /// The springs and dashpots between the masses, and to the ground.
    pub springs: Vec<Spring>,
    /// Structural damping: every stiffness is multiplied by 1 + i·loss_factor.
    #[serde(default)]
    pub loss_factor: Expression,
}

impl Lumped {
    /// A structure without structural damping.
    pub fn new<L: Into<Label>, E: Into<Expression>>(
        masses: impl IntoIterator<Item = (L, E)>,
        springs: impl IntoIterator<Item = Spring>,
    ) -> Self {
        Self {
            masses: masses.into_iter().map(|(label, mass)| (label.into(), mass.into())).collect(),
            springs: springs.into_iter().collect(),
            loss_factor: Expression::default(),
        }
    }

    fn connection(
        &self,
        spring: &Spring,
        parameters: &[String],
    ) -> Result<Connection, ConfigError> {
        let [first, second] =
            spring.between.each_ref().map(|label| match self.masses.get_index_of(label) {
                None if **label != *GROUND => {
                    let known = self.masses.keys().map(|known| &**known).chain([GROUND]);
                    Err(ConfigError::unknown("mass", label, known).at("between"))
                }
                end => Ok(end),
            });
        let ends = [first?, second?];
        if ends[0] == ends[1] {
            return Err(ConfigError::new("the two ends must differ").at("between"));
        }
        Ok(Connection {
            ends,
            stiffness: spring.stiffness.compile_amount("stiffness", parameters)?,
            damping: spring.damping.compile_amount("damping", parameters)?,
        })
    }

    fn degree_of_freedom(&self, role: &str, label: &Label) -> Result<usize, ConfigError> {
        self.masses.get_index_of(label).ok_or_else(|| {
            ConfigError::new(format!("the data has the {role} `{label}`, which the model lacks"))
                .help(frfit_core::suggestion(label, self.masses.keys()))
                .at("masses")
        })
    }
}

/// A spring and a dashpot side by side.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Spring {
    /// The labels of its two masses; `ground` is a fixed point.
    pub between: [Label; 2],
    /// The stiffness.
    pub stiffness: Expression,
    /// The viscous damping coefficient.
    #[serde(default)]
    pub damping: Expression,
}

impl Spring {
    /// A connection from its fields.
    pub fn new(
        between: [&str; 2],
        stiffness: impl Into<Expression>,
        damping: impl Into<Expression>,
    ) -> Self {
        Self {
            between: between.map(Label::from),
            stiffness: stiffness.into(),
            damping: damping.into(),
        }
    }
}

register!(
    Model,
    Lumped,
    "lumped",
    "type: lumped
masses: {floor1: 5.2, floor2: 4.4}
springs:
  - {between: [ground, floor1], stiffness: k1}
  - {between: [floor1, floor2], stiffness: 2 * k2, damping: 12.5}
loss_factor: 0.004"
);

#[typetag::serde(name = "lumped")]
impl ModelConfig for Lumped {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        if self.masses.contains_key(&Label::from(GROUND)) {
            return Err(ConfigError::new("`ground` is the fixed point, not a mass")
                .at(GROUND)
                .at("masses"));
        }
        let masses = self.masses.iter().map(|(label, mass)| {
            mass.compile_amount(label, setting.parameters).map_err(|error| error.at("masses"))
        });
        let connections = self.springs.iter().enumerate().map(|(position, spring)| {
            self.connection(spring, setting.parameters)
                .map_err(|error| error.at(position).at("springs"))
        });
        let entries = setting.observations.iter().map(|at| {
            Ok([
                self.degree_of_freedom("response", &at.response)?,
                self.degree_of_freedom("reference", &at.reference)?,
            ])
        });
        Ok(Box::new(Structure {
            masses: masses.collect::<Result<_, _>>()?,
            connections: connections.collect::<Result<_, _>>()?,
            loss_factor: self.loss_factor.compile_amount("loss_factor", setting.parameters)?,
            entries: entries.collect::<Result<_, ConfigError>>()?,
            lines: Observation::lines(setting.observations),
            factors: setting.factors_from(FrfKind::Receptance),
        }))
    }
}

struct Connection {
    /// `None` is the ground.
    ends: [Option<usize>; 2],
    stiffness: Formula,
    damping: Formula,
}

impl Connection {
    fn add(&self, matrix: &mut Array2<Complex64>, value: Complex64) {
        for &i in self.ends.iter().flatten() {
            for &j in self.ends.iter().flatten() {
                matrix[[i, j]] += if i == j { value } else { -value };
            }
        }
    }
}

struct Structure {
    masses: Vec<Formula>,
    connections: Vec<Connection>,
    loss_factor: Formula,
    /// Each observation's row and column in the receptance matrix.
    entries: Vec<[usize; 2]>,
    lines: Vec<(f64, Vec<usize>)>,
    factors: Vec<Complex64>,
}

impl Model for Structure {
    fn solve(
        &self,
        parameters: &Physical,
        _: &SolveContext<'_>,
    ) -> Result<Vec<Complex64>, SolveError> {
        let size = self.masses.len();
        let [mut stiffness, mut damping, mut mass] =
            [(); 3].map(|()| Array2::<Complex64>::zeros((size, size)));
        let hysteresis = Complex64::new(1.0, self.loss_factor.evaluate(parameters)?);
        for connection in &self.connections {
            connection.add(&mut stiffness, hysteresis * connection.stiffness.evaluate(parameters)?);
            connection.add(&mut damping, Complex64::I * connection.damping.evaluate(parameters)?);
        }
        for (entry, formula) in mass.diag_mut().iter_mut().zip(&self.masses) {
            entry.re = formula.evaluate(parameters)?;
        }
        let (mut responses, forces) = (self.factors.clone(), Array2::eye(size));
        for (frequency_hz, observations) in &self.lines {
            let omega = TAU * frequency_hz;
            let dynamic_stiffness = &stiffness + &damping * omega - &mass * (omega * omega);
            let receptance = complex::solve(dynamic_stiffness.view(), forces.view());
            observations.iter().for_each(|&at| responses[at] *= receptance[self.entries[at]]);
        }
        Ok(responses)
    }
}
