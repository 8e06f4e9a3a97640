//! The fitted surrogate, and its draws.
//!
//! The *remainder* is what the solves have besides the interpolated modes: the modes far beyond the
//! band, damping of another law, and all that the matrices have smoothed away. It has a kernel of its
//! own, as it is far rougher than the matrices.

use std::sync::Arc;

use frfit_core::ndarray::{Array1, Array2, ArrayView2, ArrayViewMut3, Axis, s};
use frfit_core::{Complex64, Draws, Fit, MethodError, Modes, Points, Seed, Training};

use super::changes::Changes;
use super::direct::{Direct, Record};
use super::interpolant::Interpolant;
use super::kriging::{Kriging, Smoother};
use super::synthesis::Lines;
use super::{Memory, Setup};
use crate::kernel::{judges, others};

/// The most noise that the matrices are smoothed for where modes are compared. With none, they follow
/// the errors of identification; with more, they miss the solves by more than the MAP's tolerance.
const NOISE_OF_MODES: f64 = 1e-8;

/// A remainder that seems to have more noise than this has no trend to follow, and an
/// interpolant of it would swing.
const WHITE_REMAINDER: f64 = 1e-3;

/// The observations that choose the remainder's kernel.
const MOST_JUDGES: usize = 2000;

/// All of a fit that does not grow with the lines.
struct Learnt {
    memory: Memory,
    interpolant: Interpolant,
    /// Of the remainder.
    kriging: Kriging,
    smoother: Smoother,
}

pub(super) struct Interpolated {
    setup: Arc<Setup>,
    learnt: Arc<Learnt>,
    lines: Arc<Lines>,
    remainder: Changes,
    direct: Direct,
}

/// Those of the matrices, the remainder and the logarithms, with a row per case.
type Weights = [Array2<f64>; 3];

impl Interpolated {
    pub(super) fn new(setup: &Arc<Setup>, memory: Memory, training: &Training<'_>) -> Self {
        // A solver without noise is followed exactly: where modes are compared by the matrices, and else
        // by the remainder.
        let is_noisy = training.noise > 0.0;
        let of_matrices =
            if is_noisy || training.modes.is_empty() { f64::INFINITY } else { NOISE_OF_MODES };
        let (stations, rows, centre) = (&setup.stations, &memory.rows, memory.centre);
        let inputs =
            setup.problem.space().scale_rows(training.points.physical).select(Axis(0), rows);
        let interpolant =
            Interpolant::new(memory.table(stations), &memory.kernel, inputs.view(), of_matrices);
        let weights = interpolant.smoother.weights(&interpolant.kriging.covariances(inputs.view()));
        let (modes, mut terms) = (interpolant.modes(weights.view()), Vec::new());
        let remainder = Changes::new(rows.len(), centre, |k| {
            let mut excess = Vec::from_iter(training.responses.row(rows[k]).iter().map(|y| -y));
            setup.lines.add(stations, &modes[k], &mut terms, &mut excess);
            excess.into_iter().map(|value| -value).collect()
        });
        let offsets = inputs.select(Axis(0), &others(rows.len(), centre)) - inputs.row(centre);
        let judges = judges(training.responses.ncols(), MOST_JUDGES);
        let gram = remainder.select(&judges).gram(|k| {
            (1.0 - memory.record.weight(judges[k]))
                / training.responses[[rows[centre], judges[k]]].norm()
        });
        let direct = Direct::new(
            &memory.direct_kernel,
            &memory.record,
            memory.solves(training),
            inputs.view(),
        );
        let kriging =
            Kriging::new(&memory.kernel.fitted(offsets.view(), &gram), inputs.view(), centre);
        let smoother = if kriging.noise() > WHITE_REMAINDER {
            kriging.smoother(0.0, f64::INFINITY)
        } else {
            kriging.smoother_within(training.noise, &gram)
        };
        Self {
            setup: setup.clone(),
            lines: setup.lines.clone(),
            remainder: remainder.whitened(&smoother),
            direct,
            learnt: Arc::new(Learnt { memory, interpolant, kriging, smoother }),
        }
    }

    pub(super) fn learnt(&self) -> &Memory {
        &self.learnt.memory
    }

    pub(super) fn interpolant(&self) -> &Interpolant {
        &self.learnt.interpolant
    }

    /// Adds to `record` how its two predictions do on the solve `row`, which it has not seen.
    pub(super) fn test(&self, record: &mut Record, training: &Training<'_>, row: usize) {
        if training.modes.is_empty() {
            let inputs = self.inputs(training.points.rows(row..row + 1));
            let by_modes = self.by_modes(&self.weights(inputs.view()));
            let both = [by_modes.row(0), training.responses.row(row)];
            self.direct.test(record, self.learnt().solves(training), inputs.row(0), both);
        }
    }

    fn inputs(&self, points: Points<'_>) -> Array2<f64> {
        self.setup.problem.space().scale_rows(points.physical)
    }

    fn krigings(&self) -> [(&Kriging, &Smoother); 3] {
        let (Learnt { interpolant, kriging, smoother, .. }, direct) =
            (&*self.learnt, &*self.direct.weighing);
        [
            (&interpolant.kriging, &interpolant.smoother),
            (kriging, smoother),
            (&direct.kriging, &direct.smoother),
        ]
    }

    fn weights(&self, inputs: ArrayView2<'_, f64>) -> Weights {
        self.krigings().map(|(kriging, smoother)| smoother.weights(&kriging.covariances(inputs)))
    }

    fn by_modes(&self, [matrices, remainder, _]: &Weights) -> Array2<Complex64> {
        let (mut responses, mut terms) = (self.remainder.at(remainder.view()), Vec::new());
        for (modes, row) in
            self.interpolant().modes(matrices.view()).iter().zip(responses.rows_mut())
        {
            let row = row.into_slice().expect("responses are row-major");
            self.lines.add(&self.setup.stations, modes, &mut terms, row);
        }
        responses
    }

    /// For cases at these `distances` from the best solve.
    fn responses(&self, weights: &Weights, distances: &Array1<f64>) -> Array2<Complex64> {
        let mut responses = self.by_modes(weights);
        self.direct.blend(weights[2].view(), distances, responses.view_mut());
        responses
    }

    fn modes_at(&self, weights: ArrayView2<'_, f64>) -> Vec<Modes> {
        let all = self.interpolant().modes(weights);
        all.iter().map(|(log_poles, shapes)| self.setup.stations.modes(log_poles, shapes)).collect()
    }
}

impl Fit for Interpolated {
    fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        let inputs = self.inputs(points);
        let distances = self.learnt.kriging.distances(inputs.view());
        Ok(self.responses(&self.weights(inputs.view()), &distances))
    }

    fn modes(&self, points: Points<'_>) -> Result<Vec<Modes>, MethodError> {
        let [(kriging, smoother), ..] = self.krigings();
        Ok(self.modes_at(smoother.weights(&kriging.covariances(self.inputs(points).view())).view()))
    }

    fn draw(&self, count: usize, seed: Seed) -> Result<Box<dyn Draws + '_>, MethodError> {
        let errors = self.interpolant().smoother.errors(count, &mut seed.random());
        Ok(Box::new(Perturbed { fit: self, errors }))
    }

    fn thinned(&self, observations: &[usize]) -> Option<Box<dyn Fit>> {
        Some(Box::new(Self {
            setup: self.setup.clone(),
            learnt: self.learnt.clone(),
            lines: Arc::new(Lines::new(&self.setup.layout, observations.iter().copied())),
            remainder: self.remainder.select(observations),
            direct: self.direct.select(observations),
        }))
    }

    fn memory(&self) -> Option<Vec<u8>> {
        frfit_core::stored::to_bytes(self.learnt())
    }
}

/// The kriging's weights, moved by each draw's fixed multiple of the posterior deviation.
struct Perturbed<'a> {
    fit: &'a Interpolated,
    errors: Array2<f64>,
}

impl Perturbed<'_> {
    /// For each point, a row per draw.
    fn weights(&self, points: Points<'_>) -> Vec<Weights> {
        let inputs = self.fit.inputs(points);
        let both = self.fit.krigings().map(|(kriging, smoother)| {
            let at = kriging.covariances(inputs.view());
            let weights = smoother.weights(&at);
            let deviations = smoother.deviations(&at, &weights);
            (weights, deviations)
        });
        let of_point = |i| {
            both.each_ref().map(|(means, deviations)| &self.errors * deviations[i] + means.row(i))
        };
        (0..points.count()).map(of_point).collect()
    }
}

impl Draws for Perturbed<'_> {
    fn evaluate(
        &self,
        points: Points<'_>,
        mut real: ArrayViewMut3<'_, f64>,
        mut imag: ArrayViewMut3<'_, f64>,
    ) -> Result<(), MethodError> {
        let distances = self.fit.learnt.kriging.distances(self.fit.inputs(points).view());
        for (i, weights) in self.weights(points).iter().enumerate() {
            let distances = Array1::from_elem(self.errors.nrows(), distances[i]);
            let responses = self.fit.responses(weights, &distances);
            real.slice_mut(s![.., i, ..])
                .zip_mut_with(&responses.t(), |out, value| *out = value.re);
            imag.slice_mut(s![.., i, ..])
                .zip_mut_with(&responses.t(), |out, value| *out = value.im);
        }
        Ok(())
    }

    fn modes(&self, points: Points<'_>) -> Result<Vec<Modes>, MethodError> {
        Ok(self
            .weights(points)
            .into_iter()
            .flat_map(|[weights, ..]| self.fit.modes_at(weights.view()))
            .collect())
    }
}
