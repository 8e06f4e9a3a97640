//! Interpolates the modes themselves, for an error model that compares modes.
//!
//! Each mode of the best solve is followed through the others by its frequency and shape, so that it
//! stays smooth where modes cross. Its ln frequency, ln damping and residues are then regressed on
//! the solves in which it was found. The residues are taken over their common size, which is
//! regressed apart, as it mostly goes with a power of a mass. With a [`Trend`], only what that
//! leaves unexplained is regressed.

mod coupled;

use std::marker::PhantomData;
use std::sync::Arc;

use frfit_core::ndarray::{Array1, Array2, ArrayView1, ArrayViewMut3, Axis, s};
use frfit_core::{
    Complex64, Draws, Fit, MethodError, Modes, Points, Problem, Seed, Surrogate, Training,
};
use frfit_modal::Grid;
use rayon::prelude::*;

use self::coupled::{Coupled, Tracked};
use super::modes::Layout;
use super::trend::Trend;
use crate::kernel::{self, Regression};
use crate::variables::{Basis, Variables};

/// The regressions of each mode: ln frequency, ln damping and residues.
const PER_MODE: usize = 3;

struct Setup {
    problem: Problem,
    grid: Grid,
    layout: Layout,
}

pub(super) struct ModeLearner<T>(Arc<Setup>, PhantomData<T>);

impl<T> ModeLearner<T> {
    pub(super) fn new(problem: &Problem) -> Self {
        let measurements = problem.measurements();
        let setup = Setup {
            problem: problem.clone(),
            grid: Grid::new(measurements),
            layout: Layout::new(measurements),
        };
        Self(Arc::new(setup), PhantomData)
    }
}

impl Setup {
    fn inputs(&self, points: Points<'_>) -> Array2<f64> {
        self.problem.space().scale_rows(points.physical)
    }

    fn linear_inputs(&self, points: Points<'_>) -> Array2<f64> {
        Variables::new(Basis::Physical, self.problem.space()).at(points)
    }

    /// For each solve, the size of the residues of those modes in the band that every solve has.
    fn sizes(
        &self,
        solves: &[Modes],
        positions: &Array2<Option<usize>>,
        best: usize,
    ) -> Array1<f64> {
        let (lowest, highest) = self.grid.band_hz();
        let is_common = |&mode: &usize| {
            (lowest..=highest).contains(&solves[best].frequency_hz[mode])
                && positions.column(mode).iter().all(Option::is_some)
        };
        let common: Vec<usize> = (0..positions.ncols()).filter(is_common).collect();
        Array1::from_shape_fn(solves.len(), |solve| {
            let own = common.iter().filter_map(|&mode| positions[[solve, mode]]);
            let residues = own.flat_map(|mode| solves[solve].residues.row(mode));
            let size = residues.map(Complex64::norm_sqr).sum::<f64>().sqrt();
            if size.is_normal() { size } else { 1.0 }
        })
    }
}

impl<T: Trend> Surrogate for ModeLearner<T> {
    fn fit(&self, training: &Training<'_>, seed: Seed) -> Result<Box<dyn Fit>, MethodError> {
        let (setup, solves, best) = (&self.0, training.modes, training.best());
        solves.get(best).ok_or_else(|| MethodError::new("the solves have no modes"))?;
        let (inputs, linear_inputs) =
            (setup.inputs(training.points), setup.linear_inputs(training.points));
        let mut positions = frfit_modal::track(inputs.view(), solves, best);
        let (layout, band_hz) = (&setup.layout, setup.grid.band_hz());
        let tracked = Tracked {
            layout,
            band_hz,
            inputs: linear_inputs.view(),
            solves,
            best,
            noise: training.noise,
        };
        let earlier = training.previous_as::<Tracks<T>>().and_then(|fit| fit.coupled.as_ref());
        let coupled = Coupled::learn(&tracked, &mut positions, earlier, seed);
        Ok(self.regress(training, positions, coupled))
    }

    fn restore(
        &self,
        training: &Training<'_>,
        _: Seed,
        memory: &[u8],
    ) -> Result<Box<dyn Fit>, MethodError> {
        let (positions, coupled) = crate::recall(memory)?;
        Ok(self.regress(training, positions, coupled))
    }

    fn too_costly(&self, training: &Training<'_>) -> Option<String> {
        // The engine has found the modes, so only a trend costs time.
        self.0.layout.too_costly(training).filter(|_| T::IS_COSTLY)
    }

    fn predicts_modes(&self) -> bool {
        true
    }
}

impl<T: Trend> ModeLearner<T> {
    fn regress(
        &self,
        training: &Training<'_>,
        positions: Array2<Option<usize>>,
        coupled: Option<Coupled<T>>,
    ) -> Box<dyn Fit> {
        let (setup, solves, best) = (&self.0, training.modes, training.best());
        let (own, inputs) = (&solves[best], setup.inputs(training.points));
        let linear_inputs = setup.linear_inputs(training.points);
        let (sizes, trends) = match &coupled {
            Some(coupled) => (Array1::ones(solves.len()), coupled.predict(linear_inputs.view())),
            None => (setup.sizes(solves, &positions, best), Vec::new()),
        };
        let of_mode = |mode: usize| {
            let (rows, mut values) = tracked_values(solves, positions.column(mode), &sizes);
            let place = coupled
                .as_ref()
                .and_then(|coupled| coupled.tracks.iter().position(|&track| track == mode));
            if let Some(trend) = place.map(|place| &trends[place]) {
                values.column_mut(0).scaled_add(-1.0, &trend.column(0));
                values.slice_mut(s![.., 2..;2]).scaled_add(-1.0, &trend.slice(s![.., 1..]));
            }
            let (inputs, centre) =
                (inputs.select(Axis(0), &rows), rows.partition_point(|&row| row < best));
            [0..1, 1..2, 2..values.ncols()].map(|group| {
                Regression::fit(inputs.view(), values.slice(s![.., group]), centre, f64::INFINITY)
            })
        };
        let log_sizes = sizes.ln().insert_axis(Axis(1));
        let mut regressions =
            vec![Regression::fit(inputs.view(), log_sizes.view(), best, f64::INFINITY)];
        regressions.par_extend((0..own.count()).into_par_iter().flat_map_iter(of_mode));
        let background = (&training.responses.row(best) - setup.grid.synthesize(own)) / sizes[best];
        let channels = own.residues.ncols();
        Box::new(Tracks {
            setup: setup.clone(),
            positions,
            coupled,
            regressions,
            background,
            channels,
        })
    }
}

/// The solves that have a mode at these `positions`, and a row for each: ln frequency, ln damping, and
/// the two parts of each residue over the solve's size.
fn tracked_values(
    solves: &[Modes],
    positions: ArrayView1<'_, Option<usize>>,
    sizes: &Array1<f64>,
) -> (Vec<usize>, Array2<f64>) {
    let (mut rows, mut values) = (Vec::new(), Vec::new());
    for (row, at) in positions.iter().enumerate().filter_map(|(row, at)| Some((row, (*at)?))) {
        let modes = &solves[row];
        rows.push(row);
        values.extend([modes.frequency_hz[at].ln(), modes.damping[at].ln()]);
        values.extend(
            modes.residues.row(at).iter().flat_map(|a| [a.re, a.im]).map(|part| part / sizes[row]),
        );
    }
    let shape = (rows.len(), values.len() / rows.len());
    (rows, Array2::from_shape_vec(shape, values).expect("each solve has every channel"))
}

struct Tracks<T> {
    setup: Arc<Setup>,
    /// Of each mode in each solve.
    positions: Array2<Option<usize>>,
    coupled: Option<Coupled<T>>,
    /// Of ln size, then of each mode.
    regressions: Vec<Regression>,
    /// What the best solve has besides its modes, over its size.
    background: Array1<Complex64>,
    channels: usize,
}

/// The values of each of the regressions, with a row per case.
struct Regressed(Vec<Array2<f64>>);

impl<T: Trend> Tracks<T> {
    /// With the trend, a case per point.
    fn means(&self, points: Points<'_>) -> Regressed {
        let inputs = self.setup.inputs(points);
        let mut means: Vec<_> =
            self.regressions.iter().map(|each| each.predict(inputs.view())).collect();
        if let Some(coupled) = &self.coupled {
            let trends = coupled.predict(self.setup.linear_inputs(points).view());
            for (track, trend) in coupled.tracks.iter().zip(trends) {
                let own = &mut means[1 + PER_MODE * track..];
                own[0] += &trend.slice(s![.., ..1]);
                own[2].slice_mut(s![.., ..;2]).scaled_add(1.0, &trend.slice(s![.., 1..]));
            }
        }
        Regressed(means)
    }

    fn modes_of(&self, values: &Regressed, case: usize) -> Modes {
        let (size, groups) = (values.size(case), values.0[1..].chunks_exact(PER_MODE));
        let each = |k: usize| groups.clone().map(|group| group[k][[case, 0]].exp()).collect();
        let residues = groups.clone().flat_map(|group| kernel::joined(group[2].row(case)));
        let residues = Array2::from_shape_vec(
            (groups.len(), self.channels),
            residues.map(|a| a * size).collect(),
        );
        Modes::new(each(0), each(1), residues.expect("each mode has every channel"))
    }

    fn all_modes(&self, values: &Regressed) -> Vec<Modes> {
        (0..values.cases()).map(|case| self.modes_of(values, case)).collect()
    }

    /// A row per case.
    fn responses(&self, values: &Regressed) -> Array2<Complex64> {
        let mut responses = Array2::zeros((values.cases(), self.background.len()));
        for (case, mut row) in responses.rows_mut().into_iter().enumerate() {
            let of_modes = self.setup.grid.synthesize(&self.modes_of(values, case));
            row.assign(&(of_modes + &self.background * values.size(case)));
        }
        responses
    }
}

impl Regressed {
    fn cases(&self) -> usize {
        self.0[0].nrows()
    }

    fn size(&self, case: usize) -> f64 {
        self.0[0][[case, 0]].exp()
    }
}

impl<T: Trend> Fit for Tracks<T> {
    fn predict(&self, points: Points<'_>) -> Result<Array2<Complex64>, MethodError> {
        Ok(self.responses(&self.means(points)))
    }

    fn modes(&self, points: Points<'_>) -> Result<Vec<Modes>, MethodError> {
        Ok(self.all_modes(&self.means(points)))
    }

    fn memory(&self) -> Option<Vec<u8>> {
        frfit_core::stored::to_bytes(&(&self.positions, &self.coupled))
    }

    fn notes(&self) -> Vec<String> {
        T::FALLBACK.filter(|_| self.coupled.is_none()).map(String::from).into_iter().collect()
    }

    fn draw(&self, count: usize, seed: Seed) -> Result<Box<dyn Draws + '_>, MethodError> {
        let mut random = seed.random();
        let errors = self.regressions.iter().map(|each| each.errors(count, &mut random)).collect();
        Ok(Box::new(Perturbed { fit: self, errors }))
    }
}

/// Each regressed quantity, moved by its draw's fixed multiple of the posterior deviation.
struct Perturbed<'a, T> {
    fit: &'a Tracks<T>,
    /// Of each regression, with a row per draw.
    errors: Vec<Array2<f64>>,
}

impl<T: Trend> Perturbed<'_, T> {
    /// A case for each draw at the first point, then at the second, and so on.
    fn values(&self, points: Points<'_>) -> Regressed {
        let inputs = self.fit.setup.inputs(points);
        let perturbed = |((each, errors), means): ((&Regression, &Array2<f64>), Array2<f64>)| {
            let deviations = each.deviations(inputs.view());
            let (draws, width) = errors.dim();
            Array2::from_shape_fn((points.count() * draws, width), |(case, k)| {
                means[[case / draws, k]] + deviations[case / draws] * errors[[case % draws, k]]
            })
        };
        Regressed(
            self.fit
                .regressions
                .iter()
                .zip(&self.errors)
                .zip(self.fit.means(points).0)
                .map(perturbed)
                .collect(),
        )
    }
}

impl<T: Trend> Draws for Perturbed<'_, T> {
    fn evaluate(
        &self,
        points: Points<'_>,
        mut real: ArrayViewMut3<'_, f64>,
        mut imag: ArrayViewMut3<'_, f64>,
    ) -> Result<(), MethodError> {
        let draws = real.dim().2;
        for ((case, output), value) in self.fit.responses(&self.values(points)).indexed_iter() {
            let at = [output, case / draws, case % draws];
            (real[at], imag[at]) = (value.re, value.im);
        }
        Ok(())
    }

    fn modes(&self, points: Points<'_>) -> Result<Vec<Modes>, MethodError> {
        Ok(self.fit.all_modes(&self.values(points)))
    }
}
