//! One search for the MAP, from an initial design to a settled peak. A run makes another only if
//! that peak does not fit the data.

use ndarray::{Array2, ArrayView1, Axis, aview1, s};
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::assess::{Assessment, Criteria, Evidence, Milestone, PredictionError, solver_noise};
use super::propose::FailureRegions;
use crate::misfit::Agreement;
use crate::optimize::hyperparameters;
use crate::problem::Outputs;
use crate::{
    Blend, Fit, MethodError, Modes, Physical, Points, Problem, Seed, Solve, Surrogate, Training,
};

/// A design is given up after this many times its size, and what has worked is fitted.
const DESIGN_TRIES: usize = 4;

/// Which of the engine's solves a row is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Source {
    Real(usize),
    Free(usize),
}

/// What one fit was given besides the first solves.
#[derive(Clone, Serialize, Deserialize)]
struct Fitting {
    log_posterior: Vec<f64>,
    noise: f64,
    /// The engine's step, which gives the seed.
    step: usize,
}

/// What a search has worked out from its solves.
#[derive(Clone, Default, Serialize, Deserialize)]
struct State {
    sources: Vec<Source>,
    /// The solves told before it began.
    first: usize,
    fittings: Vec<Fitting>,
    /// Empty unless the problem compares modes.
    modes: Vec<Modes>,
    log_posterior: Vec<f64>,
    /// The relative noise of the solver.
    noise: f64,
    /// Whether the latest solve is one whose prediction tests the surrogate.
    is_witness: bool,
    /// The state before each of those.
    milestones: Vec<Milestone>,
    prediction_errors: Vec<PredictionError>,
}

/// A search without its solves.
#[derive(Serialize, Deserialize)]
pub(super) struct Progress {
    state: State,
    design: Array2<f64>,
    hyperparameters: Vec<f64>,
    assessment: Option<Assessment>,
    memory: Option<Vec<u8>>,
}

pub(super) struct LocalSearch {
    /// With the error model's unknowns as this search estimates them.
    pub(super) problem: Problem,
    /// In standard normal space.
    pub(super) design: Array2<f64>,
    standard: Array2<f64>,
    physical: Array2<f64>,
    responses: Array2<Complex64>,
    state: State,
    pub(super) fitted: Option<(Box<dyn Fit>, Assessment)>,
}

fn seed_of(run: Seed, step: usize) -> Seed {
    run.task("update").index(step)
}

impl LocalSearch {
    pub(super) fn new(problem: &Problem, design: Array2<f64>, first: usize) -> Self {
        Self {
            problem: problem.clone(),
            standard: Array2::zeros((0, design.ncols())),
            physical: Array2::zeros((0, design.ncols())),
            responses: Array2::zeros((0, problem.measurements().values().len())),
            state: State { first, ..State::default() },
            fitted: None,
            design,
        }
    }

    pub(super) fn progress(&self) -> Progress {
        Progress {
            state: self.state.clone(),
            design: self.design.clone(),
            hyperparameters: self.problem.hyperparameters.clone(),
            assessment: self.assessment().cloned(),
            memory: self.fitted.as_ref().and_then(|(fit, _)| fit.memory()),
        }
    }

    /// The search that had made this `progress`, in a run of this `seed`.
    pub(super) fn restore<'a>(
        problem: &Problem,
        Progress { state, design, hyperparameters, assessment, memory }: Progress,
        surrogate: &dyn Surrogate,
        seed: Seed,
        solve: impl Fn(Source) -> &'a Solve,
    ) -> Result<Self, MethodError> {
        let mut search = Self::new(&problem.with_hyperparameters(&hyperparameters), design, 0);
        for solve in state.sources.iter().map(|&source| solve(source)) {
            let failed = |_| MethodError::new("a stored solve is no longer a success");
            search.push_row(&solve.parameters, solve.outcome.as_ref().map_err(failed)?);
        }
        search.state = state;
        let seed_of = |fitting: &Fitting| seed_of(seed, fitting.step).task("fit");
        let mut fit = None::<Box<dyn Fit>>;
        match memory.zip(search.state.fittings.last()) {
            Some((memory, last)) => {
                fit = Some(surrogate.restore(&search.given(last), seed_of(last), &memory)?)
            }
            None => {
                for fitting in &search.state.fittings {
                    let training = Training { previous: fit.as_deref(), ..search.given(fitting) };
                    fit = Some(surrogate.fit(&training, seed_of(fitting))?);
                }
            }
        }
        search.fitted = fit.zip(assessment);
        Ok(search)
    }

    fn push_row(&mut self, point: &Physical, responses: &[Complex64]) {
        const CHECKED: &str = "lengths are checked when a solve is told";
        let standard = self.problem.space().to_standard(point);
        self.standard.push_row(ArrayView1::from(&*standard)).expect(CHECKED);
        self.physical.push_row(ArrayView1::from(&**point)).expect(CHECKED);
        self.responses.push_row(responses.into()).expect(CHECKED);
    }

    /// `is_witness` says whether predicting it tests the surrogate.
    pub(super) fn push(
        &mut self,
        source: Source,
        point: &Physical,
        responses: &[Complex64],
        is_witness: bool,
    ) {
        if let Source::Real(_) = source {
            let suspected = self.assessment().map_or(0.0, |assessment| assessment.suspected_noise);
            self.state.noise =
                solver_noise::rounding_error(self.problem.measurements(), responses.into())
                    .max(suspected);
        }
        self.state.is_witness = is_witness;
        if is_witness {
            let milestone = self.assessment().map(Assessment::milestone);
            self.state.milestones.extend(milestone);
        }
        self.push_row(point, responses);
        let (problem, state) = (&self.problem, &mut self.state);
        state.sources.push(source);
        let outputs = problem.outputs(aview1(responses).insert_axis(Axis(0)).into());
        state
            .log_posterior
            .push(problem.heights(problem.space().single(point).view(), &outputs)[0]);
        if let Outputs::Modes(modes) = outputs {
            state.modes.extend(modes.into_owned());
        }
    }

    /// Whether it has a successful solve at `point`.
    pub(super) fn has(&self, point: &Physical) -> bool {
        self.physical.rows().into_iter().any(|row| row == aview1(point))
    }

    pub(super) fn successes(&self) -> usize {
        self.state.log_posterior.len()
    }

    /// The highest log-posterior solved; `None` before any success.
    pub(super) fn height(&self) -> Option<f64> {
        self.state.log_posterior.iter().copied().reduce(f64::max)
    }

    pub(super) fn training(&self) -> Training<'_> {
        self.first_solves(&self.state.log_posterior, self.state.noise)
    }

    fn given<'a>(&'a self, fitting: &'a Fitting) -> Training<'a> {
        self.first_solves(&fitting.log_posterior, fitting.noise)
    }

    /// As many as there are heights.
    fn first_solves<'a>(&'a self, log_posterior: &'a [f64], noise: f64) -> Training<'a> {
        let (count, modes) = (log_posterior.len(), &self.state.modes);
        let points =
            Points::new(self.standard.slice(s![..count, ..]), self.physical.slice(s![..count, ..]));
        Training {
            noise,
            modes: &modes[..count.min(modes.len())],
            ..Training::new(points, self.responses.slice(s![..count, ..]), log_posterior.into())
        }
    }

    pub(super) fn assessment(&self) -> Option<&Assessment> {
        self.fitted.as_ref().map(|(_, assessment)| assessment)
    }

    /// Whether its design is done with, now that the run has made `spent` solves.
    pub(super) fn is_past_design(&self, spent: usize) -> bool {
        let size = self.design.nrows();
        self.successes() >= size || spent >= self.state.first + DESIGN_TRIES * size
    }

    pub(super) fn design_points(&self) -> Vec<Physical> {
        let to_physical =
            |row: ArrayView1<'_, f64>| self.problem.space().to_physical(&row.to_vec().into());
        self.design.rows().into_iter().map(to_physical).collect()
    }

    /// The first point of the design that is neither solved nor awaited, nor near a failure.
    pub(super) fn design_point(
        &self,
        solves: &[Solve],
        is_awaited: impl Fn(&Physical) -> bool,
        failures: &FailureRegions<'_>,
    ) -> Option<Physical> {
        let (space, own) = (self.problem.space(), &solves[self.state.first..]);
        let points = self.design_points();
        // A design whose first point failed is in the wrong place.
        let spoilt = own.iter().any(|solve| solve.parameters == points[0])
            && !own.iter().any(|solve| solve.parameters == points[0] && solve.outcome.is_ok());
        let is_open = |point: &Physical| {
            !is_awaited(point)
                && !self.has(point)
                && own.iter().all(|solve| solve.parameters != *point)
        };
        points
            .into_iter()
            .find(|point| !spoilt && is_open(point) && !failures.contains(&space.to_scaled(point)))
    }

    /// What its posterior is to be sampled on.
    pub(super) fn blend(&self, seed: Seed) -> Result<Blend<'_>, MethodError> {
        let unfitted = || MethodError::new("no surrogate has been fitted");
        let (fit, assessment) = self.fitted.as_ref().ok_or_else(unfitted)?;
        Blend::new(&self.problem, &self.training(), fit.as_ref(), assessment, seed)
    }

    /// Whether real solves confirm its peak, and no other is left to check.
    pub(super) fn finished(&self) -> bool {
        self.assessment().is_some_and(|state| state.settled && state.rival.is_none())
    }

    /// Whether failed solves bar the way to its peak.
    pub(super) fn is_blocked(&self) -> bool {
        self.assessment().is_some_and(|state| state.is_blocked)
    }

    /// How well its best solve fits the data, once it has one.
    pub(super) fn agreement(&self) -> Option<Agreement> {
        (self.successes() > 0).then(|| self.problem.agreement(&self.training()))
    }

    /// The log-posterior that `problem` gives each of its solves.
    pub(super) fn heights_in(&self, problem: &Problem) -> Vec<f64> {
        let training = self.training();
        let height =
            |row| problem.heights(training.points.rows(row..row + 1), &training.outputs(&[row]))[0];
        (0..self.successes()).map(height).collect()
    }

    /// After a new success, tests the last fit on it and fits anew; then assesses.
    pub(super) fn update(
        &mut self,
        surrogate: &dyn Surrogate,
        criteria: Criteria<'_>,
        failures: &FailureRegions<'_>,
        (seed, step): (Seed, usize),
    ) -> Result<(), MethodError> {
        let (mut fit, seed) = (self.fitted.take().map(|(fit, _)| fit), seed_of(seed, step));
        if self.state.fittings.last().map_or(0, |last| last.log_posterior.len()) < self.successes()
        {
            let tested = fit.as_deref().filter(|_| self.state.is_witness);
            let error =
                tested.map(|fit| PredictionError::new(&self.problem, fit, &self.training()));
            self.state.prediction_errors.extend(error.transpose()?);
            fit = Some(surrogate.fit(
                &Training { previous: fit.as_deref(), ..self.training() },
                seed.task("fit"),
            )?);
            let State { log_posterior, noise, fittings, .. } = &mut self.state;
            fittings.push(Fitting { log_posterior: log_posterior.clone(), noise: *noise, step });
        }
        let Some(fit) = fit else { return Ok(()) };
        if !self.problem.hyperparameters.is_empty() {
            self.problem =
                hyperparameters::estimate(&self.problem, fit.as_ref(), &self.training())?;
            self.state.log_posterior = self.heights_in(&self.problem);
            let mut errors = std::mem::take(&mut self.state.prediction_errors);
            PredictionError::measure_anew(&mut errors, &self.problem, &self.training());
            self.state.prediction_errors = errors;
        }
        let training = self.training();
        let assessment = Assessment::new(
            &Evidence {
                problem: &self.problem,
                training,
                fit: fit.as_ref(),
                failures,
                prediction_errors: &self.state.prediction_errors,
                milestones: &self.state.milestones,
                seed,
            },
            criteria,
        )?;
        self.fitted = Some((fit, assessment));
        Ok(())
    }
}
