//! Independent errors in the place of modal ones, with the reason.

use std::sync::Arc;

use frfit_core::ndarray::ArrayViewMut2;
use frfit_core::{Complex64, ErrorModel, Seed};

pub(super) struct OnLines {
    model: Arc<dyn ErrorModel>,
    notice: Arc<str>,
}

impl OnLines {
    pub(super) fn boxed(model: Arc<dyn ErrorModel>, cause: &str) -> Box<dyn ErrorModel> {
        let notice = format!(
            "Modes cannot be compared, as {cause}. The frequency lines are compared instead, with \
             independent errors (`iid`), so the intervals hold only if the model is right."
        );
        Box::new(Self { model, notice: notice.into() })
    }
}

impl ErrorModel for OnLines {
    fn whiten(&self, amplitude: ArrayViewMut2<'_, f64>, phase: ArrayViewMut2<'_, f64>) {
        self.model.whiten(amplitude, phase);
    }

    fn log_normaliser(&self) -> f64 {
        self.model.log_normaliser()
    }

    fn sample(&self, seed: Seed) -> Vec<Complex64> {
        self.model.sample(seed)
    }

    fn deviations(&self) -> Option<[f64; 2]> {
        self.model.deviations()
    }

    fn unknowns(&self) -> Vec<(String, f64)> {
        self.model.unknowns()
    }

    fn with_unknowns(&self, coordinates: &[f64]) -> Option<Box<dyn ErrorModel>> {
        let model = self.model.with_unknowns(coordinates)?.into();
        Some(Box::new(Self { model, notice: self.notice.clone() }))
    }

    fn fallback(&self) -> Option<&str> {
        Some(&self.notice)
    }
}
