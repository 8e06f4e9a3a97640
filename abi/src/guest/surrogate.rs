//! A Rust surrogate behind the header's functions.

use frfit_core::ndarray::ArrayViewMut3;
use frfit_core::{
    Complex64, ConfigError, Draws, Fit, Points, Seed, Surrogate, SurrogateConfig, Training,
};

use super::{Exported, Setup, destroy, problem};
use crate::call::{inward, matrix, matrix_mut, slice, slice_mut};
use crate::raw::{self, Object, Sink};

#[derive(Clone, Copy)]
struct Sizes {
    parameters: usize,
    observations: usize,
}

impl Sizes {
    /// # Safety
    /// `points` must be as the header describes them, and outlive the result.
    unsafe fn points<'a>(self, points: raw::Points) -> Points<'a> {
        let shape = (points.count, self.parameters);
        // SAFETY: the caller's promise.
        unsafe { Points::new(matrix(points.standard, shape), matrix(points.physical, shape)) }
    }
}

pub(super) struct ExportedSurrogate {
    surrogate: Box<dyn Surrogate>,
    sizes: Sizes,
    initial_points: usize,
}

struct ExportedFit(Box<dyn Fit>, Sizes);

/// Borrows its fit, which the header keeps alive for longer.
struct ExportedDraws(Box<dyn Draws>, Sizes, usize);

impl Exported for ExportedSurrogate {
    type Methods = raw::Surrogate;
    const METHODS: &'static raw::Surrogate = &raw::Surrogate {
        size: size_of::<raw::Surrogate>(),
        fit: Some(fit),
        predict: Some(predict),
        draw: Some(draw),
        evaluate: Some(evaluate),
        free_draws: Some(destroy::<ExportedDraws>),
        free_fit: Some(destroy::<ExportedFit>),
        initial_points: Some(initial_points),
    };

    fn build(setup: &Setup) -> Result<Self, ConfigError> {
        let surrogate = setup.config::<dyn SurrogateConfig>()?.build(&problem::rebuild(setup)?)?;
        let sizes =
            Sizes { parameters: setup.parameters.len(), observations: setup.observations.len() };
        Ok(Self { initial_points: surrogate.initial_points(sizes.parameters), surrogate, sizes })
    }
}

unsafe extern "C" fn fit(
    this: Object,
    given: *const raw::Training,
    seed: u64,
    fitted: *mut Object,
    error: Sink,
) -> i32 {
    // SAFETY: `this` comes from `create`, and `previous` from this function; the header gives the
    // sizes.
    unsafe {
        inward(error, || {
            let ExportedSurrogate { surrogate, sizes, .. } = &*this.cast();
            let given = raw::read_sized(given);
            let responses = matrix(
                given.responses.cast::<Complex64>(),
                (given.points.count, sizes.observations),
            );
            let mut training = Training::new(
                sizes.points(given.points),
                responses,
                slice(given.log_posterior, given.points.count).into(),
            );
            (training.noise, training.previous) = (
                given.noise,
                given.previous.cast::<ExportedFit>().as_ref().map(|fit| fit.0.as_ref()),
            );
            *fitted = Box::into_raw(Box::new(ExportedFit(
                surrogate.fit(&training, Seed::new(seed))?,
                *sizes,
            )))
            .cast();
            Ok(())
        })
    }
}

unsafe extern "C" fn predict(
    fitted: Object,
    points: *const raw::Points,
    responses: *mut f64,
    error: Sink,
) -> i32 {
    // SAFETY: `fitted` comes from `fit`; the header gives the sizes.
    unsafe {
        inward(error, || {
            let ExportedFit(fit, sizes) = &*fitted.cast();
            matrix_mut(responses.cast::<Complex64>(), ((*points).count, sizes.observations))
                .assign(&fit.predict(sizes.points(*points))?);
            Ok(())
        })
    }
}

unsafe extern "C" fn draw(
    fitted: Object,
    count: usize,
    seed: u64,
    drawn: *mut Object,
    error: Sink,
) -> i32 {
    // SAFETY: `fitted` comes from `fit`, and the header has it outlive the draws.
    unsafe {
        inward(error, || {
            let ExportedFit(fit, sizes) = &*fitted.cast();
            *drawn = Box::into_raw(Box::new(ExportedDraws(
                fit.draw(count, Seed::new(seed))?,
                *sizes,
                count,
            )))
            .cast();
            Ok(())
        })
    }
}

unsafe extern "C" fn evaluate(
    drawn: Object,
    points: *const raw::Points,
    real: *mut f64,
    imag: *mut f64,
    error: Sink,
) -> i32 {
    // SAFETY: `drawn` comes from `draw`; the header gives the sizes.
    unsafe {
        inward(error, || {
            let ExportedDraws(draws, sizes, count) = &*drawn.cast();
            let shape = [sizes.observations, (*points).count, *count];
            let [real, imag] = [real, imag].map(|part| {
                ArrayViewMut3::from_shape(shape, slice_mut(part, shape.iter().product()))
                    .expect("the length is the shape's")
            });
            Ok(draws.evaluate(sizes.points(*points), real, imag)?)
        })
    }
}

unsafe extern "C" fn initial_points(this: Object) -> usize {
    // SAFETY: `this` comes from `create`.
    unsafe { &*this.cast::<ExportedSurrogate>() }.initial_points
}
