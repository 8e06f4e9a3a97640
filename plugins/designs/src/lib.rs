//! Initial designs for frfit.

mod space_filling;
mod star;

pub use space_filling::{LatinHypercube, Random, Sobol};
pub use star::Star;
