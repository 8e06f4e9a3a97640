//! Turns serde's messages into those of a pipeline: keys instead of fields, no Rust types, and the
//! nearest valid name.

use frfit_core::ConfigError;
use serde_json::Value;
use serde_path_to_error::Segment;

const PLAIN_WORDS: [(&str, &str); 12] = [
    ("invalid type: ", "found "),
    ("invalid value: ", "found "),
    ("invalid length ", "found a list of "),
    ("found map", "found a mapping"),
    ("found sequence", "found a list"),
    ("found floating point", "found the number"),
    ("found string", "found the text"),
    ("expected a sequence", "expected a list"),
    ("expected f64", "expected a number"),
    ("expected usize", "expected a whole number, 0 or more"),
    ("expected u64", "expected a whole number, 0 or more"),
    ("missing field", "missing key"),
];

pub(super) fn explain(
    error: &serde_path_to_error::Error<serde_json::Error>,
    document: &Value,
) -> ConfigError {
    let mut path: Vec<String> = (error.path().iter())
        .filter_map(|segment| match segment {
            Segment::Seq { index } => Some(index.to_string()),
            Segment::Map { key } => Some(key.clone()),
            Segment::Enum { .. } | Segment::Unknown => None,
        })
        .collect();
    let message = error.inner().to_string();
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let mut explained = match quoted.split_first() {
        Some((name, known)) if message.starts_with("unknown field") => {
            if path.last().is_none_or(|last| last != name) {
                path.push((*name).to_owned());
            }
            ConfigError::unknown("key", name, known)
        }
        Some((name, known)) if message.starts_with("unknown variant") => {
            ConfigError::unknown("value", name, known)
        }
        _ => plain(&message),
    };
    if message == "missing field `type`" {
        // Nothing else looks at the keys of a plugin without a type.
        let keys =
            path.iter().try_fold(document, |value, key| value.get(key)).and_then(Value::as_object);
        let misspelt =
            |key: &&String| frfit_core::suggestion(key, ["type"]).starts_with("did you mean");
        if let Some(key) = keys.into_iter().flat_map(|map| map.keys()).find(misspelt) {
            path.push(key.clone());
            explained = ConfigError::unknown("key", key, ["type"]);
        }
    }
    explained.path = path;
    explained
}

fn plain(message: &str) -> ConfigError {
    let mut message = PLAIN_WORDS
        .iter()
        .fold(message.to_owned(), |text, (jargon, plain)| text.replace(jargon, plain));
    if let Some(start) = message.find("expected struct ") {
        message.replace_range(start.., "expected a mapping of keys to values");
    }
    match message.split_once("; ") {
        Some((cause, help)) if message.starts_with("unknown") => ConfigError::new(cause).help(help),
        _ => ConfigError::new(message),
    }
}
