//! What frfit's own driver and report may know of an engine, beyond its public methods.

use super::Engine;
use crate::{Blend, MethodError, Peak, Seed};

/// Peaks closer than this many posterior deviations share their bulk.
const APART: f64 = 4.0;

/// A view of an [`Engine`].
#[derive(Clone, Copy)]
pub struct Inspection<'a>(pub &'a Engine);

impl<'a> Inspection<'a> {
    /// The origin of its random numbers.
    pub fn seed(self) -> Seed {
        self.0.seed
    }

    /// How many solves may fail before any succeeds.
    pub fn patience(self) -> usize {
        self.0.patience()
    }

    /// What the posterior is to be sampled on.
    pub fn blend(self) -> Result<Blend<'a>, MethodError> {
        self.0.leader().blend(self.0.seed)
    }

    /// The peak of the recommended estimate, once there is a surrogate.
    pub fn peak(self) -> Option<&'a Peak> {
        Some(self.0.assessment()?.recommended())
    }

    /// The peaks that stand apart from the recommended one, as far as any search has seen them.
    pub fn other_peaks(self) -> Vec<&'a Peak> {
        let Some(leading) = self.peak() else { return Vec::new() };
        let states =
            self.0.earlier.iter().chain([&self.0.search]).filter_map(|search| search.assessment());
        let mut peaks: Vec<&Peak> =
            states.flat_map(|state| state.other_peaks.iter().chain([&state.peak])).collect();
        peaks.retain(|peak| leading.deviations_to(&peak.scaled) > APART);
        peaks.sort_by(|a, b| b.log_posterior.total_cmp(&a.log_posterior));
        peaks
    }
}
