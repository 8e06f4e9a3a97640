//! Rational polynomial chaos expansions: each observation is a ratio P(x)/Q(x) of two polynomials
//! with complex coefficients.

mod basis;
mod config;
mod fit;
mod posterior;
mod sbl;

pub use basis::Basis;
pub use config::RpceSbl;
pub use sbl::UpdateRule;
