//! Posterior samplers for frfit.

mod abus;
mod laplace;
mod smc;
mod stage;
mod tmcmc;

pub use abus::Abus;
pub use laplace::Laplace;
pub use smc::Smc;
pub use tmcmc::Tmcmc;

use frfit_core::Random;
use frfit_core::ndarray::Array2;

fn standard_normals(count: usize, dimension: usize, random: &mut Random) -> Array2<f64> {
    Array2::from_shape_simple_fn((count, dimension), || random.normal())
}
