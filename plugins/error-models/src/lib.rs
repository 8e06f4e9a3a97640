//! Error models for frfit: the distribution of ln(measured / model).

mod frequency_correlated;
mod iid;
mod level;
mod student_t;

pub use frequency_correlated::FrequencyCorrelated;
pub use iid::Iid;
pub use level::Level;
pub use student_t::StudentT;

const ROW_MAJOR: &str = "residual arrays are row-major";
