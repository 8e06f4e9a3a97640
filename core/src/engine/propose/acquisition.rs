//! An acquisition as an objective.
//!
//! Candidates are scored in tiles, each on one thread and in that thread's own buffers. A search
//! over many candidates takes a surrogate's rough likelihoods, if it has any. A local search needs
//! the exact ones, as it takes differences.

use std::cell::RefCell;

use frfit_numerics::simd;
use ndarray::{Array1, ArrayView2, ArrayViewMut2, ArrayViewMut3, s};
use rayon::prelude::*;

use crate::problem::{Outputs, lowest_if_nan};
use crate::{Acquisition, Draws, MethodError, Objective, Optimum, Points, Problem, Standard};

/// Responses per tile: few enough for the first-level cache in single precision, and for the second
/// in double.
const TILE_VALUES: usize = 1 << 12;
/// Less work than this is not worth handing to another thread.
const TASK_VALUES: usize = 1 << 14;
/// The fewest points times draws, since a surrogate reads all its weights once per tile.
const TILE_CASES: usize = 32;
/// The kernels take so many points at once.
const TILE_POINTS: usize = 4;
/// With more responses than this per point, memory matters more.
const HUGE_POINT: usize = 1 << 20;
const SIZED: &str = "the tile was sized for these shapes";

pub(super) struct Scores<'a> {
    pub(super) problem: &'a Problem,
    pub(super) functions: &'a dyn Draws,
    pub(super) draws: usize,
    /// The log-posterior of the best solve.
    pub(super) best: f64,
    pub(super) acquisition: &'a dyn Acquisition,
}

#[derive(Clone, Copy, PartialEq)]
enum Precision {
    Rough,
    Exact,
}

#[derive(Default)]
struct Tile {
    physical: Vec<f64>,
    gains: Vec<f64>,
    responses: Vec<f64>,
}

thread_local! {
    /// Kept between calls.
    static TILE: RefCell<Tile> = RefCell::default();
}

impl Scores<'_> {
    fn all(
        &self,
        points: ArrayView2<'_, f64>,
        precision: Precision,
    ) -> Result<Array1<f64>, MethodError> {
        let values = self.problem.measurements().values().len() * self.draws;
        let wanted = TILE_VALUES.div_ceil(values).max(TILE_CASES / self.draws);
        let size = if values > HUGE_POINT { 1 } else { wanted.next_multiple_of(TILE_POINTS) };
        let mut scores = vec![0.0; points.nrows()];
        let tiles = scores.par_chunks_mut(size).with_min_len(TASK_VALUES.div_ceil(size * values));
        tiles.enumerate().try_for_each(|(index, scores)| {
            let points = points.slice(s![index * size..index * size + scores.len(), ..]);
            self.problem.interruption.check()?;
            // Taken, not borrowed: a surrogate that uses rayon may run another tile on this thread.
            let mut tile = TILE.take();
            let done = self.score_tile(points, precision, scores, &mut tile);
            TILE.set(tile);
            done
        })?;
        Ok(scores.into())
    }

    fn score_tile(
        &self,
        standard: ArrayView2<'_, f64>,
        precision: Precision,
        scores: &mut [f64],
        tile: &mut Tile,
    ) -> Result<(), MethodError> {
        let space = self.problem.space();
        let physical = simd::aligned(&mut tile.physical, standard.len());
        let mut physical = ArrayViewMut2::from_shape(standard.dim(), physical).expect(SIZED);
        space.write_physical(standard, physical.view_mut());
        let points = Points::new(standard.view(), physical.view());

        let shape = (scores.len(), self.draws);
        let gains = simd::aligned(&mut tile.gains, shape.0 * shape.1);
        let is_done = precision == Precision::Rough && {
            let gains = ArrayViewMut2::from_shape(shape, gains).expect(SIZED);
            self.functions.rough_likelihoods(self.problem, points, gains)
        };
        if !is_done {
            self.exact_likelihoods(points, gains, &mut tile.responses)?;
        }
        for (gains, log_prior) in
            gains.chunks_exact_mut(self.draws).zip(space.log_densities(points))
        {
            simd::shift(log_prior - self.best, gains);
        }

        let gains = ArrayViewMut2::from_shape(shape, gains).expect(SIZED);
        self.acquisition.score(gains, scores.into());
        scores.iter_mut().for_each(|score| *score = lowest_if_nan(*score));
        Ok(())
    }

    fn exact_likelihoods(
        &self,
        points: Points<'_>,
        out: &mut [f64],
        buffer: &mut Vec<f64>,
    ) -> Result<(), MethodError> {
        if self.problem.modal_errors().is_some() {
            out.copy_from_slice(
                &self.problem.likelihoods(&Outputs::Modes(self.functions.modes(points)?.into())),
            );
            return Ok(());
        }
        let observations = self.problem.measurements().values().len();
        let values = observations * out.len();
        let (real, imag) = simd::aligned(buffer, 2 * values).split_at_mut(values);
        let shape = (observations, points.count(), self.draws);
        self.functions.evaluate(
            points,
            ArrayViewMut3::from_shape(shape, real).expect(SIZED),
            ArrayViewMut3::from_shape(shape, imag).expect(SIZED),
        )?;
        self.problem.log_likelihoods(
            ArrayViewMut2::from_shape((observations, out.len()), real).expect(SIZED),
            ArrayViewMut2::from_shape((observations, out.len()), imag).expect(SIZED),
            out,
        );
        Ok(())
    }
}

impl Objective for Scores<'_> {
    fn evaluate(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError> {
        self.all(points, Precision::Rough)
    }

    fn climb(&self, start: &Standard, bounds: &[(f64, f64)]) -> Result<Optimum, MethodError> {
        crate::optimize::lbfgs::maximize(
            &|points| self.all(points, Precision::Exact),
            start,
            bounds,
        )
    }
}
