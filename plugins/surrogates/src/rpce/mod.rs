//! Rational polynomial chaos expansions: each observation is a ratio P(x)/Q(x) of two polynomials
//! with complex coefficients.

mod basis;
mod config;
mod fit;
mod least_squares;
mod posterior;
mod ratios;
mod sbl;
mod setup;
mod target;

pub use config::{RpceSbl, UpdateRule};
pub use least_squares::{Pce, RpceLeastSquares};
