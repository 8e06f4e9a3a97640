//! ANSYS Mechanical APDL as the model, in batch.

mod deck;
mod locate;
mod messages;
mod script;
mod solver;

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use frfit_core::{
    ConfigError, Expression, Formula, Label, Model, ModelConfig, ModelSetting, register,
};
use frfit_formats::NodePoint;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::script::{INPUT, JOB};
use self::solver::Solver;
use crate::nodal::LoadCases;
use crate::process;
use crate::runner::Runner;

const SIZE_LIMIT: u64 = 2_000_000_000;
/// ANSYS merges frequencies that are closer than this share of their span.
const FREQUENCY_RESOLUTION: f64 = 1e-5;
/// POST26 holds 200 variables, of which the first is the frequency.
const MOST_RESPONSES: usize = 199;
/// Your APDL deck, solved by ANSYS at exactly the measured frequencies. Not yet run against real
/// ANSYS.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Ansys {
    /// APDL that builds the model from the parameters, with its supports and without loads.
    pub deck: PathBuf,
    /// The node and direction of each response and reference, by its label.
    pub points: IndexMap<Label, NodePoint>,
    /// Further files that the deck reads. They are copied beside it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<PathBuf>,
    /// Text to put before each parameter's name in APDL, which reserves names such as EX.
    #[serde(default)]
    pub prefix: String,
    /// Use mode superposition with this many modes. Left out, the full method.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub modes: Option<usize>,
    /// The damping ratio of every mode (DMPRAT); needs `modes`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub damping_ratio: Option<Expression>,
    /// Structural damping (DMPSTR); twice the ratio gives the same peak height.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss_factor: Option<Expression>,
    /// The program. Left out, it is found through AWP_ROOTnnn and the usual folders.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub executable: Option<PathBuf>,
    /// The release to look for, such as 251 for 2025 R1. Left out, the newest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub release: Option<u32>,
    /// The licence product, such as `mech_1`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub product: Option<String>,
    /// The cores per solve, in shared memory.
    #[serde(default = "default_cores")]
    pub cores: usize,
    /// How many seconds a solve may wait for a licence that is busy.
    #[serde(default = "default_licence_wait")]
    pub licence_wait_s: f64,
    /// A solve that takes more seconds than this is ended, and counts as failed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timeout_s: Option<f64>,
    /// Whether to keep the folders of successful solves too.
    #[serde(default)]
    pub keep_files: bool,
}

fn default_cores() -> usize {
    1
}

fn default_licence_wait() -> f64 {
    4.0 * 3600.0
}

register!(
    Model,
    Ansys,
    "ansys",
    "type: ansys
deck: plate.apdl
prefix: p_
points: {force: {node: 12, direction: z}, sensor: {node: 980, direction: -z}}
modes: 30
damping_ratio: zeta"
);

impl Ansys {
    /// A model for the full method, with no points or damping yet.
    pub fn new(deck: impl Into<PathBuf>) -> Self {
        Self {
            deck: deck.into(),
            points: IndexMap::new(),
            files: Vec::new(),
            prefix: String::new(),
            modes: None,
            damping_ratio: None,
            loss_factor: None,
            executable: None,
            release: None,
            product: None,
            cores: default_cores(),
            licence_wait_s: default_licence_wait(),
            timeout_s: None,
            keep_files: false,
        }
    }

    fn program(&self, folder: &Path) -> Result<PathBuf, ConfigError> {
        let missing = || {
            ConfigError::new("ANSYS was not found")
                .help("set AWP_ROOTnnn, such as AWP_ROOT251, or give its path as `executable`")
        };
        match &self.executable {
            Some(name) => {
                process::find_program(name, folder).map_err(|error| error.at("executable"))
            }
            None => locate::find(self.release).ok_or_else(missing),
        }
    }

    fn arguments(&self) -> Result<Vec<OsString>, ConfigError> {
        ConfigError::require_count("cores", self.cores, 1, 4096)?;
        let (cores, output) = (self.cores.to_string(), format!("{JOB}.out"));
        let mut arguments = vec![
            "-b", "nolist", "-s", "noread", "-smp", "-np", &cores, "-j", JOB, "-i", INPUT, "-o",
            &output,
        ];
        if let Some(product) = &self.product {
            let plain = !product.is_empty()
                && product.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            ConfigError::require(plain, "product", "a name such as mech_1", product)?;
            arguments.extend(["-p", product]);
        }
        Ok(arguments.into_iter().map(OsString::from).collect())
    }

    fn damping(&self, parameters: &[String]) -> Result<Vec<(&'static str, Formula)>, ConfigError> {
        self.modes.map_or(Ok(()), |modes| ConfigError::require_count("modes", modes, 1, 10_000))?;
        if self.damping_ratio.is_some() && self.modes.is_none() {
            let error = ConfigError::new(
                "what a damping ratio does in the full method depends on the release",
            );
            return Err(error.help("set `modes`, or use `loss_factor`").at("damping_ratio"));
        }
        let options = [
            ("damping_ratio", "DMPRAT", &self.damping_ratio),
            ("loss_factor", "DMPSTR", &self.loss_factor),
        ];
        let given = options
            .into_iter()
            .filter_map(|(key, command, value)| Some((key, command, value.as_ref()?)));
        given
            .map(|(key, command, value)| Ok((command, value.compile_amount(key, parameters)?)))
            .collect()
    }

    fn load_cases(&self, setting: &ModelSetting<'_>) -> Result<LoadCases, ConfigError> {
        let load_cases = LoadCases::new(setting, &self.points)?;
        for case in &load_cases.cases {
            ConfigError::require(
                case.responses.len() <= MOST_RESPONSES,
                "points",
                "at most 199 responses per reference",
                case.responses.len(),
            )?;
            let span = case.frequencies[case.frequencies.len() - 1] - case.frequencies[0];
            if let Some(two) = case
                .frequencies
                .windows(2)
                .find(|two| two[1] - two[0] < FREQUENCY_RESOLUTION * span)
            {
                return Err(ConfigError::new(format!(
                    "ANSYS would merge {} and {} Hz",
                    two[0], two[1]
                ))
                .help("select fewer with `data.frequencies`"));
            }
        }
        Ok(load_cases)
    }
}

#[typetag::serde(name = "ansys")]
impl ModelConfig for Ansys {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        ConfigError::require(
            self.licence_wait_s >= 0.0,
            "licence_wait_s",
            "at least 0",
            self.licence_wait_s,
        )?;
        let names = deck::names(setting.parameters, &self.prefix)?;
        let file = setting.folder.join(&self.deck);
        let deck = frfit_formats::read_text(&file, SIZE_LIMIT)
            .and_then(|text| deck::check(&file, &text, &names).map(|()| text));
        let files: Vec<PathBuf> = self.files.iter().map(|name| setting.folder.join(name)).collect();
        if let Some(position) = files.iter().position(|file| !file.is_file()) {
            return Err(ConfigError::new(format!(
                "there is no file `{}`",
                self.files[position].display()
            ))
            .at(position)
            .at("files"));
        }
        Ok(Box::new(Solver {
            deck: (file, deck.map_err(|error| ConfigError::from(error).at("deck"))?),
            damping: self.damping(setting.parameters)?,
            load_cases: self.load_cases(setting)?,
            arguments: self.arguments()?,
            runner: Runner::new(self.program(setting.folder)?, self.timeout_s, self.keep_files)?,
            modes: self.modes,
            licence_wait_s: self.licence_wait_s,
            names,
            files,
        }))
    }

    fn starts_programs(&self) -> bool {
        true
    }

    fn incidental_options(&self) -> &'static [&'static str] {
        &["executable", "release", "product", "cores", "licence_wait_s", "timeout_s", "keep_files"]
    }
}
