//! A Rust model, error model, acquisition or optimizer behind the header's functions.

use std::ffi::CString;
use std::path::PathBuf;

use frfit_core::ndarray::{Array1, ArrayView2};
use frfit_core::{
    Acquisition, AcquisitionConfig, ConfigError, ErrorModel, ErrorModelConfig, MethodError, Model,
    ModelConfig, ModelSetting, Objective, Optimizer, OptimizerConfig, Optimum, Search, Seed,
    SolveContext, Standard,
};

use super::{Exported, Setup};
use crate::call::{
    Shared, c_text, inward, matrix, matrix_mut, outward, rust_text, slice, slice_mut,
};
use crate::error_model::{self, Offered, Offers};
use crate::raw::{self, Object, Sink, Text};

pub(super) struct ExportedModel {
    model: Box<dyn Model>,
    parameters: usize,
    observations: usize,
    files: Vec<CString>,
}

impl Exported for ExportedModel {
    type Methods = raw::Model;
    const METHODS: &'static raw::Model =
        &raw::Model { size: size_of::<raw::Model>(), solve: Some(solve), file: Some(file) };

    fn build(setup: &Setup) -> Result<Self, ConfigError> {
        let model = setup.config::<dyn ModelConfig>()?.build(&ModelSetting::new(
            &setup.parameters,
            &setup.observations,
            setup.kind,
            &setup.folder,
        ))?;
        let files = model.files().iter().map(|file| c_text(&file.to_string_lossy())).collect();
        Ok(Self {
            model,
            parameters: setup.parameters.len(),
            observations: setup.observations.len(),
            files,
        })
    }
}

unsafe extern "C" fn solve(
    this: Object,
    request: *const raw::Solve,
    responses: *mut f64,
    error: Sink,
) -> i32 {
    // SAFETY: `this` comes from `create`; the header gives the sizes.
    unsafe {
        inward(error, || {
            let this = &*this.cast::<ExportedModel>();
            let request = Shared(raw::read_sized(request));
            let cancelled = || {
                request
                    .get()
                    .is_cancelled
                    .is_some_and(|is_cancelled| is_cancelled(request.get().context) != 0)
            };
            let parameters = slice(request.0.parameters, this.parameters).to_vec();
            let folder = PathBuf::from(rust_text(request.0.folder));
            let solved = this
                .model
                .solve(&parameters.into(), &SolveContext::new(&folder).cancelled_when(&cancelled));
            slice_mut(responses.cast(), this.observations)
                .copy_from_slice(&solved.map_err(|error| MethodError::new(error.message))?);
            Ok(())
        })
    }
}

unsafe extern "C" fn file(this: Object, index: usize) -> Text {
    // SAFETY: `this` comes from `create`.
    unsafe { &*this.cast::<ExportedModel>() }
        .files
        .get(index)
        .map_or(std::ptr::null(), |file| file.as_ptr())
}

pub(super) struct ExportedErrorModel {
    model: Box<dyn ErrorModel>,
    observations: usize,
}

impl Offers for ExportedErrorModel {
    fn offered(&self) -> Offered<'_> {
        Offered { model: self.model.as_ref(), observations: self.observations }
    }
}

impl Exported for ExportedErrorModel {
    type Methods = raw::ErrorModel;
    const METHODS: &'static raw::ErrorModel = &error_model::methods::<Self>();

    fn build(setup: &Setup) -> Result<Self, ConfigError> {
        Ok(Self {
            model: setup.config::<dyn ErrorModelConfig>()?.build(&setup.observations)?,
            observations: setup.observations.len(),
        })
    }
}

pub(super) struct ExportedAcquisition {
    acquisition: Box<dyn Acquisition>,
    draws: usize,
}

impl Exported for ExportedAcquisition {
    type Methods = raw::Acquisition;
    const METHODS: &'static raw::Acquisition = &raw::Acquisition {
        size: size_of::<raw::Acquisition>(),
        draws: Some(draws),
        score: Some(score),
    };

    fn build(setup: &Setup) -> Result<Self, ConfigError> {
        let acquisition = setup.config::<dyn AcquisitionConfig>()?.build()?;
        if acquisition.strategy().is_some() {
            return Err(ConfigError::new(
                "an acquisition with a strategy of its own cannot be loaded",
            )
            .help("link it instead"));
        }
        Ok(Self { draws: acquisition.draws(), acquisition })
    }
}

unsafe extern "C" fn draws(this: Object) -> usize {
    // SAFETY: `this` comes from `create`.
    unsafe { &*this.cast::<ExportedAcquisition>() }.draws
}

unsafe extern "C" fn score(
    this: Object,
    candidates: usize,
    gains: *mut f64,
    scores: *mut f64,
    error: Sink,
) -> i32 {
    // SAFETY: `this` comes from `create`; the header gives the sizes.
    unsafe {
        inward(error, || {
            let this = &*this.cast::<ExportedAcquisition>();
            this.acquisition.score(
                matrix_mut(gains, (candidates, this.draws)),
                slice_mut(scores, candidates).into(),
            );
            Ok(())
        })
    }
}

pub(super) struct ExportedOptimizer(Box<dyn Optimizer>);

impl Exported for ExportedOptimizer {
    type Methods = raw::Optimizer;
    const METHODS: &'static raw::Optimizer =
        &raw::Optimizer { size: size_of::<raw::Optimizer>(), maximize: Some(maximize) };

    fn build(setup: &Setup) -> Result<Self, ConfigError> {
        setup.config::<dyn OptimizerConfig>()?.build().map(Self)
    }
}

impl Objective for Shared<raw::Search> {
    fn evaluate(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError> {
        let (search, points, mut values) =
            (self.get(), points.as_standard_layout(), Array1::zeros(points.nrows()));
        assert_eq!(points.ncols(), search.dimension, "points have a column per coordinate");
        outward(|error| {
            // SAFETY: both arrays have the size that the header states.
            Some(unsafe {
                search.evaluate?(
                    search.context,
                    points.nrows(),
                    points.as_ptr(),
                    values.as_mut_ptr(),
                    error,
                )
            })
        })?;
        Ok(values)
    }

    fn climb(&self, start: &Standard, bounds: &[(f64, f64)]) -> Result<Optimum, MethodError> {
        let (search, mut point, mut value) = (self.get(), start.to_vec(), f64::NAN);
        let bounds: Vec<[f64; 2]> = bounds.iter().map(|&pair| pair.into()).collect();
        assert!(
            point.len() == search.dimension && bounds.len() == search.dimension,
            "both have an entry per coordinate"
        );
        outward(|error| {
            // SAFETY: as above.
            Some(unsafe {
                search.climb?(
                    search.context,
                    point.as_mut_ptr(),
                    bounds.as_ptr().cast(),
                    &mut value,
                    error,
                )
            })
        })?;
        Ok(Optimum::new(point.into(), value))
    }
}

unsafe extern "C" fn maximize(
    this: Object,
    request: *const raw::Search,
    seed: u64,
    error: Sink,
) -> i32 {
    // SAFETY: `this` comes from `create`; the header gives the sizes, and each point's is checked.
    unsafe {
        inward(error, || {
            let request = raw::read_sized(request);
            let bounds: Vec<(f64, f64)> =
                slice(request.bounds.cast::<[f64; 2]>(), request.dimension)
                    .iter()
                    .map(|&pair| pair.into())
                    .collect();
            let search = Search::new(
                &bounds,
                matrix(request.starts, (request.start_count, request.dimension)),
            );
            let best = (*this.cast::<ExportedOptimizer>()).0.maximize(
                &Shared(request),
                &search,
                Seed::new(seed),
            )?;
            for (point, value) in std::iter::once((&best.point, best.value))
                .chain(best.others.iter().map(|point| (point, f64::NAN)))
            {
                assert_eq!(point.len(), request.dimension, "a point has one value per coordinate");
                request.report.inspect(|report| report(request.context, point.as_ptr(), value));
            }
            Ok(())
        })
    }
}
