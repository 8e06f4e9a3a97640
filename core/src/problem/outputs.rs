//! What the likelihood is a function of: the model's FRFs at the measured lines, or its modes.
//!
//! The engine handles both alike, as whitened residuals.

use std::borrow::Cow;
use std::ops::Range;

use ndarray::{Array1, Array2, ArrayView2, Axis, CowArray, Ix2, s};
use num_complex::Complex64;

use super::lowest_if_nan;
use crate::{Fit, MethodError, ModalErrors, Modes, Points, Problem, Training};

/// Those of several cases, in the form that one [`Problem`] compares.
#[derive(Clone, Debug)]
pub(crate) enum Outputs<'a> {
    /// A row per case.
    Lines(CowArray<'a, Complex64, Ix2>),
    Modes(Cow<'a, [Modes]>),
}

impl Outputs<'_> {
    pub(crate) fn count(&self) -> usize {
        match self {
            Self::Lines(responses) => responses.nrows(),
            Self::Modes(modes) => modes.len(),
        }
    }

    /// Some of the cases.
    pub(crate) fn cases(&self, cases: Range<usize>) -> Outputs<'_> {
        match self {
            Self::Lines(responses) => Outputs::Lines(responses.slice(s![cases, ..]).into()),
            Self::Modes(modes) => Outputs::Modes(modes[cases].into()),
        }
    }
}

impl Training<'_> {
    /// Those of the solves `rows`.
    pub(crate) fn outputs(&self, rows: &[usize]) -> Outputs<'static> {
        if self.modes.is_empty() {
            Outputs::Lines(self.responses.select(Axis(0), rows).into())
        } else {
            Outputs::Modes(rows.iter().map(|&row| self.modes[row].clone()).collect())
        }
    }

    pub(crate) fn best_outputs(&self) -> Outputs<'static> {
        self.outputs(&[self.best()])
    }
}

impl Problem {
    pub(crate) fn modal_errors(&self) -> Option<&dyn ModalErrors> {
        self.error_model.modal()
    }

    /// Of solves, a row each.
    pub(crate) fn outputs<'a>(&self, responses: CowArray<'a, Complex64, Ix2>) -> Outputs<'a> {
        match self.modal_errors() {
            Some(errors) => Outputs::Modes(
                responses.rows().into_iter().map(|row| errors.identify(row)).collect(),
            ),
            None => Outputs::Lines(responses),
        }
    }

    /// Of a surrogate's best prediction.
    pub(crate) fn predicted(
        &self,
        fit: &dyn Fit,
        points: Points<'_>,
    ) -> Result<Outputs<'static>, MethodError> {
        let outputs = match self.modal_errors() {
            Some(_) => Outputs::Modes(fit.modes(points)?.into()),
            None => Outputs::Lines(fit.predict(points)?.into()),
        };
        let width = self.measurements.values().len();
        let is_ragged = matches!(&outputs, Outputs::Lines(responses) if responses.ncols() != width);
        if is_ragged || outputs.count() != points.count() {
            return Err(MethodError::new("the surrogate predicted too few or too many values"));
        }
        Ok(outputs)
    }

    /// The whitened residuals, with a column per case.
    pub(crate) fn whitened(&self, outputs: &Outputs<'_>) -> Array2<f64> {
        match outputs {
            Outputs::Lines(responses) => {
                let (mut amplitude, mut phase) = self.residuals(responses.view());
                self.error_model.whiten(amplitude.view_mut(), phase.view_mut());
                ndarray::concatenate![Axis(0), amplitude, phase]
            }
            Outputs::Modes(cases) => {
                let columns: Vec<Vec<f64>> = self.modal_residuals(cases).collect();
                let rows = columns.first().map_or(0, Vec::len);
                Array2::from_shape_fn((rows, columns.len()), |(row, case)| columns[case][row])
            }
        }
    }

    fn modal_residuals<'a>(&'a self, cases: &'a [Modes]) -> impl Iterator<Item = Vec<f64>> + 'a {
        let errors = self.modal_errors().expect("only a modal problem has modes as its outputs");
        cases.iter().map(|modes| errors.residuals(modes))
    }

    /// The mean square of the whitened residuals: about 1 if the error model holds.
    pub(crate) fn misfit_of(&self, outputs: &Outputs<'_>) -> f64 {
        self.whitened(outputs).pow2().mean().unwrap_or(0.0)
    }

    /// The log-likelihood of each case.
    pub(crate) fn likelihoods(&self, outputs: &Outputs<'_>) -> Vec<f64> {
        match outputs {
            Outputs::Lines(responses) => self.line_likelihoods(responses.view()),
            Outputs::Modes(cases) => (self.modal_residuals(cases))
                .map(|residuals| residuals.iter().map(|value| value * value).sum::<f64>())
                .map(|squares| self.error_model.log_normaliser() - 0.5 * squares)
                .collect(),
        }
    }

    fn line_likelihoods(&self, responses: ArrayView2<'_, Complex64>) -> Vec<f64> {
        let (mut real, mut imag) = super::split_transposed(responses);
        let mut likelihoods = vec![0.0; responses.nrows()];
        self.log_likelihoods(real.view_mut(), imag.view_mut(), &mut likelihoods);
        likelihoods
    }

    /// The log-posterior of each case, at its row of `points`.
    pub(crate) fn heights(&self, points: Points<'_>, outputs: &Outputs<'_>) -> Array1<f64> {
        (Array1::from(self.likelihoods(outputs)) + self.space.log_density(points))
            .mapv(lowest_if_nan)
    }
}
