//! Drawn expansions at many points: the acquisition's inner loop.

use std::array::from_fn;
use std::cell::RefCell;
use std::sync::OnceLock;

use frfit_core::ndarray::{Array2, ArrayView1, ArrayViewMut2, ArrayViewMut3};
use frfit_core::{Complex64, Draws, ErrorModel, MethodError, Points, Problem};
use frfit_numerics::simd::{self, LANES, LogRatios, Logarithms, RatioTerm};

use super::setup::Setup;

const CONTIGUOUS: &str = "the arrays are contiguous";

/// Reorders coefficients for [`simd::ratios`]. `spread` has a row per product, and the blocks of
/// columns Re P, Im P, Re Q and Im Q, each with a column per draw.
pub(super) fn in_blocks(spread: &Array2<f64>) -> Vec<RatioTerm> {
    let count = spread.ncols() / 4;
    // The last function also fills the spare lanes, which then divide by no zero.
    let term = |first: usize, row: ArrayView1<'_, f64>| {
        RatioTerm(from_fn(|part| from_fn(|lane| row[part * count + (first + lane).min(count - 1)])))
    };
    (0..count)
        .step_by(LANES)
        .flat_map(|first| spread.rows().into_iter().map(move |row| term(first, row)))
        .collect()
}

pub(super) struct Ratios<'a> {
    setup: &'a Setup,
    /// For each observation, as from [`in_blocks`].
    coefficients: Vec<Vec<RatioTerm>>,
    /// The residuals ln(measured·Q/P), by observation and draw.
    rough: OnceLock<LogRatios>,
}

#[derive(Default)]
struct Buffers {
    basis: Vec<f64>,
    residuals: Logarithms,
    widened: Vec<f64>,
}

thread_local! {
    /// Kept between calls.
    static BUFFERS: RefCell<Buffers> = RefCell::default();
}

impl<'a> Ratios<'a> {
    pub(super) fn new(setup: &'a Setup, coefficients: Vec<Vec<RatioTerm>>) -> Self {
        Self { setup, coefficients, rough: OnceLock::new() }
    }

    /// Calls `work` with this thread's buffers, which hold the basis at `points`.
    fn at(&self, points: Points<'_>, work: impl FnOnce(&mut Buffers)) {
        // Taken, not borrowed: an error model that uses rayon may bring another tile to this
        // thread.
        let mut buffers = BUFFERS.take();
        let variable = |row, variable| self.setup.variables.value(points, row, variable);
        self.setup.polynomials.evaluate_into(points.standard.dim(), variable, &mut buffers.basis);
        work(&mut buffers);
        BUFFERS.set(buffers);
    }

    fn residual_functions(&self, measured: &[Complex64], draws: usize) -> LogRatios {
        let size = self.coefficients[0].len() / draws.div_ceil(LANES);
        LogRatios::new(measured.len() * draws, size, |function, term| {
            let (output, draw) = (function / draws, function % draws);
            let RatioTerm(parts) = &self.coefficients[output][draw / LANES * size + term];
            let [a, b, c, d] = parts.each_ref().map(|lanes| lanes[draw % LANES]);
            [Complex64::new(a, b).fdiv(measured[output]), Complex64::new(c, d)]
        })
    }
}

impl Buffers {
    /// Subtracts from `likelihoods` half the squares of the whitened residuals at one point.
    fn subtract_misfits(
        &mut self,
        point: usize,
        observations: usize,
        error_model: &dyn ErrorModel,
        likelihoods: &mut [f64],
    ) {
        if let Some(deviations) = error_model.deviations() {
            let weights = deviations.map(|deviation| -0.5 / (deviation * deviation));
            return self.residuals.add_squares(point, observations, weights, likelihoods);
        }
        let width = likelihoods.len().next_multiple_of(LANES);
        let widened = simd::aligned(&mut self.widened, (2 * observations + 1) * width);
        let (sums, both) = widened.split_at_mut(width);
        let (amplitude, phase) = both.split_at_mut(observations * width);
        self.residuals.widen(point, likelihoods.len(), amplitude, phase);
        error_model.whiten(
            ArrayViewMut2::from_shape((observations, width), amplitude).expect(CONTIGUOUS),
            ArrayViewMut2::from_shape((observations, width), phase).expect(CONTIGUOUS),
        );
        sums.fill(0.0);
        simd::subtract_half_squares(sums, amplitude, phase);
        likelihoods.iter_mut().zip(sums).for_each(|(likelihood, sum)| *likelihood += *sum);
    }
}

impl Draws for Ratios<'_> {
    fn evaluate(
        &self,
        points: Points<'_>,
        real: ArrayViewMut3<'_, f64>,
        imag: ArrayViewMut3<'_, f64>,
    ) -> Result<(), MethodError> {
        let draws = real.dim().2;
        let cases = (points.count() * draws).max(1);
        let real = real.into_slice().expect(CONTIGUOUS).chunks_exact_mut(cases);
        let imag = imag.into_slice().expect(CONTIGUOUS).chunks_exact_mut(cases);
        self.at(points, |buffers| {
            for (blocks, (real, imag)) in self.coefficients.iter().zip(real.zip(imag)) {
                simd::ratios(&buffers.basis, blocks, draws, real, imag);
            }
        });
        Ok(())
    }

    fn rough_likelihoods(
        &self,
        problem: &Problem,
        points: Points<'_>,
        out: ArrayViewMut2<'_, f64>,
    ) -> bool {
        let draws = out.ncols();
        // So few would leave the lanes of the misfit idle.
        if draws < LANES {
            return false;
        }
        let measured = problem.measurements().values();
        let error_model = problem.error_model();
        let functions = self.rough.get_or_init(|| self.residual_functions(measured, draws));
        let out = out.into_slice().expect(CONTIGUOUS);
        out.fill(error_model.log_normaliser());
        self.at(points, |buffers| {
            functions.evaluate(&buffers.basis, &mut buffers.residuals);
            for (point, likelihoods) in out.chunks_exact_mut(draws).enumerate() {
                buffers.subtract_misfits(point, measured.len(), error_model, likelihoods);
            }
        });
        true
    }
}
