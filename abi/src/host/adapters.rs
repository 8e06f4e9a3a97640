//! A loaded model, acquisition, optimizer or error model, as the trait of its kind.

use std::ffi::c_void;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use frfit_core::ndarray::{ArrayViewMut1, ArrayViewMut2, aview_mut1};
use frfit_core::{
    Acquisition, AcquisitionConfig, Complex64, ConfigError, ErrorModel, ErrorModelConfig,
    MethodError, Model, ModelConfig, ModelSetting, Objective, Observation, Optimizer,
    OptimizerConfig, Optimum, Physical, Search, Seed, SolveContext, SolveError,
};

use super::instance::{Instance, Loaded, Setting};
use crate::call::{c_text, inward, matrix, rust_text, slice, slice_mut};
use crate::error_model::Remote;
use crate::raw::{self, Object, Sink};

#[typetag::serde(name = "loaded")]
impl ModelConfig for Loaded {
    fn build(&self, setting: &ModelSetting<'_>) -> Result<Box<dyn Model>, ConfigError> {
        let &ModelSetting { parameters, observations, kind, folder, .. } = setting;
        // SAFETY: only models are listed as models.
        let instance = unsafe {
            self.create(&Setting {
                parameters,
                observations,
                kind: Some(kind),
                folder: Some(folder),
                problem: None,
            })
        }?;
        Ok(Box::new(LoadedModel {
            instance,
            parameters: parameters.len(),
            observations: observations.len(),
        }))
    }
}

struct LoadedModel {
    instance: Instance<raw::Model>,
    parameters: usize,
    observations: usize,
}

impl Model for LoadedModel {
    fn solve(
        &self,
        parameters: &Physical,
        context: &SolveContext<'_>,
    ) -> Result<Vec<Complex64>, SolveError> {
        unsafe extern "C" fn is_cancelled(context: *const c_void) -> i32 {
            // SAFETY: it is the context below, which outlives the solve.
            unsafe { &*context.cast::<SolveContext<'_>>() }.is_cancelled().into()
        }
        assert_eq!(parameters.len(), self.parameters, "there is one value per parameter");
        let folder = c_text(&context.folder.to_string_lossy());
        let (methods, this) = self.instance.target.get();
        let solve = raw::Solve {
            size: size_of::<raw::Solve>(),
            parameters: parameters.as_ptr(),
            folder: folder.as_ptr(),
            context: std::ptr::from_ref(context).cast(),
            is_cancelled: Some(is_cancelled),
        };
        let mut responses = vec![Complex64::from(f64::NAN); self.observations];
        let solved = self.instance.plugin.gate.call(|error| {
            // SAFETY: it writes one complex value per observation.
            Some(unsafe { methods.solve?(this, &solve, responses.as_mut_ptr().cast(), error) })
        });
        solved.map(|()| responses).map_err(|error| SolveError::new(error.message))
    }

    fn files(&self) -> Vec<PathBuf> {
        let (methods, this) = self.instance.target.get();
        // SAFETY: it returns C strings until it returns null.
        let file = |index| unsafe {
            Some(methods.file?(this, index))
                .filter(|path| !path.is_null())
                .map(|path| rust_text(path).into())
        };
        self.instance
            .plugin
            .gate
            .enter(|| (0..).map_while(file).chain([self.instance.plugin.file.clone()]).collect())
    }
}

#[typetag::serde(name = "loaded")]
impl ErrorModelConfig for Loaded {
    fn build(&self, observations: &[Observation]) -> Result<Box<dyn ErrorModel>, ConfigError> {
        // SAFETY: only error models are listed as error models.
        let instance = unsafe { self.create(&Setting { observations, ..Setting::default() }) }?;
        Ok(Box::new(Remote {
            gate: self.plugin.gate.clone(),
            target: instance.target,
            observations: observations.len(),
            _keeper: instance,
        }))
    }
}

#[typetag::serde(name = "loaded")]
impl AcquisitionConfig for Loaded {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        // SAFETY: only acquisitions are listed as acquisitions.
        let instance: Instance<raw::Acquisition> = unsafe { self.create(&Setting::default()) }?;
        let (methods, this) = instance.target.get();
        // SAFETY: it is that object's function.
        let draws =
            self.plugin.gate.enter(|| methods.draws.map_or(0, |draws| unsafe { draws(this) }));
        if draws == 0 {
            return Err(ConfigError::new(format!("{} asks for no draws", self.plugin.gate.name)));
        }
        Ok(Box::new(LoadedAcquisition { instance, draws }))
    }
}

struct LoadedAcquisition {
    instance: Instance<raw::Acquisition>,
    draws: usize,
}

impl Acquisition for LoadedAcquisition {
    fn draws(&self) -> usize {
        self.draws
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, scores: ArrayViewMut1<'_, f64>) {
        let (count, (methods, this)) = (scores.len(), self.instance.target.get());
        assert_eq!(gains.dim(), (count, self.draws), "there is a gain per candidate and draw");
        let [gains, scores] = [gains.into_slice(), scores.into_slice()]
            .map(|part| part.expect("both are contiguous").as_mut_ptr());
        // SAFETY: both arrays have the size that the header states.
        let scored = self
            .instance
            .plugin
            .gate
            .call(|error| Some(unsafe { methods.score?(this, count, gains, scores, error) }));
        scored.unwrap_or_else(|error| error.raise());
    }
}

#[typetag::serde(name = "loaded")]
impl OptimizerConfig for Loaded {
    fn build(&self) -> Result<Box<dyn Optimizer>, ConfigError> {
        // SAFETY: only optimizers are listed as optimizers.
        Ok(Box::new(unsafe { self.create::<raw::Optimizer>(&Setting::default()) }?))
    }
}

/// The context of an `frfit_search`.
struct Searching<'a> {
    objective: &'a dyn Objective,
    dimension: usize,
    reported: Mutex<Vec<Optimum>>,
}

unsafe extern "C" fn evaluate(
    context: Object,
    count: usize,
    points: *const f64,
    values: *mut f64,
    error: Sink,
) -> i32 {
    // SAFETY: the context is that of `maximize`; the header gives the sizes.
    unsafe {
        inward(error, || {
            let searching = &*context.cast::<Searching<'_>>();
            aview_mut1(slice_mut(values, count)).assign(
                &searching.objective.evaluate(matrix(points, (count, searching.dimension)))?,
            );
            Ok(())
        })
    }
}

unsafe extern "C" fn climb(
    context: Object,
    point: *mut f64,
    bounds: *const f64,
    value: *mut f64,
    error: Sink,
) -> i32 {
    // SAFETY: as above.
    unsafe {
        inward(error, || {
            let Searching { objective, dimension, .. } = &*context.cast::<Searching<'_>>();
            let bounds: Vec<(f64, f64)> = slice(bounds.cast::<[f64; 2]>(), *dimension)
                .iter()
                .map(|&pair| pair.into())
                .collect();
            let optimum = objective.climb(&slice(point, *dimension).to_vec().into(), &bounds)?;
            slice_mut(point, *dimension).copy_from_slice(&optimum.point);
            *value = optimum.value;
            Ok(())
        })
    }
}

unsafe extern "C" fn report(context: Object, point: *const f64, value: f64) {
    // SAFETY: as above.
    let (searching, point) = unsafe {
        let searching = &*context.cast::<Searching<'_>>();
        (searching, slice(point, searching.dimension).to_vec())
    };
    searching
        .reported
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .push(Optimum::new(point.into(), value));
}

impl Optimizer for Instance<raw::Optimizer> {
    fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
    ) -> Result<Optimum, MethodError> {
        let searching =
            Searching { objective, dimension: search.bounds.len(), reported: Mutex::default() };
        let (bounds, starts): (Vec<[f64; 2]>, _) = (
            search.bounds.iter().map(|&pair| pair.into()).collect(),
            search.starts.as_standard_layout(),
        );
        assert!(
            starts.is_empty() || starts.ncols() == bounds.len(),
            "starts have a column per coordinate"
        );
        let request = raw::Search {
            size: size_of::<raw::Search>(),
            dimension: bounds.len(),
            bounds: bounds.as_ptr().cast(),
            start_count: starts.nrows(),
            starts: starts.as_ptr(),
            context: (&raw const searching).cast_mut().cast(),
            evaluate: Some(evaluate),
            climb: Some(climb),
            report: Some(report),
        };
        let (methods, this) = self.target.get();
        self.plugin.gate.call(|error| {
            // SAFETY: all that the request points to outlives the call.
            Some(unsafe { methods.maximize?(this, &request, seed.value(), error) })
        })?;
        let mut reported =
            searching.reported.into_inner().unwrap_or_else(PoisonError::into_inner).into_iter();
        let mut best = reported.next().ok_or_else(|| {
            MethodError::new(format!("{} reported no point", self.plugin.gate.name))
        })?;
        best.others = reported.map(|other| other.point).collect();
        Ok(best)
    }
}
