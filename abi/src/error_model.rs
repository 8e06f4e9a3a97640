//! Error models cross in both directions: from a library to frfit, and from frfit to a library's
//! surrogate.

use std::sync::Arc;

use frfit_core::ndarray::ArrayViewMut2;
use frfit_core::{Complex64, ErrorModel, Seed};

use crate::call::{Gate, Shared, inward, matrix_mut, slice_mut};
use crate::raw::{self, Object, Sink};

/// An error model on this side.
pub(crate) struct Offered<'a> {
    pub(crate) model: &'a dyn ErrorModel,
    pub(crate) observations: usize,
}

/// What an object has to be for the functions of [`methods`].
pub(crate) trait Offers {
    fn offered(&self) -> Offered<'_>;
}

pub(crate) const fn methods<T: Offers>() -> raw::ErrorModel {
    unsafe extern "C" fn whiten<T: Offers>(
        this: Object,
        cases: usize,
        amplitude: *mut f64,
        phase: *mut f64,
        error: Sink,
    ) -> i32 {
        // SAFETY: `this` is the object that came with these functions; the header gives the sizes.
        unsafe {
            inward(error, || {
                let Offered { model, observations } = (*this.cast::<T>()).offered();
                model.whiten(
                    matrix_mut(amplitude, (observations, cases)),
                    matrix_mut(phase, (observations, cases)),
                );
                Ok(())
            })
        }
    }
    unsafe extern "C" fn log_normaliser<T: Offers>(
        this: Object,
        value: *mut f64,
        error: Sink,
    ) -> i32 {
        // SAFETY: as above.
        unsafe {
            inward(error, || {
                *value = (*this.cast::<T>()).offered().model.log_normaliser();
                Ok(())
            })
        }
    }
    unsafe extern "C" fn sample<T: Offers>(
        this: Object,
        seed: u64,
        residuals: *mut f64,
        error: Sink,
    ) -> i32 {
        // SAFETY: as above; a complex number is laid out as two doubles.
        unsafe {
            inward(error, || {
                let Offered { model, observations } = (*this.cast::<T>()).offered();
                slice_mut(residuals.cast(), observations)
                    .copy_from_slice(&model.sample(Seed::new(seed)));
                Ok(())
            })
        }
    }
    raw::ErrorModel {
        size: size_of::<raw::ErrorModel>(),
        whiten: Some(whiten::<T>),
        log_normaliser: Some(log_normaliser::<T>),
        sample: Some(sample::<T>),
    }
}

/// An error model on the other side. `K` keeps its object alive.
pub(crate) struct Remote<K> {
    pub(crate) gate: Arc<Gate>,
    pub(crate) target: Shared<(raw::ErrorModel, Object)>,
    pub(crate) observations: usize,
    pub(crate) _keeper: K,
}

impl<K> Remote<K> {
    fn call(&self, invoke: impl FnOnce(raw::ErrorModel, Object, Sink) -> Option<i32>) {
        let (methods, this) = self.target.get();
        self.gate.call(|error| invoke(methods, this, error)).unwrap_or_else(|error| error.raise());
    }
}

impl<K: Send + Sync> ErrorModel for Remote<K> {
    fn whiten(&self, amplitude: ArrayViewMut2<'_, f64>, phase: ArrayViewMut2<'_, f64>) {
        let cases = amplitude.ncols();
        assert!(
            amplitude.dim() == (self.observations, cases) && phase.dim() == amplitude.dim(),
            "residuals have a row per observation"
        );
        let [amplitude, phase] = [amplitude.into_slice(), phase.into_slice()]
            .map(|part| part.expect("residuals are row-major").as_mut_ptr());
        self.call(|methods, this, error| {
            // SAFETY: both arrays have the size and the order that the header states.
            Some(unsafe { methods.whiten?(this, cases, amplitude, phase, error) })
        });
    }

    fn log_normaliser(&self) -> f64 {
        let mut value = f64::NAN;
        self.call(|methods, this, error| {
            // SAFETY: it writes one value.
            Some(unsafe { methods.log_normaliser?(this, &mut value, error) })
        });
        value
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        let mut residuals = vec![Complex64::from(f64::NAN); self.observations];
        self.call(|methods, this, error| {
            // SAFETY: it writes one complex value per observation.
            Some(unsafe {
                methods.sample?(this, seed.value(), residuals.as_mut_ptr().cast(), error)
            })
        });
        residuals
    }
}
