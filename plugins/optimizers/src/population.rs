//! The loop of the population methods: each generation, every member meets a challenger, and the
//! higher of the two stays. The methods differ only in how they make the challengers.

use std::collections::VecDeque;

use frfit_core::ndarray::{Array1, Array2};
use frfit_core::{ConfigError, MethodError, Objective, Optimum, Random, Search, Seed};

/// More members than this only fill the memory.
pub(crate) const MOST_MEMBERS: usize = 1_000_000;

/// A row per member.
pub(crate) struct Population {
    pub(crate) members: Array2<f64>,
    /// The objective at each member.
    pub(crate) values: Array1<f64>,
    /// Those of the last generation; before the first, the members themselves.
    pub(crate) challengers: Array2<f64>,
}

/// How large a population is, and when its search ends.
pub(crate) struct Evolution {
    pub(crate) size: usize,
    pub(crate) stall_iterations: usize,
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
}

impl Evolution {
    /// The size is the option `size_key`, and must be at least `least`.
    pub(crate) fn check(&self, size_key: &str, least: usize) -> Result<(), ConfigError> {
        let &Self { size, stall_iterations, tolerance, .. } = self;
        ConfigError::require_count(size_key, size, least, MOST_MEMBERS)?;
        ConfigError::require(
            stall_iterations > 0,
            "stall_iterations",
            "positive",
            stall_iterations,
        )?;
        ConfigError::require(tolerance >= 0.0, "tolerance", "at least 0", tolerance)
    }

    /// `challenge` makes each generation's challengers.
    pub(crate) fn maximize(
        &self,
        objective: &dyn Objective,
        search: &Search<'_>,
        seed: Seed,
        mut challenge: impl FnMut(&mut Population, &mut Random) + Send,
    ) -> Result<Optimum, MethodError> {
        // On one of rayon's threads the many small batches start at once, and no thread has to be
        // woken when they end.
        rayon::scope(|_| {
            let mut random = seed.random();
            let given = search.starts.nrows().min(self.size / 2);
            let members = scatter(search, given, self.size, &mut random);
            let values = objective.evaluate(members.view())?;
            let mut population = Population { challengers: members.clone(), members, values };
            let mut recent = VecDeque::new();
            for _ in 0..self.max_iterations {
                challenge(&mut population, &mut random);
                population.keep_better(objective)?;
                // A given start stays ahead for long, and would look like a stall.
                let scattered = population.values.iter().skip(given).copied();
                if self.has_stalled(&mut recent, scattered.fold(f64::NEG_INFINITY, f64::max)) {
                    break;
                }
            }
            Ok(population.best())
        })
    }

    /// Whether `best` is within the relative tolerance of what it was `stall_iterations` calls ago.
    fn has_stalled(&self, recent: &mut VecDeque<f64>, best: f64) -> bool {
        recent.push_back(best);
        let earlier = (recent.len() > self.stall_iterations).then(|| recent.pop_front()).flatten();
        earlier
            .is_some_and(|earlier| best == earlier || best - earlier <= self.tolerance * best.abs())
    }
}

/// `count` points: the first `given` of the search's starts, and the rest uniform within its bounds.
fn scatter(search: &Search<'_>, given: usize, count: usize, random: &mut Random) -> Array2<f64> {
    Array2::from_shape_fn((count, search.bounds.len()), |(i, j)| {
        let (lower, upper) = search.bounds[j];
        if i < given { search.starts[[i, j]] } else { lower + (upper - lower) * random.uniform() }
    })
}

impl Population {
    /// Replaces each member by its challenger if that is higher.
    fn keep_better(&mut self, objective: &dyn Objective) -> Result<(), MethodError> {
        for (i, value) in objective.evaluate(self.challengers.view())?.into_iter().enumerate() {
            if value > self.values[i] {
                self.values[i] = value;
                self.members.row_mut(i).assign(&self.challengers.row(i));
            }
        }
        Ok(())
    }

    /// The first of the highest members.
    fn best(&self) -> Optimum {
        let Self { members, values, .. } = self;
        let row =
            (0..values.len()).fold(0, |best, i| if values[i] > values[best] { i } else { best });
        Optimum::new(members.row(row).to_vec().into(), values[row])
    }
}
