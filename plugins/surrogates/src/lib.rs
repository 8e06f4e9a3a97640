//! Surrogate models for frfit.

mod rpce;

pub use rpce::{Basis, RpceSbl, UpdateRule};
