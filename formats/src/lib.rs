//! Readers and writers of measurement, matrix and solver files for frfit.

mod error;
mod fortran;
mod matching;
mod matrix;
mod node;
mod text;
mod tidy;

pub use error::FileError;
pub use fortran::{fortran_number, fortran_numbers};
pub use matching::{pick, read_solution};
pub use matrix::{Entries, Mapping, read_mapping, read_matrix};
pub use node::{Direction, NodePoint};
pub use text::{decode, read_text};
pub use tidy::{Row, read_tidy, write_tidy};
