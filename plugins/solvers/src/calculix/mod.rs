//! CalculiX as the model: the user's deck, then one step for the modes and one per frequency.

mod deck;
mod output;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use frfit_core::{
    Complex64, ConfigError, Expression, Fault, Formula, Job, Label, Model, ModelConfig,
    ModelSetting, Physical, SolveContext, SolveError, register,
};
use frfit_formats::NodePoint;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::deck::{Deck, field};
use crate::nodal::LoadCases;
use crate::process;
use crate::runner::Runner;

const JOB: &str = "job";
/// CalculiX prints seven digits.
const FREQUENCY_TOLERANCE: f64 = 1e-6;

/// Your CalculiX deck, solved by mode superposition at exactly the measured frequencies.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Calculix {
    /// An `.inp` file with the model and no step. A field such as `{ex}` or `{2 * ex}` takes that
    /// value.
    pub deck: PathBuf,
    /// The node and direction of each response and reference, by its label.
    pub points: IndexMap<Label, NodePoint>,
    /// The number of modes, rigid-body modes included. They should reach three times the highest
    /// frequency.
    pub modes: usize,
    /// The damping ratio of every mode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub damping_ratio: Option<Expression>,
    /// Rayleigh damping instead: the factors on the mass and on the stiffness matrix.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rayleigh: Option<[Expression; 2]>,
    /// The program, on the PATH or relative to the pipeline. Left out, `ccx`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub executable: Option<PathBuf>,
    /// A solve that takes more seconds than this is ended, and counts as failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeout_s: Option<f64>,
    /// Whether to keep the folders of successful solves too.
    #[serde(default)]
    pub keep_files: bool,
}

register!(
    Model,
    Calculix,
    "calculix",
    "type: calculix
deck: plate.inp
points: {force: {node: 12, direction: z}, sensor: {node: 980, direction: -z}}
modes: 30
damping_ratio: zeta"
);

impl Calculix {
    /// A model with no points yet.
    pub fn new(
        deck: impl Into<PathBuf>,
        modes: usize,
        damping_ratio: impl Into<Expression>,
    ) -> Self {
        let (deck, damping_ratio) = (deck.into(), Some(damping_ratio.into()));
        Self {
            deck,
            points: IndexMap::new(),
            modes,
            damping_ratio,
            rayleigh: None,
            executable: None,
            timeout_s: None,
            keep_files: false,
        }
    }

    /// The start of the damping card, and its values.
    fn damping(&self, parameters: &[String]) -> Result<(String, Vec<Formula>), ConfigError> {
        match (&self.damping_ratio, &self.rayleigh) {
            (Some(ratio), None) => Ok((
                format!("*MODAL DAMPING\n1,{}", self.modes),
                vec![ratio.compile_amount("damping_ratio", parameters)?],
            )),
            (None, Some(factors)) => {
                let factors =
                    factors.iter().map(|factor| factor.compile_amount("rayleigh", parameters));
                Ok(("*MODAL DAMPING,RAYLEIGH\n,".to_owned(), factors.collect::<Result<_, _>>()?))
            }
            _ => Err(ConfigError::new("give either `damping_ratio` or `rayleigh`")),
        }
    }
}

#[typetag::serde(name = "calculix")]
impl ModelConfig for Calculix {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        ConfigError::require_count("modes", self.modes, 1, 10_000)?;
        let deck = Deck::read(&setting.folder.join(&self.deck), setting.parameters)
            .map_err(|error| ConfigError::from(error).at("deck"))?;
        for (label, point) in &self.points {
            let known = ConfigError::require(
                deck.nodes.contains(&point.node),
                "node",
                "a node of the deck",
                point.node,
            );
            let printed = ConfigError::require(
                point.direction.axis() < 3,
                "direction",
                "x, y or z",
                "a rotation",
            );
            known.and(printed).map_err(|error| error.at(label).at("points"))?;
        }
        let damping = self.damping(setting.parameters)?;
        let load_cases = LoadCases::new(setting, &self.points)?;
        let name = self.executable.as_deref().unwrap_or(Path::new("ccx"));
        let program = process::find_program(name, setting.folder).map_err(|error| {
            error.help("install CalculiX, or give its path as `executable`").at("executable")
        })?;
        Ok(Box::new(Solver {
            runner: Runner::new(program, self.timeout_s, self.keep_files)?,
            deck,
            load_cases,
            modes: self.modes,
            damping,
        }))
    }

    fn starts_programs(&self) -> bool {
        true
    }

    fn incidental_options(&self) -> &'static [&'static str] {
        &["executable", "timeout_s", "keep_files"]
    }
}

struct Solver {
    runner: Runner,
    deck: Deck,
    load_cases: LoadCases,
    modes: usize,
    damping: (String, Vec<Formula>),
}

impl Solver {
    fn read_output(&self, folder: &Path, code: i32) -> Result<Vec<Complex64>, SolveError> {
        let log = process::read(folder, Job::LOG);
        if let Some(complaint) = output::complaint(&log) {
            return Err(SolveError::new(format!("CalculiX says:\n{complaint}")).of(Fault::Lasting));
        }
        if code != 0 || !log.contains("Job finished") {
            return Err(process::with_last_words(
                &format!("CalculiX did not finish (exit code {code})"),
                folder,
            ));
        }
        let dat = process::read(folder, &format!("{JOB}.dat"));
        output::check_modes(&dat, self.load_cases.highest_frequency())
            .map_err(|error| error.of(Fault::Lasting))?;
        self.load_cases
            .responses(&output::displacements(&dat, &self.load_cases)?, FREQUENCY_TOLERANCE)
    }

    fn input(&self, parameters: &Physical) -> Result<String, SolveError> {
        let mut text = self.deck.fill(parameters)?;
        let mut damping = self.damping.0.clone();
        for formula in &self.damping.1 {
            damping += &format!(",{}", field(formula.evaluate(parameters)?));
        }
        for (position, case) in self.load_cases.cases.iter().enumerate() {
            text += &format!("*NSET,NSET={}{position}\n", output::SET);
            text.extend(
                BTreeSet::from_iter(case.responses.values().map(|point| point.node))
                    .iter()
                    .map(|node| format!("{node}\n")),
            );
        }
        text += &format!("*STEP\n*FREQUENCY,STORAGE=YES\n{}\n*END STEP\n", self.modes);
        for (position, case) in self.load_cases.cases.iter().enumerate() {
            // A range would be cut at the eigenfrequencies, and miss the measured lines.
            for hz in case.frequencies.iter().map(|&hz| field(hz)) {
                text += &format!(
                    "*STEP\n*STEADY STATE \
                     DYNAMICS\n{hz},{hz},2,1.\n{damping}\n*CLOAD,OP=NEW\n{},{},1.\n*NODE \
                     PRINT,NSET={}{position}\nU\n*END STEP\n",
                    case.force.node,
                    case.force.direction.axis() + 1,
                    output::SET
                );
            }
        }
        Ok(text)
    }
}

impl Model for Solver {
    fn solve(
        &self,
        parameters: &Physical,
        context: &SolveContext<'_>,
    ) -> Result<Vec<Complex64>, SolveError> {
        let prepare =
            |folder: &Path| process::write(folder, &format!("{JOB}.inp"), self.input(parameters)?);
        let outcome = self.runner.solve(
            context,
            |_| vec!["-i".into(), JOB.into()],
            prepare,
            |folder, code| self.read_output(folder, code),
        );
        // The stored modes are large, and of no use for finding a fault.
        std::fs::remove_file(context.folder.join(JOB).with_extension("eig")).ok();
        outcome
    }

    fn keeps_folders(&self) -> bool {
        self.runner.keep_files
    }

    fn files(&self) -> Vec<PathBuf> {
        self.deck.files.clone()
    }
}
