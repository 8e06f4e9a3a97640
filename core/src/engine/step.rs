//! What an acquisition sees at one step, and the search for its highest score.

use std::cell::RefCell;

use frfit_numerics::simd::LANES;
use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, ArrayViewMut3, Axis};
use rayon::prelude::*;

use super::search;
use crate::problem::lowest_if_nan;
use crate::{
    Acquisition, Assessment, Draws, Fit, MethodError, Objective, Optimizer, Physical, Points,
    Problem, Seed, Training,
};

/// Responses per tile: real and imaginary parts together fill a fraction of the second-level cache.
const TILE_VALUES: usize = 1 << 13;

/// The state of a run when the next point is to be chosen.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Step<'a> {
    /// The problem.
    pub problem: &'a Problem,
    /// The successful solves.
    pub training: Training<'a>,
    /// The surrogate fitted to them.
    pub fit: &'a dyn Fit,
    /// The pipeline's optimizer.
    pub optimizer: &'a dyn Optimizer,
    /// What the surrogate says of the peaks.
    pub assessment: &'a Assessment,
    /// The points that are being solved.
    pub pending: &'a [Physical],
    /// This step's seed.
    pub seed: Seed,
}

impl Step<'_> {
    /// The scaled coordinates of the solves, then of the pending points.
    pub(super) fn taken(&self) -> Array2<f64> {
        let space = self.problem.space();
        ndarray::concatenate![
            Axis(0),
            space.scale_rows(self.training.points.physical),
            space.scale_all(self.pending)
        ]
    }

    pub(super) fn propose(&self, acquisition: &dyn Acquisition) -> Result<Physical, MethodError> {
        acquisition.strategy().map_or_else(
            || self.unless_solved(self.maximize(acquisition)?),
            |strategy| strategy.propose(self),
        )
    }

    /// The point where the score of `acquisition` is highest.
    pub fn maximize(&self, acquisition: &dyn Acquisition) -> Result<Physical, MethodError> {
        let draws = acquisition.draws().max(1);
        let functions = self.fit.draw(draws, self.seed.task("draws"))?;
        let best = self.training.log_posterior[self.training.best()];
        let scores = Scores {
            problem: self.problem,
            functions: functions.as_ref(),
            draws,
            best,
            acquisition,
        };
        let optimum =
            search::from_solves(self.optimizer, &scores, &self.training, self.seed.task("search"))?;
        Ok(self.problem.space().to_physical(&optimum.point))
    }
}

/// An acquisition as an objective, computed in tiles of candidates.
struct Scores<'a> {
    problem: &'a Problem,
    functions: &'a dyn Draws,
    draws: usize,
    best: f64,
    acquisition: &'a dyn Acquisition,
}

thread_local! {
    /// Each thread's tile, kept between calls.
    static TILE: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl Scores<'_> {
    fn score_tile(
        &self,
        points: Points<'_>,
        log_priors: &[f64],
        scores: &mut [f64],
        tile: &mut Vec<f64>,
    ) -> Result<(), MethodError> {
        const SIZED: &str = "the tile was sized for these shapes";
        let observations = self.problem.measurements().values().len();
        let (shape, cases) =
            ((observations, points.count(), self.draws), points.count() * self.draws);
        if tile.len() < (2 * observations + 1) * cases + LANES {
            tile.resize((2 * observations + 1) * cases + LANES, 0.0);
        }
        // Loads that straddle cache lines take twice as long.
        let start = tile.as_ptr().align_offset(LANES * size_of::<f64>()).min(LANES);
        let (gains, responses) = tile[start..].split_at_mut(cases);
        let (real, imag) = responses.split_at_mut(observations * cases);
        self.functions.evaluate(
            points,
            ArrayViewMut3::from_shape(shape, real).expect(SIZED),
            ArrayViewMut3::from_shape(shape, imag).expect(SIZED),
        )?;
        self.problem.log_likelihoods(
            ArrayViewMut2::from_shape((observations, cases), real).expect(SIZED),
            ArrayViewMut2::from_shape((observations, cases), imag).expect(SIZED),
            gains,
        );
        for (gains, log_prior) in gains.chunks_exact_mut(self.draws).zip(log_priors) {
            let offset = log_prior - self.best;
            gains.iter_mut().for_each(|gain| *gain = lowest_if_nan(*gain + offset));
        }
        let gains = ArrayViewMut2::from_shape((points.count(), self.draws), gains).expect(SIZED);
        self.acquisition.score(gains, scores.into());
        scores.iter_mut().for_each(|score| *score = lowest_if_nan(*score));
        Ok(())
    }
}

impl Objective for Scores<'_> {
    fn evaluate(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError> {
        let space = self.problem.space();
        let points = space.points_at_standard(points.to_owned());
        let log_priors = space.log_density(points.view()).to_vec();
        let observations = self.problem.measurements().values().len();
        let size = TILE_VALUES.div_ceil(observations * self.draws);
        // A multiple of four points keeps the rows of an even number of draws aligned.
        let size = if size > 2 { size.next_multiple_of(4) } else { size };
        let mut scores = vec![0.0; log_priors.len()];
        scores.par_chunks_mut(size).enumerate().try_for_each(|(index, scores)| {
            let rows = index * size..index * size + scores.len();
            // Taken, not borrowed: a surrogate that uses rayon may run another tile on this thread.
            let mut tile = TILE.take();
            let done = self.score_tile(
                points.view().rows(rows.clone()),
                &log_priors[rows],
                scores,
                &mut tile,
            );
            TILE.set(tile);
            done
        })?;
        Ok(scores.into())
    }
}
