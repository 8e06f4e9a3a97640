//! The labels that options name. With several files, each must be in one of those that its option
//! holds for.

use super::files::placed;
use frfit_core::ConfigError;
use indexmap::{IndexMap, IndexSet};

/// Whether each label that an option names was found in a file for which the option holds.
#[derive(Default)]
pub(super) struct Mentions(IndexMap<Vec<String>, Mention>);

struct Mention {
    what: &'static str,
    name: String,
    present: IndexSet<String>,
}

impl Mentions {
    pub(super) fn add(
        &mut self,
        place: &[String],
        keys: [&str; 2],
        what: &'static str,
        name: &str,
        present: &[String],
    ) {
        let path = [place, &keys.map(String::from)].concat();
        let new = || Mention { what, name: name.to_owned(), present: IndexSet::new() };
        self.0.entry(path).or_insert_with(new).present.extend(present.iter().cloned());
    }

    pub(super) fn check(&self) -> Result<(), ConfigError> {
        let missing = self.0.iter().find(|(_, mention)| !mention.present.contains(&mention.name));
        let Some((path, Mention { what, name, present })) = missing else { return Ok(()) };
        let error = ConfigError::new(format!("the data has no {what} `{name}`"));
        Err(placed(error.help(frfit_core::suggestion(name, present)), path))
    }
}
