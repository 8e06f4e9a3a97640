//! The way to end long computations on a problem early.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::MethodError;

/// Work goes on for so long after the flag is first seen, so that a quick step or sampler still ends
/// with its result.
const GRACE: Duration = Duration::from_millis(600);

/// Shared by all copies of one run's problem.
#[derive(Clone, Debug, Default)]
pub struct Interruption(Arc<State>);

#[derive(Debug, Default)]
struct State {
    flag: OnceLock<Arc<AtomicBool>>,
    first_seen: OnceLock<Instant>,
}

impl Interruption {
    /// From now on, work ends with an error soon after `flag` is set. Only the first flag counts.
    pub fn follow(&self, flag: Arc<AtomicBool>) {
        self.0.flag.get_or_init(|| flag);
    }

    /// An error once work is to end.
    pub fn check(&self) -> Result<(), MethodError> {
        let is_set = self.0.flag.get().is_some_and(|flag| flag.load(Ordering::Relaxed));
        if is_set && self.0.first_seen.get_or_init(Instant::now).elapsed() > GRACE {
            return Err(MethodError::new("the run was interrupted"));
        }
        Ok(())
    }
}
