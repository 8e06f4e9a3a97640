//! Rebuilds the [`Problem`] inside a library, with priors and an error model that call back.

use std::fmt;
use std::sync::Arc;

use frfit_core::{Complex64, ConfigError, Measurements, ParameterSpace, Prior, Problem};

use super::Setup;
use crate::call::{Gate, Shared, matrix, slice};
use crate::error_model::Remote;
use crate::raw::{self, Object};

struct RemotePrior {
    table: Shared<raw::Problem>,
    parameter: usize,
    /// Bounds, mean and deviation.
    summary: [f64; 4],
}

impl fmt::Debug for RemotePrior {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "prior {:?}", self.summary)
    }
}

impl RemotePrior {
    fn call(
        &self,
        function: Option<unsafe extern "C" fn(Object, usize, f64) -> f64>,
        value: f64,
    ) -> f64 {
        // SAFETY: the header keeps the context alive as long as the surrogate.
        function.map_or(f64::NAN, |function| unsafe {
            function(self.table.get().context, self.parameter, value)
        })
    }
}

impl Prior for RemotePrior {
    fn to_physical(&self, z: f64) -> f64 {
        self.call(self.table.0.to_physical, z)
    }

    fn to_standard(&self, x: f64) -> f64 {
        self.call(self.table.0.to_standard, x)
    }

    fn log_density(&self, x: f64) -> f64 {
        self.call(self.table.0.log_density, x)
    }

    fn support(&self) -> (f64, f64) {
        (self.summary[0], self.summary[1])
    }

    fn moments(&self) -> (f64, f64) {
        (self.summary[2], self.summary[3])
    }
}

pub(super) fn rebuild(setup: &Setup) -> Result<Problem, ConfigError> {
    let (names, observations) = (&setup.parameters, setup.observations.len());
    // SAFETY: a surrogate's setup has a problem, with arrays of the sizes that the header states.
    let (table, summaries, correlation, measured, methods) = unsafe {
        let table = raw::read_sized(setup.problem);
        let summaries = slice(table.priors.cast::<[f64; 4]>(), names.len());
        let measured = slice(table.measured.cast::<Complex64>(), observations);
        (
            table,
            summaries,
            matrix(table.correlation, (names.len(), names.len())),
            measured,
            raw::read_sized(table.error_model),
        )
    };
    let prior = |parameter: usize| -> Box<dyn Prior> {
        Box::new(RemotePrior { table: Shared(table), parameter, summary: summaries[parameter] })
    };
    let pairs =
        correlation.indexed_iter().filter(|&((i, j), &coefficient)| i < j && coefficient != 0.0);
    let space = ParameterSpace::new(names.iter().zip((0..names.len()).map(prior)))?;
    let space = space.correlated(
        pairs.map(|((i, j), &coefficient)| (names[i].as_str(), names[j].as_str(), coefficient)),
    )?;
    let gate = Arc::new(Gate { name: "the error model".to_owned(), lock: None });
    let error_model = Remote {
        gate,
        target: Shared((methods, table.error_model_self)),
        observations,
        _keeper: (),
    };
    let measurements = Measurements::new(
        setup.kind,
        setup.observations.iter().cloned().zip(measured.iter().copied()),
    )?;
    Ok(Problem::with_error_model(space, measurements, Box::new(error_model)))
}
