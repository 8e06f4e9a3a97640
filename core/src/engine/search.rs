//! One search for the MAP, from an initial design to a settled peak. A run makes another only if
//! that peak does not fit the data.

use ndarray::{Array2, ArrayView1, Axis, aview1};
use num_complex::Complex64;

use super::assess::{Assessment, Criteria, Evidence, PredictionError, solver_noise};
use super::propose::FailureRegions;
use crate::misfit::Agreement;
use crate::optimize::hyperparameters;
use crate::problem::Outputs;
use crate::{
    Blend, Fit, MethodError, Modes, Physical, Points, Problem, Seed, Solve, Surrogate, Training,
};

/// A design is given up after this many times its size, and what has worked is fitted.
const DESIGN_TRIES: usize = 4;

pub(super) struct LocalSearch {
    /// With the error model's unknowns as this search estimates them.
    pub(super) problem: Problem,
    /// In standard normal space.
    pub(super) design: Array2<f64>,
    /// The solves told before it began.
    first: usize,
    fitted_rows: usize,
    standard: Array2<f64>,
    physical: Array2<f64>,
    responses: Array2<Complex64>,
    /// Empty unless the problem compares modes.
    modes: Vec<Modes>,
    log_posterior: Vec<f64>,
    /// The relative noise of the solver.
    noise: f64,
    prediction_errors: Vec<PredictionError>,
    pub(super) fitted: Option<(Box<dyn Fit>, Assessment)>,
}

impl LocalSearch {
    pub(super) fn new(problem: &Problem, design: Array2<f64>, first: usize) -> Self {
        Self {
            problem: problem.clone(),
            first,
            fitted_rows: 0,
            standard: Array2::zeros((0, design.ncols())),
            physical: Array2::zeros((0, design.ncols())),
            responses: Array2::zeros((0, problem.measurements().values().len())),
            modes: Vec::new(),
            log_posterior: Vec::new(),
            noise: 0.0,
            prediction_errors: Vec::new(),
            fitted: None,
            design,
        }
    }

    pub(super) fn push(&mut self, point: &Physical, responses: &[Complex64]) {
        let problem = &self.problem;
        const CHECKED: &str = "lengths are checked when a solve is told";
        self.standard
            .push_row(ArrayView1::from(&*problem.space().to_standard(point)))
            .expect(CHECKED);
        self.physical.push_row(ArrayView1::from(&**point)).expect(CHECKED);
        self.responses.push_row(responses.into()).expect(CHECKED);
        let outputs = problem.outputs(aview1(responses).insert_axis(Axis(0)).into());
        self.log_posterior.push(problem.heights(problem.space().single(point).view(), &outputs)[0]);
        if let Outputs::Modes(modes) = outputs {
            self.modes.extend(modes.into_owned());
        }
        let suspected = self.assessment().map_or(0.0, |assessment| assessment.suspected_noise);
        self.noise =
            solver_noise::rounding_error(problem.measurements(), responses.into()).max(suspected);
    }

    pub(super) fn successes(&self) -> usize {
        self.log_posterior.len()
    }

    /// The highest log-posterior solved; `None` before any success.
    pub(super) fn height(&self) -> Option<f64> {
        self.log_posterior.iter().copied().reduce(f64::max)
    }

    pub(super) fn training(&self) -> Training<'_> {
        let points = Points::new(self.standard.view(), self.physical.view());
        Training {
            noise: self.noise,
            modes: &self.modes,
            ..Training::new(points, self.responses.view(), self.log_posterior.as_slice().into())
        }
    }

    pub(super) fn assessment(&self) -> Option<&Assessment> {
        self.fitted.as_ref().map(|(_, assessment)| assessment)
    }

    /// Whether its design is done with, now that the run has made `spent` solves.
    pub(super) fn is_past_design(&self, spent: usize) -> bool {
        let size = self.design.nrows();
        self.successes() >= size || spent >= self.first + DESIGN_TRIES * size
    }

    /// The first point of the design that is neither solved nor pending, nor near a failure.
    pub(super) fn design_point(
        &self,
        solves: &[Solve],
        pending: &[Physical],
        failures: &FailureRegions<'_>,
    ) -> Option<Physical> {
        let (space, own) = (self.problem.space(), &solves[self.first..]);
        let points: Vec<Physical> = (self.design.rows().into_iter())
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

    /// How well its best solve fits the data, once it has one.
    pub(super) fn agreement(&self) -> Option<Agreement> {
        (self.successes() > 0).then(|| self.problem.agreement(&self.training()))
    }

    /// The log-posterior that `problem` gives each of its solves.
    pub(super) fn heights_in(&self, problem: &Problem) -> Vec<f64> {
        let outputs = self.training().outputs(&Vec::from_iter(0..self.successes()));
        problem.heights(self.training().points, &outputs).to_vec()
    }

    /// After a new success, tests the last fit on it and fits anew; then assesses.
    pub(super) fn update(
        &mut self,
        surrogate: &dyn Surrogate,
        criteria: Criteria<'_>,
        failures: &FailureRegions<'_>,
        seed: Seed,
    ) -> Result<(), MethodError> {
        let (mut fit, previous) = self.fitted.take().unzip();
        if self.fitted_rows < self.successes() {
            self.prediction_errors.extend(
                fit.as_deref()
                    .map(|fit| PredictionError::new(&self.problem, fit, &self.training()))
                    .transpose()?,
            );
            fit = Some(surrogate.fit(
                &Training { previous: fit.as_deref(), ..self.training() },
                seed.task("fit"),
            )?);
            self.fitted_rows = self.successes();
        }
        let Some(fit) = fit else { return Ok(()) };
        if !self.problem.hyperparameters.is_empty() {
            self.problem =
                hyperparameters::estimate(&self.problem, fit.as_ref(), &self.training())?;
            self.log_posterior = self.heights_in(&self.problem);
            self.prediction_errors.iter_mut().for_each(|error| error.measure(&self.problem));
        }
        let training = self.training();
        let previous = previous.as_ref();
        let assessment = Assessment::new(
            &Evidence {
                problem: &self.problem,
                training,
                fit: fit.as_ref(),
                failures,
                prediction_errors: &self.prediction_errors,
                previous,
                seed,
            },
            criteria,
        )?;
        self.fitted = Some((fit, assessment));
        Ok(())
    }
}
