//! Several surrogates side by side. Each new solve tests them all before they have seen it.
//!
//! A member's record is the logarithm of its prediction error, averaged with weights that fall by
//! a constant factor per solve. The member with the best record speaks for all.

use std::sync::Arc;

use frfit_core::ndarray::Array2;
use frfit_core::{
    Choice, Complex64, ConfigError, Draws, Fit, MethodError, Modes, Points, Problem, Seed,
    Surrogate, SurrogateConfig, Training, register,
};
use rayon::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{MatrixInterpolation, PoleTracking, RationalKernel, ReducedModel};

/// Errors below this are all as good as exact, and those above 1 all as useless.
const NEGLIGIBLE_ERROR: f64 = 1e-10;

/// Fits several surrogates, and uses the one that predicted the latest solves best.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct BestOf {
    /// The surrogates. Until they have been tested, the first that can be fitted is used. If the
    /// error model compares modes, only those that predict modes take part. Those that would
    /// take too long sit out while another can be fitted.
    pub members: Vec<Choice<dyn SurrogateConfig>>,
    /// The weight of a member's earlier record against its latest error, from 0 to below 1.
    pub memory: f64,
}

impl Default for BestOf {
    fn default() -> Self {
        let members = vec![
            PoleTracking::default().into(),
            ReducedModel::default().into(),
            RationalKernel::default().into(),
            MatrixInterpolation::default().into(),
        ];
        Self { members, memory: 0.5 }
    }
}

register!(
    Surrogate,
    BestOf,
    "best_of",
    "{type: best_of, members: [pole_tracking, rational_kernel]}"
);

#[typetag::serde(name = "best_of")]
impl SurrogateConfig for BestOf {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        ConfigError::require(
            (0.0..1.0).contains(&self.memory),
            "memory",
            "from 0 to below 1",
            self.memory,
        )?;
        if self.members.is_empty() {
            return Err(ConfigError::new("the list is empty").at("members"));
        }
        let members = self.members.iter().enumerate();
        let members = members.map(|(position, member)| {
            let built = member.build(problem).map_err(|error| error.at(position).at("members"))?;
            Ok(Member { name: name_of(member), surrogate: built })
        });
        let mut members: Vec<Member> = members.collect::<Result<_, ConfigError>>()?;
        if members.iter().any(|member| member.surrogate.predicts_modes())
            && problem.error_model().modal().is_some()
        {
            members.retain(|member| member.surrogate.predicts_modes());
        }
        Ok(Box::new(Contest { members, memory: self.memory, problem: problem.clone() }))
    }
}

fn name_of(member: &Choice<dyn SurrogateConfig>) -> String {
    let options = serde_json::to_value(member).unwrap_or_default();
    options["type"].as_str().unwrap_or_default().to_owned()
}

struct Member {
    name: String,
    surrogate: Box<dyn Surrogate>,
}

struct Contest {
    members: Vec<Member>,
    memory: f64,
    problem: Problem,
}

/// The logarithm of the mean size of ln(prediction / latest solve), or of the difference in their
/// modal residuals.
fn log_error(problem: &Problem, fit: &dyn Fit, training: &Training<'_>) -> f64 {
    let last = training.points.count() - 1;
    if let Some((errors, solved)) = problem.error_model().modal().zip(training.modes.last()) {
        let Ok(predicted) = fit.modes(training.points.rows(last..last + 1)) else { return 0.0 };
        let [predicted, solved] = [&predicted[0], solved].map(|modes| errors.residuals(modes));
        let sum: f64 = predicted.iter().zip(&solved).map(|(a, b)| (a - b).abs().min(1.0)).sum();
        return (sum / solved.len() as f64).max(NEGLIGIBLE_ERROR).ln();
    }
    let Ok(predicted) = fit.predict(training.points.rows(last..last + 1)) else { return 0.0 };
    let ratios = predicted
        .iter()
        .zip(training.responses.row(last))
        .map(|(predicted, solved)| predicted / solved);
    // `min` also takes the place of NaN.
    let sum: f64 = ratios.map(|ratio| ratio.ln().norm().min(1.0)).sum();
    (sum / predicted.len() as f64).max(NEGLIGIBLE_ERROR).ln()
}

impl Contest {
    /// Tests the member's last fit on the latest solve, and fits it anew.
    fn entry(&self, position: usize, training: &Training<'_>, seed: Seed) -> Entry {
        let earlier =
            training.previous_as::<Standings>().map(|standings| &standings.entries[position]);
        let mut training = *training;
        training.previous = earlier.and_then(|entry| entry.fit.as_deref().ok());
        let latest = earlier
            .map(|_| training.previous.map_or(0.0, |fit| log_error(&self.problem, fit, &training)));
        let record = match (earlier.and_then(|entry| entry.record), latest) {
            (Some(record), Some(latest)) => {
                Some(self.memory * record + (1.0 - self.memory) * latest)
            }
            _ => latest,
        };
        let Member { name, surrogate } = &self.members[position];
        Entry {
            name: name.clone(),
            fit: surrogate.fit(&training, seed.index(position)).map(Arc::from),
            record,
        }
    }
}

impl Surrogate for Contest {
    fn fit(&self, training: &Training<'_>, seed: Seed) -> Result<Box<dyn Fit>, MethodError> {
        let excuses =
            Vec::from_iter(self.members.iter().map(|member| member.surrogate.too_costly(training)));
        let unless_costly = |(position, excuse): (usize, &Option<String>)| match excuse {
            Some(cause) => {
                let name = self.members[position].name.clone();
                Entry { name, fit: Err(MethodError::new(cause)), record: None }
            }
            None => self.entry(position, training, seed),
        };
        let mut entries: Vec<Entry> = excuses.par_iter().enumerate().map(unless_costly).collect();
        if entries.iter().all(|entry| entry.fit.is_err()) {
            let excused = entries.par_iter_mut().enumerate().filter(|(k, _)| excuses[*k].is_some());
            excused.for_each(|(position, entry)| *entry = self.entry(position, training, seed));
        }
        Standings::boxed(entries)
    }

    fn restore(
        &self,
        training: &Training<'_>,
        seed: Seed,
        memory: &[u8],
    ) -> Result<Box<dyn Fit>, MethodError> {
        let entry = |(position, (memory, record)): (usize, Remembered)| {
            let Member { name, surrogate } = &self.members[position];
            let fit = match memory {
                Ok(memory) => {
                    Ok(surrogate.restore(training, seed.index(position), &memory)?.into())
                }
                Err(cause) => Err(MethodError::new(cause)),
            };
            Ok(Entry { name: name.clone(), fit, record })
        };
        let remembered: Vec<Remembered> = crate::recall(memory)?;
        Standings::boxed(
            remembered.into_iter().enumerate().map(entry).collect::<Result<_, MethodError>>()?,
        )
    }

    fn initial_points(&self, dimension: usize) -> usize {
        self.members
            .iter()
            .map(|member| member.surrogate.initial_points(dimension))
            .min()
            .unwrap_or(1)
    }

    fn predicts_modes(&self) -> bool {
        self.members.iter().all(|member| member.surrogate.predicts_modes())
    }
}

/// An entry's memory or why it sat out, and its record.
type Remembered = (Result<Vec<u8>, String>, Option<f64>);

struct Entry {
    name: String,
    /// A member that cannot be fitted sits out this step.
    fit: Result<Arc<dyn Fit>, MethodError>,
    record: Option<f64>,
}

struct Standings {
    entries: Vec<Entry>,
    leader: Arc<dyn Fit>,
}

impl Standings {
    fn boxed(entries: Vec<Entry>) -> Result<Box<dyn Fit>, MethodError> {
        let rank = |entry: &&Entry| {
            if entry.fit.is_ok() { entry.record.unwrap_or(0.0) } else { f64::INFINITY }
        };
        let leader =
            entries.iter().min_by(|a, b| rank(a).total_cmp(&rank(b))).expect("there are members");
        Ok(Box::new(Self { leader: leader.fit.clone()?, entries }))
    }
}

impl Fit for Standings {
    fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        self.leader.predict(points)
    }

    fn draw(&self, count: usize, seed: Seed) -> Result<Box<dyn Draws + '_>, MethodError> {
        self.leader.draw(count, seed)
    }

    fn modes(&self, points: Points<'_>) -> Result<Vec<Modes>, MethodError> {
        self.leader.modes(points)
    }

    fn thinned(&self, observations: &[usize]) -> Option<Box<dyn Fit>> {
        self.leader.thinned(observations)
    }

    fn memory(&self) -> Option<Vec<u8>> {
        let remember = |entry: &Entry| match &entry.fit {
            Ok(fit) => Some((Ok(fit.memory()?), entry.record)),
            Err(error) => Some((Err(error.message.clone()), entry.record)),
        };
        frfit_core::stored::to_bytes(
            &self.entries.iter().map(remember).collect::<Option<Vec<Remembered>>>()?,
        )
    }

    fn notes(&self) -> Vec<String> {
        let of_entry = |Entry { name, fit, .. }: &Entry| match fit {
            Ok(fit) => fit.notes(),
            Err(cause) => vec![format!("`{name}` sat out: {cause}.")],
        };
        let is_leader =
            |entry: &&Entry| entry.fit.as_ref().is_ok_and(|fit| Arc::ptr_eq(fit, &self.leader));
        let leader = self
            .entries
            .iter()
            .find(is_leader)
            .map(|entry| format!("`{}` gave the MAP.", entry.name));
        leader.into_iter().chain(self.entries.iter().flat_map(of_entry)).collect()
    }

    fn members(&self) -> Vec<&dyn Fit> {
        self.entries.iter().filter_map(|entry| entry.fit.as_deref().ok()).collect()
    }
}
