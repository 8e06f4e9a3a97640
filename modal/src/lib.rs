//! Modal analysis for frfit: the modes of a measurement and of a solve, and which belong together.

mod measured;

pub use measured::{MeasuredModes, NoModes, measured_modes};
