//! The ask/tell engine: an initial design, then fit, propose and solve until the run stops
//! (Algorithm 2 of the paper).
//!
//! It does no I/O. Its state is a function of the problem, the method, the seed and the solves in
//! the order told, so telling stored solves to a new engine restores it exactly.

mod accuracy;
mod aside;
mod assessment;
mod direct;
mod record;
mod rivals;
mod rounding;
mod search;
mod step;
mod trial;

use ndarray::{Array2, ArrayView1};
use num_complex::Complex64;

pub use self::assessment::Assessment;
pub use self::record::{Estimate, Next, Outcome, Solve, StopReason, StopRule};
pub use self::step::Step;
use self::{assessment::Evidence, trial::Trial};
use crate::{
    Acquisition, AcquisitionConfig, Choice, ConfigError, DesignConfig, Fit, MethodError, Optimizer,
    OptimizerConfig, Physical, Points, Problem, Seed, Surrogate, SurrogateConfig, Training,
};

/// A run gives up if this many solves fail before any succeeds.
const HOPELESS_FAILURES: usize = 8;
const MOST_SOLVES: usize = 1_000_000;

/// The plugins that make up a method.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Method {
    /// The first points.
    pub design: Choice<dyn DesignConfig>,
    /// The stand-in for the model.
    pub surrogate: Choice<dyn SurrogateConfig>,
    /// Where to solve next.
    pub acquisition: Choice<dyn AcquisitionConfig>,
    /// The global search on the surrogate.
    pub optimizer: Choice<dyn OptimizerConfig>,
    /// When the run ends.
    pub stop: StopRule,
}

impl Method {
    /// A method from its plugins.
    pub fn new(
        design: impl Into<Choice<dyn DesignConfig>>,
        surrogate: impl Into<Choice<dyn SurrogateConfig>>,
        acquisition: impl Into<Choice<dyn AcquisitionConfig>>,
        optimizer: impl Into<Choice<dyn OptimizerConfig>>,
    ) -> Self {
        Self {
            design: design.into(),
            surrogate: surrogate.into(),
            acquisition: acquisition.into(),
            optimizer: optimizer.into(),
            stop: StopRule::default(),
        }
    }
}

/// The successful solves as arrays.
struct Successes {
    standard: Array2<f64>,
    physical: Array2<f64>,
    responses: Array2<Complex64>,
    log_posterior: Vec<f64>,
}

impl Successes {
    fn push(&mut self, problem: &Problem, point: &Physical, responses: &[Complex64]) {
        const CHECKED: &str = "lengths are checked when a solve is told";
        self.standard
            .push_row(ArrayView1::from(&*problem.space().to_standard(point)))
            .expect(CHECKED);
        self.physical.push_row(ArrayView1::from(&**point)).expect(CHECKED);
        self.responses.push_row(responses.into()).expect(CHECKED);
        self.log_posterior.push(problem.log_posterior(point, responses));
    }

    fn training(&self) -> Training<'_> {
        let points = Points::new(self.standard.view(), self.physical.view());
        Training::new(points, self.responses.view(), self.log_posterior.as_slice().into())
    }
}

/// Decides where to solve, and keeps the estimate of the MAP.
pub struct Engine {
    problem: Problem,
    surrogate: Box<dyn Surrogate>,
    acquisition: Box<dyn Acquisition>,
    optimizer: Box<dyn Optimizer>,
    design: Array2<f64>,
    seed: Seed,
    budget: usize,
    solves: Vec<Solve>,
    successes: Successes,
    fit: Option<Box<dyn Fit>>,
    history: Vec<Estimate>,
    stop: StopRule,
    /// How badly each solve was predicted, from the first that was.
    trials: Vec<Trial>,
    assessment: Option<Assessment>,
}

impl Engine {
    /// An engine that may spend `budget` solves. The path of an error starts with the field of
    /// `method` at fault, or is `budget`.
    pub fn new(
        problem: Problem,
        method: &Method,
        budget: usize,
        seed: u64,
    ) -> Result<Self, ConfigError> {
        ConfigError::require_count("budget", budget, 1, MOST_SOLVES)?;
        let (dimension, seed) = (problem.space().dimension(), Seed::new(seed));
        let surrogate = method.surrogate.build(&problem).map_err(|error| error.at("surrogate"))?;
        let design = method.design.build(dimension).map_err(|error| error.at("design"))?;
        if let Some(size) = design.size() {
            let rule = format!("from 1 to the budget of {budget}");
            ConfigError::require((1..=budget).contains(&size), "size", &rule, size)
                .map_err(|error| error.at("design"))?;
        }
        let size = design.size().unwrap_or_else(|| surrogate.initial_points(dimension));
        Ok(Self {
            acquisition: method.acquisition.build().map_err(|error| error.at("acquisition"))?,
            optimizer: method.optimizer.build().map_err(|error| error.at("optimizer"))?,
            design: design.points(size, seed.task("design")),
            successes: Successes {
                standard: Array2::zeros((0, dimension)),
                physical: Array2::zeros((0, dimension)),
                responses: Array2::zeros((0, problem.measurements().values().len())),
                log_posterior: Vec::new(),
            },
            problem,
            surrogate,
            seed,
            budget,
            solves: Vec::new(),
            fit: None,
            history: Vec::new(),
            stop: method.stop,
            trials: Vec::new(),
            assessment: None,
        })
    }

    /// The problem.
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The most solves.
    pub fn budget(&self) -> usize {
        self.budget
    }

    /// All solves told so far.
    pub fn solves(&self) -> &[Solve] {
        &self.solves
    }

    /// The estimate after each solve, from the first successful one on.
    pub fn history(&self) -> &[Estimate] {
        &self.history
    }

    /// The state of the search, once there is a surrogate.
    pub fn assessment(&self) -> Option<&Assessment> {
        self.assessment.as_ref()
    }

    /// Whether real solves confirm the MAP, and no other peak is left to check.
    pub fn converged(&self) -> bool {
        self.assessment.as_ref().is_some_and(|state| state.settled && state.rival.is_none())
    }

    /// What to do next.
    pub fn ask(&self) -> Result<Next, MethodError> {
        let (spent, space) = (self.solves.len(), self.problem.space());
        if self.history.is_empty() && spent >= HOPELESS_FAILURES.min(self.budget) {
            return Ok(Next::Stop(StopReason::SolverFailed));
        }
        if self.stop == StopRule::Converged && self.converged() {
            return Ok(Next::Stop(StopReason::Converged));
        }
        if spent >= self.budget {
            return Ok(Next::Stop(StopReason::Budget));
        }
        if let Some(start) = self.surrogate.bypass() {
            let seed = self.seed.task("direct");
            let next = direct::next_point(
                &self.problem,
                self.optimizer.as_ref(),
                &start,
                &self.solves,
                seed,
            )?;
            return Ok(next.map_or(Next::Stop(StopReason::Converged), Next::Solve));
        }
        let seed = self.seed.task("propose").index(spent);
        let point = match self.step(seed) {
            Some(step) => self.acquisition.propose(&step)?,
            None if spent < self.design.nrows() => {
                space.to_physical(&self.design.row(spent).to_vec().into())
            }
            None => {
                let mut random = seed.random();
                space.to_physical(&(0..space.dimension()).map(|_| random.normal()).collect())
            }
        };
        self.check_point(&point)?;
        Ok(Next::Solve(point))
    }

    /// Takes a finished solve, which need not be one that was asked for, and updates the estimate.
    pub fn tell(&mut self, solve: Solve) -> Result<(), MethodError> {
        self.check_point(&solve.parameters)?;
        let solve = solve.checked(self.problem.measurements().observations());
        let succeeded = solve.outcome.is_ok();
        if let Ok(responses) = &solve.outcome {
            self.successes.push(&self.problem, &solve.parameters, responses);
        }
        self.solves.push(solve);
        if self.successes.log_posterior.is_empty() {
            return Ok(());
        }
        let spent = self.solves.len();
        let designed = spent >= self.design.nrows() && self.surrogate.bypass().is_none();
        if designed && (succeeded || self.fit.is_none()) {
            let training = Training { previous: self.fit.as_deref(), ..self.successes.training() };
            if let Some(fit) = training.previous {
                self.trials.push(Trial::new(&self.problem, fit, &training)?);
            }
            let fit = self.surrogate.fit(&training, self.seed.task("fit").index(spent))?;
            self.assessment = Some(Assessment::new(&Evidence {
                problem: &self.problem,
                training,
                fit: fit.as_ref(),
                optimizer: self.optimizer.as_ref(),
                trials: &self.trials,
                seed: self.seed.task("assess").index(spent),
            })?);
            self.fit = Some(fit);
        }
        self.history.push(self.estimate());
        Ok(())
    }

    fn check_point(&self, point: &Physical) -> Result<(), MethodError> {
        if point.len() == self.problem.space().dimension() && point.iter().all(|x| x.is_finite()) {
            Ok(())
        } else {
            Err(MethodError::new(format!("{:?} is not one finite value per parameter", &**point)))
        }
    }

    fn step(&self, seed: Seed) -> Option<Step<'_>> {
        Some(Step {
            problem: &self.problem,
            training: self.successes.training(),
            fit: self.fit.as_deref()?,
            optimizer: self.optimizer.as_ref(),
            seed,
            assessment: self.assessment.as_ref()?,
        })
    }

    fn estimate(&self) -> Estimate {
        let training = self.successes.training();
        let simple_reward: Physical = training.points.physical.row(training.best()).to_vec().into();
        let state = self.assessment.as_ref();
        Estimate {
            evaluations: self.solves.len(),
            map: state.map_or(&simple_reward, |state| &state.recommended().point).clone(),
            global_reward: state.map_or(&simple_reward, |state| &state.highest().point).clone(),
            simple_reward,
            log_posterior: training.log_posterior[training.best()],
            misfit: self.problem.misfit(training.responses.row(training.best())),
        }
    }
}
