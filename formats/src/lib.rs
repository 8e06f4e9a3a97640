//! Readers and writers of measurement files for frfit.

mod error;
mod text;
mod tidy;

pub use error::FileError;
pub use text::{decode, read_text};
pub use tidy::{Row, read_tidy, write_tidy};
