//! The guard around plugins' code.

use crate::MethodError;

/// Runs `work`, and turns a panic, or an error that was [`raise`](MethodError::raise)d, into an
/// error.
pub fn catching<T>(work: impl FnOnce() -> T) -> Result<T, MethodError> {
    // What `work` leaves half done is dropped: every caller ends its task on an error.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|payload| {
        let text = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        let panicked =
            || MethodError::new(format!("it panicked: {}", text.unwrap_or("no message")));
        payload.downcast_ref::<MethodError>().cloned().unwrap_or_else(panicked)
    })
}
