//! The posterior that a run maximises: h(x) = ln L(x) + ln f(x).
//!
//! f is the prior density of the physical parameters. L is the density of the residuals
//! ln(measured / model), whose real part is the log-amplitude error and whose imaginary part is the
//! phase error, as a principal value; or, if the error model compares modes, of their differences.

mod frf;
mod interruption;
mod label;
pub mod misfit;
mod modes;
mod outputs;
mod scaled;
mod sharpened;
mod space;

use std::sync::Arc;

use frfit_numerics::simd;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};
use num_complex::Complex64;

pub use self::frf::{FrfKind, Measurements, Observation};
pub use self::interruption::Interruption;
pub use self::label::Label;
pub use self::modes::Modes;
pub(crate) use self::outputs::Outputs;
pub(crate) use self::scaled::Scaled;
pub use self::sharpened::Sharpened;
pub(crate) use self::space::STANDARD_LIMIT;
pub use self::space::{ParameterSpace, Physical, PointSet, Points, Standard};
use crate::{ConfigError, ErrorModel, ErrorModelConfig};

/// The standard normal coordinate of an error that counts as wide: one in fifteen is wider.
const WIDE: f64 = 1.5;

/// Parameters, measurements and error model: everything but the model and the method.
#[derive(Clone)]
pub struct Problem {
    space: Arc<ParameterSpace>,
    measurements: Arc<Measurements>,
    pub(crate) error_model: Arc<dyn ErrorModel>,
    /// The standard normal coordinates of its unknowns.
    pub(crate) hyperparameters: Vec<f64>,
    pub(crate) interruption: Interruption,
}

impl Problem {
    /// Joins the three. An error is one of `error_model`.
    pub fn new(
        space: ParameterSpace,
        measurements: Measurements,
        error_model: &dyn ErrorModelConfig,
    ) -> Result<Self, ConfigError> {
        let error_model = error_model.build_for(&measurements)?;
        Ok(Self::with_error_model(space, measurements, error_model))
    }

    /// As [`new`](Self::new), with an error model that is built for these measurements.
    pub fn with_error_model(
        space: ParameterSpace,
        measurements: Measurements,
        error_model: Box<dyn ErrorModel>,
    ) -> Self {
        let error_model = sharpened::allowed_for(error_model, &measurements);
        Self {
            hyperparameters: vec![0.0; error_model.unknowns().len()],
            interruption: Interruption::default(),
            space: space.into(),
            measurements: measurements.into(),
            error_model: error_model.into(),
        }
    }

    /// The parameters and their prior.
    pub fn space(&self) -> &ParameterSpace {
        &self.space
    }

    /// The measurements.
    pub fn measurements(&self) -> &Measurements {
        &self.measurements
    }

    /// The error model.
    pub fn error_model(&self) -> &dyn ErrorModel {
        self.error_model.as_ref()
    }

    /// The log-posterior at `point`, where the model gives `responses`, up to the evidence.
    pub fn log_posterior(&self, point: &Physical, responses: &[Complex64]) -> f64 {
        let responses = ndarray::aview1(responses).insert_axis(Axis(0));
        self.log_posteriors(self.space.single(point).view(), responses)[0]
    }

    /// The log-posterior at each point, given a row of `responses` for each.
    pub fn log_posteriors(
        &self,
        points: Points<'_>,
        responses: ArrayView2<'_, Complex64>,
    ) -> Array1<f64> {
        self.heights(points, &self.outputs(responses.into()))
    }

    /// The log-amplitude and phase residuals of each row of `responses`, as columns.
    pub fn residuals(&self, responses: ArrayView2<'_, Complex64>) -> (Array2<f64>, Array2<f64>) {
        log_residuals(self.measurements.values(), responses)
    }

    /// The whitened residuals of each row of `responses`, as columns: all log-amplitudes, then all
    /// phases; or those of the modes, if the error model compares these.
    pub fn whitened_residuals(&self, responses: ArrayView2<'_, Complex64>) -> Array2<f64> {
        self.whitened(&self.outputs(responses.into()))
    }

    /// The mean square of the whitened residuals of one solve: about 1 if the error model holds.
    pub fn misfit(&self, responses: ndarray::ArrayView1<'_, Complex64>) -> f64 {
        self.misfit_of(&self.outputs(responses.insert_axis(Axis(0)).into()))
    }

    /// The same problem with the unknowns of its error model at these standard normal coordinates.
    pub(crate) fn with_hyperparameters(&self, coordinates: &[f64]) -> Self {
        let mut problem = self.clone();
        if let Some(model) = self.error_model.with_unknowns(coordinates) {
            (problem.error_model, problem.hyperparameters) = (model.into(), coordinates.to_vec());
        }
        problem
    }

    /// The same problem for a run that is interrupted apart from others.
    pub(crate) fn with_own_interruption(self) -> Self {
        Self { interruption: Interruption::default(), ..self }
    }

    /// The same problem with wide modal errors. Its peaks are fewer and broader, and lead to those
    /// of this one, as in graduated non-convexity (Blake and Zisserman, 1987).
    pub(crate) fn tempered(&self) -> Self {
        self.with_hyperparameters(&Vec::from_iter(self.hyperparameters.iter().map(|z| z.max(WIDE))))
    }

    /// The same problem with lines compared in place of modes, because of `cause`.
    pub(crate) fn on_lines(&self, cause: &str) -> Option<Self> {
        let model =
            sharpened::allowed_for(self.modal_errors()?.on_lines(cause), &self.measurements);
        let hyperparameters = vec![0.0; model.unknowns().len()];
        Some(Self { error_model: model.into(), hyperparameters, ..self.clone() })
    }

    /// The log-likelihood of one column of log-amplitude and phase residuals.
    pub(crate) fn likelihood_of_residuals(
        &self,
        (mut amplitude, mut phase): (Array2<f64>, Array2<f64>),
    ) -> f64 {
        self.error_model.whiten(amplitude.view_mut(), phase.view_mut());
        let squares: f64 = amplitude.iter().chain(&phase).map(|value| value * value).sum();
        self.error_model.log_normaliser() - 0.5 * squares
    }

    /// The log-likelihood of each column of responses, which are overwritten.
    pub(crate) fn log_likelihoods(
        &self,
        mut real: ArrayViewMut2<'_, f64>,
        mut imag: ArrayViewMut2<'_, f64>,
        out: &mut [f64],
    ) {
        take_residuals(self.measurements.values(), real.view_mut(), imag.view_mut());
        self.error_model.whiten(real.view_mut(), imag.view_mut());
        out.fill(self.error_model.log_normaliser());
        let [amplitude, phase] = [&real, &imag].map(|part| part.as_slice().expect(ROW_MAJOR));
        simd::subtract_half_squares(out, amplitude, phase);
    }
}

/// The parts of ln(`measured` / response) for each row of `responses`, as columns.
pub(crate) fn log_residuals(
    measured: &[Complex64],
    responses: ArrayView2<'_, Complex64>,
) -> (Array2<f64>, Array2<f64>) {
    let (mut amplitude, mut phase) = split_transposed(responses);
    take_residuals(measured, amplitude.view_mut(), phase.view_mut());
    (amplitude, phase)
}

fn take_residuals(
    measured: &[Complex64],
    mut real: ArrayViewMut2<'_, f64>,
    mut imag: ArrayViewMut2<'_, f64>,
) {
    let cases = real.ncols().max(1);
    let [real, imag] =
        [real.as_slice_mut(), imag.as_slice_mut()].map(|part| part.expect(ROW_MAJOR));
    simd::log_ratios(measured, cases, real, imag);
}

pub(crate) const ROW_MAJOR: &str = "residual arrays are row-major";

/// An objective that cannot be computed is as bad as can be.
pub(crate) fn lowest_if_nan(value: f64) -> f64 {
    if value.is_nan() { f64::NEG_INFINITY } else { value }
}

fn split_transposed(responses: ArrayView2<'_, Complex64>) -> (Array2<f64>, Array2<f64>) {
    let (cases, observations) = responses.dim();
    let responses = responses.as_standard_layout();
    let values = responses.as_slice().expect("the layout is standard");
    let mut real = Vec::with_capacity(values.len());
    let mut imag = Vec::with_capacity(values.len());
    for observation in 0..observations {
        let column = || (0..cases).map(|case| values[case * observations + observation]);
        real.extend(column().map(|value| value.re));
        imag.extend(column().map(|value| value.im));
    }
    let shaped =
        |part| Array2::from_shape_vec((observations, cases), part).expect("all values are there");
    (shaped(real), shaped(imag))
}
