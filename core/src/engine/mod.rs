//! The ask/tell engine: an initial design, then fit, propose and solve until the run stops
//! (Algorithm 2 of the paper).
//!
//! It does no I/O. Its state is a function of the problem, the method, the seed and the solves in
//! the order told, so telling stored solves to a new engine restores it exactly.

mod accuracy;
mod aside;
mod assessment;
mod attempt;
mod bulk;
mod direct;
mod failures;
mod inspection;
mod method;
mod record;
mod refinement;
mod rivals;
mod rounding;
mod scatter;
mod scores;
mod scout;
mod search;
mod step;
mod trial;

pub use self::assessment::Assessment;
use self::attempt::Attempt;
pub use self::bulk::Bulk;
use self::failures::Terrain;
pub use self::inspection::Inspection;
pub use self::method::Method;
pub use self::record::{Estimate, Next, Outcome, Solve, StopReason, StopRule};
pub use self::step::Step;
use crate::misfit::{is_gross, may_be_hidden};
use crate::{
    Acquisition, ConfigError, Design, MethodError, Optimizer, Physical, Problem, Seed, Surrogate,
};

/// A run gives up if this many solves fail before any succeeds.
const HOPELESS_FAILURES: usize = 8;
/// A design is given up after this many times its size, and what has worked is fitted.
const DESIGN_TRIES: usize = 4;
const MOST_SOLVES: usize = 1_000_000;
/// The most searches for a peak that fits the data.
const MOST_ATTEMPTS: usize = 3;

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
    retries: usize,
    /// Those that are left to spend in the posterior's bulk.
    extra_solves: usize,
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
        if surrogate.bypass().is_some() && !problem.levels.is_empty() {
            let error = ConfigError::new("without a surrogate the error level cannot be estimated");
            return Err(error.help("give `error_model` with all its values").at("surrogate"));
        }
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
            attempt: Attempt::new(&problem, design.points(size, seed.task("design")), 0),
            problem,
            surrogate,
            design,
            seed,
            budget,
            stop: method.stop,
            retries: method.retries,
            extra_solves: method.extra_solves,
            solves: Vec::new(),
            earlier: Vec::new(),
            history: Vec::new(),
        })
    }

    /// The problem, with the present estimate of the error model's unknowns.
    pub fn problem(&self) -> &Problem {
        &self.leader().problem
    }

    /// The most solves.
    pub fn budget(&self) -> usize {
        self.budget
    }

    /// How many solves may fail before any succeeds.
    fn patience(&self) -> usize {
        HOPELESS_FAILURES.min(self.budget)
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
    fn assessment(&self) -> Option<&Assessment> {
        self.leader().assessment()
    }

    /// Whether real solves confirm the MAP, and no other peak is left to check.
    pub fn settled(&self) -> bool {
        self.leader().finished()
    }

    /// What to do next, with no solve under way.
    pub fn ask(&self) -> Result<Next, MethodError> {
        self.ask_beside(&[])
    }

    /// What to do next, while the `pending` points are being solved.
    pub fn ask_beside(&self, pending: &[Physical]) -> Result<Next, MethodError> {
        pending.iter().try_for_each(|point| self.check_point(point))?;
        match self.stop_reason(pending.len()) {
            Some(reason) if pending.is_empty() => Ok(Next::Stop(reason)),
            Some(_) => Ok(Next::Wait),
            None => crate::catching(|| self.next(pending))?,
        }
    }

    fn next(&self, pending: &[Physical]) -> Result<Next, MethodError> {
        if let Some(point) = failures::to_retry(&self.solves, pending, self.retries) {
            return Ok(Next::Solve(point.clone()));
        }
        if let Some(start) = self.surrogate.bypass() {
            let next = direct::next_point(
                &self.problem,
                self.optimizer.as_ref(),
                &start,
                &self.solves,
                self.seed.task("direct"),
            )?;
            return Ok(if pending.is_empty() {
                next.map_or(Next::Stop(self.verdict()), Next::Solve)
            } else {
                Next::Wait
            });
        }
        let seed = self.seed.task("propose").index(self.solves.len() + pending.len());
        let terrain = Terrain::new(self.problem.space(), &self.solves);
        let point = match &self.attempt.fitted {
            Some((fit, assessment)) => {
                let problem = &self.attempt.problem;
                let training = self.attempt.training();
                let optimizer = self.optimizer.as_ref();
                let step = Step {
                    problem,
                    training,
                    fit: fit.as_ref(),
                    optimizer,
                    assessment,
                    pending,
                    seed,
                };
                let point = if self.attempt.finished() && self.extra_solves > pending.len() {
                    step.bulk_point()
                } else {
                    step.propose(self.acquisition.as_ref())?
                };
                self.check_point(&point)?;
                terrain.steer(point)
            }
            None => self
                .design_point(&terrain, pending)
                .or_else(|| {
                    (!terrain.has_failures())
                        .then(|| self.attempt.scout(self.surrogate.as_ref(), pending, seed))?
                })
                .unwrap_or_else(|| terrain.fresh_point(pending, seed)),
        };
        // Two proposals can be steered, or cut short, to one point.
        Ok(if pending.contains(&point) { Next::Wait } else { Next::Solve(point) })
    }

    /// The first point of the design that is neither solved nor pending, nor near a failure.
    fn design_point(&self, terrain: &Terrain<'_>, pending: &[Physical]) -> Option<Physical> {
        if terrain.has_failures() && self.history.is_empty() {
            return None;
        }
        let (space, own) = (self.problem.space(), &self.solves[self.attempt.first..]);
        let points: Vec<Physical> = self
            .attempt
            .design
            .rows()
            .into_iter()
            .map(|row| space.to_physical(&row.to_vec().into()))
            .collect();
        // A design whose first point failed is in the wrong place.
        let spoilt = own.iter().any(|solve| solve.parameters == points[0])
            && !own.iter().any(|solve| solve.parameters == points[0] && solve.outcome.is_ok());
        let is_open = |point: &Physical| {
            !pending.contains(point) && own.iter().all(|solve| solve.parameters != *point)
        };
        points
            .into_iter()
            .find(|point| !spoilt && is_open(point) && !terrain.doubts(&space.to_scaled(point)))
    }

    /// Takes a finished solve, which need not be one that was asked for, and updates the estimate.
    pub fn tell(&mut self, solve: Solve) -> Result<(), MethodError> {
        self.check_point(&solve.parameters)?;
        crate::catching(|| self.take(solve))?
    }

    fn take(&mut self, solve: Solve) -> Result<(), MethodError> {
        let solve = solve.checked(self.problem.measurements().observations());
        let attempt = &mut self.attempt;
        if attempt.finished() {
            self.extra_solves = self.extra_solves.saturating_sub(1);
        }
        // A solve from before the prior was narrowed may lie outside it.
        if let (Ok(responses), true) =
            (&solve.outcome, self.problem.space().allows(&solve.parameters))
        {
            attempt.push(&solve.parameters, responses);
        }
        self.solves.push(solve);
        let size = attempt.design.nrows();
        let designed =
            attempt.successes() >= size || self.solves.len() >= attempt.first + DESIGN_TRIES * size;
        if designed && self.surrogate.bypass().is_none() {
            let terrain = Terrain::new(self.problem.space(), &self.solves);
            let seed = self.seed.task("update").index(self.solves.len());
            attempt.update(self.surrogate.as_ref(), self.optimizer.as_ref(), &terrain, seed)?;
        }
        self.history.extend(self.estimate());
        if self.attempt.finished() && self.better_peak_is_plausible() {
            let seed = self.seed.task("restart").index(self.earlier.len());
            let design = self.design.points(self.attempt.design.nrows(), seed.task("design"))
                + seed.random().normals(self.problem.space().dimension());
            self.earlier.push(std::mem::replace(
                &mut self.attempt,
                Attempt::new(&self.problem, design, self.solves.len()),
            ));
        }
        Ok(())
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
        self.history.last().is_some_and(|estimate| is_gross(&self.problem, estimate.misfit))
    }

    /// A gross misfit may be that of a side peak, unless the surrogate has shown that it sees far,
    /// or a search from elsewhere has ended on the same peak.
    fn better_peak_is_plausible(&self) -> bool {
        let Some(latest) = self.attempt.assessment() else { return false };
        let same = |earlier: &Assessment| latest.peak.deviations_to(&earlier.peak.scaled) < 1.0;
        let training = self.leader().training();
        (self.fits_poorly()
            || may_be_hidden(&self.problem, training.responses.row(training.best())))
            && !latest.sees_far
            && self.earlier.len() + 1 < MOST_ATTEMPTS
            && !self.earlier.iter().filter_map(Attempt::assessment).any(same)
    }

    fn verdict(&self) -> StopReason {
        if self.fits_poorly() { StopReason::PoorFit } else { StopReason::Converged }
    }

    /// Why no solve is to be started besides the `pending` ones.
    fn stop_reason(&self, pending: usize) -> Option<StopReason> {
        let spent = self.solves.len() + pending;
        let hopeless =
            self.solves.iter().all(|solve| solve.outcome.is_err()) && !self.solves.is_empty();
        if hopeless && spent >= self.patience() {
            Some(StopReason::SolverFailed)
        } else if self.stop == StopRule::Converged
            && self.attempt.finished()
            && pending >= self.extra_solves
        {
            Some(self.verdict())
        } else {
            (spent >= self.budget).then_some(StopReason::Budget)
        }
    }

    fn estimate(&self) -> Option<Estimate> {
        let leader = self.leader();
        let log_posterior = leader.height()?;
        let training = leader.training();
        let state = leader.assessment();
        let simple_reward: Physical = training.points.physical.row(training.best()).to_vec().into();
        Some(Estimate {
            evaluations: self.solves.len(),
            map: state.map_or(&simple_reward, |state| &state.recommended().point).clone(),
            global_reward: state.map_or(&simple_reward, |state| &state.highest().point).clone(),
            simple_reward,
            log_posterior,
            misfit: leader.problem.misfit(training.responses.row(training.best())),
        })
    }
}
