//! How plugins are listed, chosen and given their options.

mod choice;
mod expression;
mod registry;
mod suggest;

pub use choice::Choice;
pub use expression::{Expression, Formula};
pub use registry::{Kind, PluginInfo, add_plugin, check_registry, plugins};
pub use suggest::suggestion;
