//! Error models for frfit: how far the measured FRFs, or their modes, may differ from the model's.

mod frequency_correlated;
mod iid;
mod level;
mod modal;
mod student_t;

pub use frequency_correlated::FrequencyCorrelated;
pub use iid::Iid;
pub use level::Level;
pub use modal::Modal;
pub use student_t::StudentT;

const ROW_MAJOR: &str = "residual arrays are row-major";
