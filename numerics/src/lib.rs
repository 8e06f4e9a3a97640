//! Dense linear algebra, special functions and SIMD kernels shared by frfit's crates.
//!
//! This crate is an implementation detail: `frfit` does not re-export it.

pub mod lbfgs;
pub mod linalg;
pub mod normal;
pub mod simd;
pub mod sparse;
