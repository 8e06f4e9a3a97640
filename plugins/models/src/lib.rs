//! Built-in structural models for frfit.

mod lumped;
mod matrices;
mod plate;
mod sparse;
mod two_dof;

pub use lumped::{Lumped, Spring};
pub use matrices::{Matrices, Matrix, MatrixPoint, Term};
pub use plate::{Layer, LayeredPlate, Orthotropic};
pub use two_dof::TwoDof;
