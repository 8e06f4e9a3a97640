//! Initial designs for frfit.

mod space_filling;

pub use space_filling::{LatinHypercube, Random, Sobol};
