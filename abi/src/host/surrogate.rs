//! A loaded surrogate, its fits and their draws.

use std::sync::Arc;

use frfit_core::ndarray::{Array2, ArrayViewMut3};
use frfit_core::{
    Complex64, ConfigError, Draws, Fit, MethodError, Points, Prior, Problem, Seed, Surrogate,
    SurrogateConfig, Training,
};

use super::instance::{Instance, Loaded, Setting};
use crate::call::Shared;
use crate::error_model::{self, Offered, Offers};
use crate::raw::{self, Object, Sink};

/// What an `frfit_problem` points to.
struct Lent {
    problem: Problem,
    correlation: Vec<f64>,
    priors: Vec<[f64; 4]>,
}

impl Offers for Lent {
    fn offered(&self) -> Offered<'_> {
        Offered {
            model: self.problem.error_model(),
            observations: self.problem.measurements().values().len(),
        }
    }
}

static ERROR_MODEL: raw::ErrorModel = error_model::methods::<Lent>();

/// NaN for a parameter that does not exist, or a prior that panics.
///
/// # Safety
/// `context` must be a [`Lent`].
unsafe fn of_prior(
    context: Object,
    parameter: usize,
    function: impl FnOnce(&dyn Prior) -> f64,
) -> f64 {
    // SAFETY: the caller's promise.
    let prior = unsafe { &*context.cast::<Lent>() }.problem.space().priors().get(parameter);
    prior
        .and_then(|prior| frfit_core::catching(|| function(prior.as_ref())).ok())
        .unwrap_or(f64::NAN)
}

macro_rules! prior_function {
    ($name:ident) => {{
        unsafe extern "C" fn function(context: Object, parameter: usize, value: f64) -> f64 {
            // SAFETY: the context is the one that came with this function.
            unsafe { of_prior(context, parameter, |prior| prior.$name(value)) }
        }
        Some(function)
    }};
}

#[typetag::serde(name = "loaded")]
impl SurrogateConfig for Loaded {
    fn build(&self, problem: &Problem) -> Result<Box<dyn Surrogate>, ConfigError> {
        let (space, measurements) = (problem.space(), problem.measurements());
        let summaries = space.priors().iter().map(|prior| {
            [prior.support().0, prior.support().1, prior.moments().0, prior.moments().1]
        });
        let lent = Arc::new(Lent {
            problem: problem.clone(),
            correlation: space.correlation().iter().copied().collect(),
            priors: summaries.collect(),
        });
        let context: Object = Arc::as_ptr(&lent).cast_mut().cast();
        let table = Arc::new(Shared(raw::Problem {
            size: size_of::<raw::Problem>(),
            measured: lent.problem.measurements().values().as_ptr().cast(),
            correlation: lent.correlation.as_ptr(),
            priors: lent.priors.as_ptr().cast(),
            context,
            to_physical: prior_function!(to_physical),
            to_standard: prior_function!(to_standard),
            log_density: prior_function!(log_density),
            error_model: &ERROR_MODEL,
            error_model_self: context,
        }));
        let parameters = space.names();
        let observations = measurements.observations();
        let kind = Some(measurements.kind());
        // SAFETY: only surrogates are listed as surrogates.
        let instance = unsafe {
            self.create(&Setting {
                parameters,
                observations,
                kind,
                folder: None,
                problem: Some(&table.0),
            })
        }?;
        Ok(Box::new(LoadedSurrogate(Arc::new(Learner { instance, _table: table, lent }))))
    }
}

/// The instance comes first, as it is destroyed before what it was lent.
struct Learner {
    instance: Instance<raw::Surrogate>,
    _table: Arc<Shared<raw::Problem>>,
    lent: Arc<Lent>,
}

impl Learner {
    fn observations(&self) -> usize {
        self.lent.offered().observations
    }

    /// Calls the plugin with `points` in the header's layout.
    fn call_at(
        &self,
        points: Points<'_>,
        invoke: impl FnOnce(raw::Surrogate, raw::Points, Sink) -> Option<i32>,
    ) -> Result<(), MethodError> {
        let shape = (points.count(), self.lent.priors.len());
        assert!(
            points.standard.dim() == shape && points.physical.dim() == shape,
            "points have a column per parameter"
        );
        let standard = points.standard.as_standard_layout();
        let physical = points.physical.as_standard_layout();
        let points = raw::Points {
            count: shape.0,
            standard: standard.as_ptr(),
            physical: physical.as_ptr(),
        };
        self.instance.plugin.gate.call(|error| invoke(self.instance.target.get().0, points, error))
    }
}

struct LoadedSurrogate(Arc<Learner>);

impl Surrogate for LoadedSurrogate {
    fn fit(&self, training: &Training<'_>, seed: Seed) -> Result<Box<dyn Fit>, MethodError> {
        let responses = training.responses.as_standard_layout();
        let heights = training.log_posterior.as_standard_layout();
        assert!(
            responses.dim() == (training.points.count(), self.0.observations())
                && heights.len() == responses.nrows(),
            "there is a row per point"
        );
        let previous =
            training.previous_as::<LoadedFit>().filter(|fit| Arc::ptr_eq(&fit.learner, &self.0));
        let mut object = std::ptr::null_mut();
        self.0.call_at(training.points, |methods, points, error| {
            let training = raw::Training {
                size: size_of::<raw::Training>(),
                points,
                responses: responses.as_ptr().cast(),
                log_posterior: heights.as_ptr(),
                noise: training.noise,
                previous: previous.map_or(std::ptr::null_mut(), |fit| fit.object.get()),
            };
            // SAFETY: the arrays have the sizes that the header states, and outlive the call.
            Some(unsafe {
                methods.fit?(
                    self.0.instance.target.get().1,
                    &training,
                    seed.value(),
                    &mut object,
                    error,
                )
            })
        })?;
        Ok(Box::new(LoadedFit { learner: self.0.clone(), object: Shared(object) }))
    }

    fn initial_points(&self, dimension: usize) -> usize {
        let (methods, this) = self.0.instance.target.get();
        // SAFETY: it is that object's function.
        let asked = self
            .0
            .instance
            .plugin
            .gate
            .enter(|| methods.initial_points.map(|points| unsafe { points(this) }));
        asked.filter(|&points| points > 0).unwrap_or(dimension + 1)
    }
}

struct LoadedFit {
    learner: Arc<Learner>,
    object: Shared<Object>,
}

impl Fit for LoadedFit {
    fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        let mut responses = Array2::from_elem(
            (points.count(), self.learner.observations()),
            Complex64::from(f64::NAN),
        );
        self.learner.call_at(points, |methods, points, error| {
            // SAFETY: it writes one complex value per point and observation.
            Some(unsafe {
                methods.predict?(self.object.get(), &points, responses.as_mut_ptr().cast(), error)
            })
        })?;
        Ok(responses)
    }

    fn draw(&self, count: usize, seed: Seed) -> Result<Box<dyn Draws + '_>, MethodError> {
        let (instance, mut object) = (&self.learner.instance, std::ptr::null_mut());
        instance.plugin.gate.call(|error| {
            // SAFETY: the fit is alive, and the draws borrow it.
            Some(unsafe {
                instance.target.get().0.draw?(
                    self.object.get(),
                    count,
                    seed.value(),
                    &mut object,
                    error,
                )
            })
        })?;
        Ok(Box::new(LoadedDraws { fit: self, object: Shared(object), count }))
    }
}

impl Drop for LoadedFit {
    fn drop(&mut self) {
        let instance = &self.learner.instance;
        instance.plugin.gate.enter(|| {
            // SAFETY: `fit` made the object, and nothing uses it after this.
            instance.target.get().0.free_fit.map(|free| unsafe { free(self.object.get()) })
        });
    }
}

struct LoadedDraws<'a> {
    fit: &'a LoadedFit,
    object: Shared<Object>,
    count: usize,
}

impl Draws for LoadedDraws<'_> {
    fn evaluate(
        &self,
        points: Points<'_>,
        real: ArrayViewMut3<'_, f64>,
        imag: ArrayViewMut3<'_, f64>,
    ) -> Result<(), MethodError> {
        let shape = (self.fit.learner.observations(), points.count(), self.count);
        assert!(
            real.dim() == shape && imag.dim() == shape,
            "there is a value per observation, point and draw"
        );
        let [real, imag] = [real.into_slice(), imag.into_slice()]
            .map(|part| part.expect("both are contiguous").as_mut_ptr());
        self.fit.learner.call_at(points, |methods, points, error| {
            // SAFETY: both arrays have the size that the header states.
            Some(unsafe { methods.evaluate?(self.object.get(), &points, real, imag, error) })
        })
    }
}

impl Drop for LoadedDraws<'_> {
    fn drop(&mut self) {
        let instance = &self.fit.learner.instance;
        instance.plugin.gate.enter(|| {
            // SAFETY: `draw` made the object, and nothing uses it after this.
            instance.target.get().0.free_draws.map(|free| unsafe { free(self.object.get()) })
        });
    }
}
