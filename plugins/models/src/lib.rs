//! Built-in structural models for frfit.

mod expression;
mod lumped;
mod two_dof;

pub use expression::Expression;
pub use lumped::{Lumped, Spring};
pub use two_dof::TwoDof;
