//! Error models for frfit: the distribution of ln(measured / model).

mod frequency_correlated;
mod iid;

pub use frequency_correlated::FrequencyCorrelated;
pub use iid::Iid;
