//! Outside solvers as models for frfit.

mod ansys;
mod calculix;
mod command;
mod matching;
mod nodal;
mod process;

pub use ansys::Ansys;
pub use calculix::Calculix;
pub use command::Command;
pub use frfit_formats::{Direction, NodePoint};
