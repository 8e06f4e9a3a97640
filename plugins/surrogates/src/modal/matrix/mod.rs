//! Matrix interpolation (Panzer, Mohring, Eid and Lohmann, 2010; Amsallem and Farhat, 2011), of small
//! structures that are identified from the solves' FRFs.
//!
//! A solve's poles p and shapes Φ are those of the matrices A = U·diag(ln p)·Uᵀ and C = U·Φ, for any
//! U with Uᵀ·U = I ([`frame`]). Where modes veer, p and Φ change abruptly, but with the right U the
//! matrices do not. So each solve gets the U that makes them smoothest ([`entry`], [`alignment`]).
//! They are interpolated entry by entry ([`kriging`], [`interpolant`]), and their eigenvalues give the
//! modes anywhere ([`eigen`]) and their FRFs ([`synthesis`]). What the solves have besides those modes is
//! interpolated too, so that the surrogate passes through them whatever the damping's law ([`fit`]).
//! Observations that the modes predict poorly are interpolated directly ([`direct`]).

mod alignment;
mod changes;
mod direct;
mod eigen;
mod entry;
mod fit;
mod frame;
mod interpolant;
mod kriging;
mod synthesis;

use std::sync::Arc;

use frfit_core::ndarray::{Array1, Array2, Axis};
use frfit_core::{Fit, MethodError, Problem, Seed, Surrogate, Training};
use frfit_modal::Grid;
use frfit_numerics::linalg::complex;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use self::alignment::Alignment;
use self::direct::{Direct, Record, Solves};
use self::entry::Entry;
use self::fit::Interpolated;
use self::frame::{Frame, Stations};
use self::interpolant::Table;
use self::kriging::{Kernel, Kriging};
use self::synthesis::Lines;
use super::modes::Layout;

/// A prediction costs the cube of the modes; with more it would take many milliseconds.
const MOST_MODES: usize = 150;
/// The solves nearest to the best that take part: so many per parameter, and so many more. Further
/// ones add little, at a cost that grows as their square.
const SOLVES_PER_PARAMETER: usize = 4;
const MORE_SOLVES: usize = 20;
/// A change of a whole shape by some share counts as this times that change of ln t.
const SHAPE_WEIGHT: f64 = 1.5;
/// The weight of a mode beyond the band, which is known less well and matters less.
const OUTSIDE_WEIGHT: f64 = 0.3;
/// A point that moves less than this share of the typical one may be near the nodes of all modes.
const LEAST_MOTION: f64 = 0.3;
/// The least noise in aligning. With less, far solves turn to explain the errors of identification
/// between two that nearly coincide.
const ALIGNING_NOISE: f64 = 1e-7;
/// The range of a parameter's relative spread, which is no measure for a prior about zero.
const SPREADS: (f64, f64) = (0.01, 1.0);

struct Setup {
    problem: Problem,
    grid: Grid,
    layout: Layout,
    stations: Stations,
    lines: Arc<Lines>,
}

pub(super) struct Learner(Arc<Setup>);

/// All that a fit is made from besides the solves, and hands on to the next.
#[derive(Clone, Serialize, Deserialize)]
struct Memory {
    /// One per solve.
    frames: Vec<Frame>,
    /// Of each point, such that a typical weighted shape has unit length.
    weights: Array1<f64>,
    /// Of the matrices, and of the observations' logarithms.
    kernel: Kernel,
    direct_kernel: Kernel,
    record: Record,
    /// The solves that take part, and the position among them of the one whose modes are the basis.
    rows: Vec<usize>,
    centre: usize,
}

impl Memory {
    fn solves<'a>(&'a self, training: &'a Training<'_>) -> Solves<'a> {
        let (responses, noise) = (training.responses.view(), training.noise);
        Solves { responses, noise, rows: &self.rows, centre: self.centre }
    }

    fn active(&self) -> Vec<Frame> {
        self.rows.iter().map(|&row| self.frames[row].clone()).collect()
    }

    /// Which of the centre's modes lie in the band; all, if none does.
    fn seen(&self, stations: &Stations) -> Vec<bool> {
        let poles = &self.frames[self.rows[self.centre]].log_poles;
        let is_empty = poles.iter().all(|&pole| !stations.has(pole, 0.0));
        poles.iter().map(|&pole| is_empty || stations.has(pole, 0.0)).collect()
    }

    /// The weight of each entry of the matrices, with this one for modes beyond the band.
    fn entry_weights(&self, stations: &Stations, outside: f64) -> Array2<f64> {
        let modes =
            Vec::from_iter(self.seen(stations).iter().map(|&is| if is { 1.0 } else { outside }));
        let size = modes.len();
        Array2::from_shape_fn((size, size + self.weights.len()), |(i, j)| {
            match j.checked_sub(size) {
                None => f64::sqrt(modes[i] * modes[j]),
                Some(point) => modes[i] * SHAPE_WEIGHT * self.weights[point],
            }
        })
    }

    fn table(&self, stations: &Stations) -> Table {
        Table::new(&self.active(), self.centre, &self.seen(stations))
    }
}

fn squared_distance(inputs: &Array2<f64>, a: usize, b: usize) -> f64 {
    (&inputs.row(a) - &inputs.row(b)).pow2().sum()
}

/// The rows of `inputs`, by their distance from the row `centre`.
fn by_distance(inputs: &Array2<f64>, centre: usize) -> Vec<usize> {
    let mut rows = Vec::from_iter(0..inputs.nrows());
    let key = |row: usize| if row == centre { -1.0 } else { squared_distance(inputs, row, centre) };
    rows.sort_by(|&a, &b| key(a).total_cmp(&key(b)));
    rows
}

fn point_weights(stations: &Stations, frame: &Frame) -> Array1<f64> {
    let modes = (0..frame.size()).filter(|&mode| stations.has(frame.log_poles[mode], 0.0));
    let seen = Some(Vec::from_iter(modes)).filter(|seen| !seen.is_empty());
    let shapes = frame.shapes.select(Axis(0), &seen.unwrap_or_else(|| (0..frame.size()).collect()));
    let powers = shapes.mapv(|value| value.norm_sqr()).sum_axis(Axis(0)) / shapes.nrows() as f64;
    let mut sorted = powers.to_vec();
    sorted.sort_by(f64::total_cmp);
    let least = LEAST_MOTION.powi(2) * sorted[sorted.len() / 2] + f64::MIN_POSITIVE;
    powers.mapv(|power| (power.max(least) * sorted.len() as f64).sqrt().recip())
}

impl Learner {
    pub(super) fn new(problem: &Problem) -> Self {
        let (grid, layout) =
            (Grid::new(problem.measurements()), Layout::new(problem.measurements()));
        Self(Arc::new(Setup {
            problem: problem.clone(),
            stations: Stations::new(&layout, grid.band_hz().1),
            lines: Arc::new(Lines::new(&layout, 0..layout.observations)),
            grid,
            layout,
        }))
    }

    /// The frames of the solves from `first` on, each in its own basis.
    fn identify(&self, training: &Training<'_>, first: usize) -> Vec<Frame> {
        let Setup { grid, stations, .. } = &*self.0;
        let rows = (first..training.points.count()).into_par_iter();
        rows.map(|row| stations.frame(grid.modes_with_errors(training.responses.row(row))))
            .collect()
    }

    /// Each solve enters beside its nearest neighbour, outwards from the one amid the others.
    fn first_memory(
        &self,
        training: &Training<'_>,
        inputs: &Array2<f64>,
    ) -> Result<Memory, MethodError> {
        let (stations, found) = (&self.0.stations, self.identify(training, 0));
        let order = by_distance(inputs, super::central_solve(inputs.view()));
        if found[order[0]].size() == 0 {
            return Err(MethodError::new("the model's FRFs show no modes"));
        }
        let weights = point_weights(stations, &found[order[0]]);
        let mut entered = vec![(order[0], found[order[0]].clone())];
        for &row in &order[1..] {
            let distance = |entry: &&(usize, Frame)| squared_distance(inputs, entry.0, row);
            let nearest = entered.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let predicted = nearest.expect("the first has entered").1.clone();
            let mut earlier = Vec::from_iter(entered.iter_mut().map(|(_, frame)| frame));
            let frame =
                Entry { stations, weights: &weights }.enter(&predicted, &found[row], &mut earlier);
            entered.push((row, frame));
        }
        entered.sort_by_key(|(row, _)| *row);
        let spread = |(mean, deviation): (f64, f64)| {
            (deviation / mean).powi(2).ln_1p().sqrt().clamp(SPREADS.0, SPREADS.1)
        };
        let priors = self.0.problem.space().priors();
        let kernel = Kernel::new(priors.iter().map(|prior| spread(prior.moments())).collect());
        Ok(Memory {
            frames: entered.into_iter().map(|(_, frame)| frame).collect(),
            weights,
            direct_kernel: kernel.clone(),
            kernel,
            record: Record::default(),
            rows: Vec::new(),
            centre: order[0],
        })
    }

    /// Each new solve enters beside what `previous` predicted of it.
    fn next_memory(
        &self,
        training: &Training<'_>,
        inputs: &Array2<f64>,
        previous: &Interpolated,
    ) -> Memory {
        let mut memory = previous.learnt().clone();
        let first = memory.frames.len();
        for (row, found) in (first..).zip(self.identify(training, first)) {
            let nearest = by_distance(inputs, row).into_iter().find(|&other| other < row);
            let nearest = &memory.frames[nearest.expect("there are earlier solves")];
            let predicted = (previous.interpolant().frame(inputs.row(row)))
                .filter(|frame| frame.size() == nearest.size())
                .unwrap_or_else(|| nearest.clone());
            let entry = Entry { stations: &self.0.stations, weights: &memory.weights };
            let frame = entry.enter(&predicted, &found, &mut Vec::from_iter(&mut memory.frames));
            memory.frames.push(frame);
            previous.test(&mut memory.record, training, row);
        }
        memory
    }

    /// Takes the modes of the solve `centre` as the basis, aligns the others, and renews the kernel.
    fn align(&self, memory: &mut Memory, inputs: &Array2<f64>, centre: usize) {
        let stations = &self.0.stations;
        let back = memory.frames[centre].basis.t().to_owned();
        for frame in &mut memory.frames {
            frame.basis = complex::product(back.view(), frame.basis.view());
        }
        // Rounding errors would otherwise double with each change of the basis.
        for frame in &mut memory.frames {
            let gram = complex::product(frame.basis.t(), frame.basis.view());
            frame.basis =
                &frame.basis * 1.5 - complex::product(frame.basis.view(), gram.view()) * 0.5;
        }
        memory.rows = by_distance(inputs, centre);
        memory.rows.truncate(SOLVES_PER_PARAMETER * inputs.ncols() + MORE_SOLVES);
        memory.rows.sort_unstable();
        memory.centre = memory.rows.partition_point(|&row| row < centre);
        let (inputs, mut frames) = (inputs.select(Axis(0), &memory.rows), memory.active());
        let kriging = Kriging::new(&memory.kernel, inputs.view(), memory.centre);
        let smoother = kriging.smoother(ALIGNING_NOISE, f64::INFINITY);
        let weights = memory.entry_weights(stations, OUTSIDE_WEIGHT);
        Alignment::new(stations, &memory.weights, &smoother, memory.centre, &weights)
            .run(&mut frames);
        memory.rows.iter().zip(frames).for_each(|(&row, frame)| memory.frames[row] = frame);
        let weights = memory.entry_weights(stations, 0.0);
        memory.kernel = memory.table(stations).kernel(&memory.kernel, inputs.view(), &weights);
    }
}

impl Surrogate for Learner {
    fn fit(&self, training: &Training<'_>, _: Seed) -> Result<Box<dyn Fit>, MethodError> {
        let inputs = self.0.problem.space().scale_rows(training.points.physical);
        // A design is best interpolated about its own centre.
        let (mut memory, centre) = match training.previous_as::<Interpolated>() {
            Some(previous) => (self.next_memory(training, &inputs, previous), training.best()),
            None => self.first_memory(training, &inputs).map(|memory| {
                let is_design = inputs.nrows() <= inputs.ncols() + 1;
                let centre = if is_design { memory.centre } else { training.best() };
                (memory, centre)
            })?,
        };
        if memory.frames[0].size() > MOST_MODES {
            return Err(MethodError::new(format!(
                "the model has more than {MOST_MODES} modes in the band"
            )));
        }
        self.align(&mut memory, &inputs, centre);
        if training.modes.is_empty() {
            let (solves, inputs) = (memory.solves(training), inputs.select(Axis(0), &memory.rows));
            memory.direct_kernel =
                Direct::kernel(&memory.direct_kernel, &memory.record, solves, inputs.view());
        }
        Ok(Box::new(Interpolated::new(&self.0, memory, training)))
    }

    fn restore(
        &self,
        training: &Training<'_>,
        _: Seed,
        memory: &[u8],
    ) -> Result<Box<dyn Fit>, MethodError> {
        Ok(Box::new(Interpolated::new(&self.0, crate::recall(memory)?, training)))
    }

    fn predicts_modes(&self) -> bool {
        true
    }
}
