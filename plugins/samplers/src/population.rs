//! The members that a sampler moves from the prior to the posterior.

use frfit_core::ndarray::{Array1, Array2, ArrayView1, Axis, s};
use frfit_core::{ConfigError, MethodError, Random, Samples, Target};

/// With fewer members, their spread is too rough a guide for the moves.
pub(crate) const LEAST_POPULATION: usize = 200;
/// More moves of a member per stage are a slip of the pen, and would run for days.
const MOST_MOVES: usize = 10_000;

/// Checks the option `key`, a number of moves per member and stage.
pub(crate) fn require_moves(key: &str, moves: usize) -> Result<(), ConfigError> {
    ConfigError::require_count(key, moves, 1, MOST_MOVES)
}

/// Points, one per row, each with its log-likelihood.
pub(crate) struct Population {
    pub(crate) points: Array2<f64>,
    pub(crate) log_likelihoods: Array1<f64>,
}

impl Population {
    /// A likelihood that cannot be computed counts as zero.
    pub(crate) fn at(points: Array2<f64>, target: &dyn Target) -> Result<Self, MethodError> {
        let log_likelihoods = target.log_likelihood(points.view())?;
        let log_likelihoods = log_likelihoods.mapv_into(|value| value.max(f64::NEG_INFINITY));
        Ok(Self { points, log_likelihoods })
    }

    pub(crate) fn of_prior(
        size: usize,
        target: &dyn Target,
        random: &mut Random,
    ) -> Result<Self, MethodError> {
        let population = Self::at(random.normals((size, target.dimension())), target)?;
        if population.highest().is_finite() {
            Ok(population)
        } else {
            Err(MethodError::new("the sampler found no point where the likelihood is above zero"))
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.points.nrows()
    }

    /// The highest log-likelihood.
    pub(crate) fn highest(&self) -> f64 {
        self.log_likelihoods.iter().copied().fold(f64::NEG_INFINITY, f64::max)
    }

    pub(crate) fn replace(
        &mut self,
        row: usize,
        (point, log_likelihood): (ArrayView1<'_, f64>, f64),
    ) {
        self.points.row_mut(row).assign(&point);
        self.log_likelihoods[row] = log_likelihood;
    }

    /// The Metropolis rule: offer number `row` replaces the member that `members` names in that
    /// place, with the probability exp(`log_ratio(row, its log-likelihood, the member's)`). Returns
    /// the rows that were accepted.
    pub(crate) fn accept(
        &mut self,
        offers: &Self,
        members: impl IntoIterator<Item = usize>,
        random: &mut Random,
        log_ratio: impl Fn(usize, f64, f64) -> f64,
    ) -> Vec<usize> {
        let mut accepted = Vec::with_capacity(offers.size());
        for (row, member) in members.into_iter().enumerate() {
            let (offered, present) = (offers.log_likelihoods[row], self.log_likelihoods[member]);
            if random.uniform().ln() < log_ratio(row, offered, present) {
                self.replace(member, (offers.points.row(row), offered));
                accepted.push(row);
            }
        }
        accepted
    }

    /// Replaces the members by those in `rows`, in random order, and repeated to keep the size.
    pub(crate) fn regrow(&mut self, mut rows: Vec<usize>, random: &mut Random) {
        random.shuffle(&mut rows);
        let rows: Vec<usize> = rows.into_iter().cycle().take(self.size()).collect();
        self.points = self.points.select(Axis(0), &rows);
        self.log_likelihoods = self.log_likelihoods.select(Axis(0), &rows);
    }

    /// The first `count` members.
    pub(crate) fn samples(&self, count: usize, log_evidence: f64) -> Samples {
        Samples::new(self.points.slice(s![..count, ..]).to_owned(), log_evidence)
    }
}
