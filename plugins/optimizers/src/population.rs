//! What the population methods share: their first points, their best one, and when they stall.

use std::collections::VecDeque;

use frfit_core::ndarray::{Array1, Array2};
use frfit_core::{ConfigError, MethodError, Objective, Optimum, Random, Search};

/// More members than this only fill the memory.
pub(crate) const MOST_MEMBERS: usize = 1_000_000;

/// Runs a search on one of rayon's threads. Its many small batches then start at once, and no thread
/// has to be woken when they end.
pub(crate) fn in_pool<T: Send>(search: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| search())
}

/// `count` points: the search's starts, up to half of them, and the rest uniform within its bounds.
pub(crate) fn scatter(search: &Search<'_>, count: usize, random: &mut Random) -> Array2<f64> {
    let given = given(search, count);
    Array2::from_shape_fn((count, search.bounds.len()), |(i, j)| {
        let (lower, upper) = search.bounds[j];
        if i < given { search.starts[[i, j]] } else { lower + (upper - lower) * random.uniform() }
    })
}

fn given(search: &Search<'_>, count: usize) -> usize {
    search.starts.nrows().min(count / 2)
}

/// The highest value among the members that began at random. Progress is judged by it, because a
/// good start stays ahead for long, and would look like a stall.
pub(crate) fn best_of_scattered(search: &Search<'_>, values: &Array1<f64>) -> f64 {
    values.iter().skip(given(search, values.len())).copied().fold(f64::NEG_INFINITY, f64::max)
}

/// Replaces each member by its challenger if that is higher.
pub(crate) fn keep_better(
    members: &mut Array2<f64>,
    values: &mut Array1<f64>,
    challengers: &Array2<f64>,
    objective: &dyn Objective,
) -> Result<(), MethodError> {
    for (i, value) in objective.evaluate(challengers.view())?.into_iter().enumerate() {
        if value > values[i] {
            values[i] = value;
            members.row_mut(i).assign(&challengers.row(i));
        }
    }
    Ok(())
}

/// The first of the highest rows.
pub(crate) fn best(points: &Array2<f64>, values: &Array1<f64>) -> Optimum {
    let row = (0..values.len()).fold(0, |best, i| if values[i] > values[best] { i } else { best });
    Optimum::new(points.row(row).to_vec().into(), values[row])
}

/// Notices when the best value has stopped rising.
pub(crate) struct Stall {
    recent: VecDeque<f64>,
    iterations: usize,
    tolerance: f64,
}

impl Stall {
    pub(crate) fn check(iterations: usize, tolerance: f64) -> Result<(), ConfigError> {
        ConfigError::require(iterations > 0, "stall_iterations", "positive", iterations)?;
        ConfigError::require(tolerance >= 0.0, "tolerance", "at least 0", tolerance)
    }

    pub(crate) fn new(iterations: usize, tolerance: f64) -> Self {
        Self { recent: VecDeque::new(), iterations, tolerance }
    }

    /// Whether `best` is within the relative tolerance of what it was `iterations` calls ago.
    pub(crate) fn reached(&mut self, best: f64) -> bool {
        self.recent.push_back(best);
        let earlier = self.recent.len() > self.iterations;
        let earlier = earlier.then(|| self.recent.pop_front()).flatten();
        earlier
            .is_some_and(|earlier| best == earlier || best - earlier <= self.tolerance * best.abs())
    }
}
