//! The ask/tell engine: an initial design, then fit, propose and solve until the run stops
//! (Algorithm 2 of the paper).
//!
//! It does no I/O. Its state is a function of the problem, the method, the seed and the solves in
//! the order told, so telling stored solves to a new engine restores it exactly.

mod accuracy;
mod aside;
mod assessment;
mod attempt;
mod direct;
mod record;
mod rivals;
mod rounding;
mod search;
mod step;
mod trial;

use ndarray::Array1;

pub use self::assessment::Assessment;
use self::attempt::Attempt;
pub use self::record::{Estimate, Next, Outcome, Solve, StopReason, StopRule};
pub use self::step::Step;
use crate::{
    Acquisition, AcquisitionConfig, Choice, ConfigError, Design, DesignConfig, MethodError,
    Optimizer, OptimizerConfig, Physical, Problem, Seed, Surrogate, SurrogateConfig,
};

/// A run gives up if this many solves fail before any succeeds.
const HOPELESS_FAILURES: usize = 8;
const MOST_SOLVES: usize = 1_000_000;
/// The most searches for a peak that fits the data.
const MOST_ATTEMPTS: usize = 3;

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

/// Decides where to solve, and keeps the estimate of the MAP.
pub struct Engine {
    problem: Problem,
    surrogate: Box<dyn Surrogate>,
    acquisition: Box<dyn Acquisition>,
    optimizer: Box<dyn Optimizer>,
    design: Box<dyn Design>,
    seed: Seed,
    budget: usize,
    stop: StopRule,
    solves: Vec<Solve>,
    /// Those that have ended, and the one that goes on.
    earlier: Vec<Attempt>,
    attempt: Attempt,
    history: Vec<Estimate>,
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
            attempt: Attempt::new(&problem, design.points(size, seed.task("design"))),
            problem,
            surrogate,
            design,
            seed,
            budget,
            stop: method.stop,
            solves: Vec::new(),
            earlier: Vec::new(),
            history: Vec::new(),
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

    /// The state of the search that found the best solve, once it has a surrogate.
    pub fn assessment(&self) -> Option<&Assessment> {
        self.leader().assessment()
    }

    /// Whether real solves confirm the MAP, and no other peak is left to check.
    pub fn settled(&self) -> bool {
        self.leader().finished()
    }

    /// What to do next.
    pub fn ask(&self) -> Result<Next, MethodError> {
        MethodError::catching(|| self.next())?
    }

    fn next(&self) -> Result<Next, MethodError> {
        if let Some(reason) = self.stop_reason() {
            return Ok(Next::Stop(reason));
        }
        let (attempt, space) = (&self.attempt, self.problem.space());
        if let Some(start) = self.surrogate.bypass() {
            let next = direct::next_point(
                &self.problem,
                self.optimizer.as_ref(),
                &start,
                &self.solves,
                self.seed.task("direct"),
            )?;
            return Ok(next.map_or(Next::Stop(self.verdict()), Next::Solve));
        }
        let seed = self.seed.task("propose").index(self.solves.len());
        let point = match &attempt.fitted {
            Some((fit, assessment)) => Step {
                problem: &self.problem,
                training: attempt.training(),
                fit: fit.as_ref(),
                optimizer: self.optimizer.as_ref(),
                assessment,
                seed,
            }
            .propose(self.acquisition.as_ref())?,
            None if attempt.spent < attempt.design.nrows() => {
                space.to_physical(&attempt.design.row(attempt.spent).to_vec().into())
            }
            None => space.to_physical(&self.prior_draw(seed).into_iter().collect()),
        };
        self.check_point(&point)?;
        Ok(Next::Solve(point))
    }

    /// Takes a finished solve, which need not be one that was asked for, and updates the estimate.
    pub fn tell(&mut self, solve: Solve) -> Result<(), MethodError> {
        MethodError::catching(|| self.take(solve))?
    }

    fn take(&mut self, solve: Solve) -> Result<(), MethodError> {
        self.check_point(&solve.parameters)?;
        let solve = solve.checked(self.problem.measurements().observations());
        let (attempt, succeeded) = (&mut self.attempt, solve.outcome.is_ok());
        if let Ok(responses) = &solve.outcome {
            attempt.push(&self.problem, &solve.parameters, responses);
        }
        attempt.spent += 1;
        self.solves.push(solve);
        let designed = attempt.spent >= attempt.design.nrows() && attempt.height().is_some();
        if designed && self.surrogate.bypass().is_none() && (succeeded || attempt.fitted.is_none())
        {
            let seed = self.seed.task("update").index(self.solves.len());
            attempt.update(
                &self.problem,
                self.surrogate.as_ref(),
                self.optimizer.as_ref(),
                seed,
            )?;
        }
        self.history.extend(self.estimate());
        if self.attempt.finished() && self.better_peak_is_plausible() {
            let seed = self.seed.task("restart").index(self.earlier.len());
            let design = self.design.points(self.attempt.design.nrows(), seed.task("design"))
                + self.prior_draw(seed);
            self.earlier
                .push(std::mem::replace(&mut self.attempt, Attempt::new(&self.problem, design)));
        }
        Ok(())
    }

    fn prior_draw(&self, seed: Seed) -> Array1<f64> {
        let mut random = seed.random();
        Array1::from_shape_simple_fn(self.problem.space().dimension(), || random.normal())
    }

    fn check_point(&self, point: &Physical) -> Result<(), MethodError> {
        if point.len() == self.problem.space().dimension() && point.iter().all(|x| x.is_finite()) {
            Ok(())
        } else {
            Err(MethodError::new(format!("{:?} is not one finite value per parameter", &**point)))
        }
    }

    /// The attempt with the best solve; of two on one peak, the one that has settled it.
    fn leader(&self) -> &Attempt {
        let height = |attempt: &Attempt| {
            attempt.height().unwrap_or(f64::NEG_INFINITY) + f64::from(u8::from(attempt.finished()))
        };
        self.earlier.iter().fold(&self.attempt, |best, earlier| {
            if height(earlier) >= height(best) { earlier } else { best }
        })
    }

    fn fits_poorly(&self) -> bool {
        self.history.last().is_some_and(|estimate| self.problem.is_gross(estimate.misfit))
    }

    /// A gross misfit may be that of a side peak, unless the surrogate has shown that it sees far,
    /// or a search from elsewhere has ended on the same peak.
    fn better_peak_is_plausible(&self) -> bool {
        let Some(latest) = self.attempt.assessment() else { return false };
        let same = |earlier: &Assessment| latest.peak.deviations_to(&earlier.peak.scaled) < 1.0;
        self.fits_poorly()
            && !latest.sees_far
            && self.earlier.len() + 1 < MOST_ATTEMPTS
            && !self.earlier.iter().filter_map(Attempt::assessment).any(same)
    }

    fn verdict(&self) -> StopReason {
        if self.fits_poorly() { StopReason::PoorFit } else { StopReason::Converged }
    }

    fn stop_reason(&self) -> Option<StopReason> {
        if self.history.is_empty() && self.solves.len() >= HOPELESS_FAILURES.min(self.budget) {
            Some(StopReason::SolverFailed)
        } else if self.stop == StopRule::Converged && self.attempt.finished() {
            Some(self.verdict())
        } else {
            (self.solves.len() >= self.budget).then_some(StopReason::Budget)
        }
    }

    fn estimate(&self) -> Option<Estimate> {
        let leader = self.leader();
        let (log_posterior, training, state) =
            (leader.height()?, leader.training(), leader.assessment());
        let simple_reward: Physical = training.points.physical.row(training.best()).to_vec().into();
        Some(Estimate {
            evaluations: self.solves.len(),
            map: state.map_or(&simple_reward, |state| &state.recommended().point).clone(),
            global_reward: state.map_or(&simple_reward, |state| &state.highest().point).clone(),
            simple_reward,
            log_posterior,
            misfit: self.problem.misfit(training.responses.row(training.best())),
        })
    }
}
