//! Modal analysis for frfit: the modes of a measurement and of a solve, and which belong together.

mod aaa;
mod assignment;
mod computed;
mod measured;
mod memory;
mod pairing;

pub use assignment::assign;
pub use computed::{Grid, ModeErrors};
pub use measured::{MeasuredModes, NoModes, Unwindowed, measured_modes, unwindow};
pub use pairing::{mac, pair, track};
