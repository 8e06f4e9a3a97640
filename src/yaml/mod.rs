//! YAML files that can say on which line an option stands. The only user of `serde_yaml`.

mod explain;
mod outline;

use std::path::{Path, PathBuf};

use frfit_core::ConfigError;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use self::outline::Outline;
use crate::error::{Error, InputError};

const SIZE_LIMIT: u64 = 20_000_000;

/// A file's text, with the places of its keys.
#[derive(Clone)]
struct Source {
    file: PathBuf,
    text: String,
    outline: Outline,
}

impl Source {
    fn error(&self, range: std::ops::Range<usize>, message: impl ToString) -> InputError {
        let line = self.text[..range.start].matches('\n').count() + 1;
        if self.file.as_os_str().is_empty() {
            return InputError::new("", message.to_string());
        }
        let error = InputError::new(format!("{}:{line}", self.file.display()), message.to_string());
        InputError { excerpt: Some((self.text.clone(), range)), ..error }
    }
}

/// The contents of a YAML file, with any changes from the command line.
#[derive(Clone)]
pub(crate) struct Document {
    source: Source,
    value: Value,
    /// The paths that were changed, and by which argument.
    changes: Vec<(Vec<String>, String)>,
}

impl Document {
    pub(crate) fn load(file: &Path) -> Result<Self, Error> {
        Self::parse(frfit_formats::read_text(file, SIZE_LIMIT)?, file)
    }

    /// One of no file and without keys.
    pub(crate) fn empty() -> Self {
        Self::parse("{}".into(), Path::new("")).expect("that is a mapping")
    }

    /// `file` is for messages, and for the paths in it to be relative to.
    pub(crate) fn parse(text: String, file: &Path) -> Result<Self, Error> {
        let mut source = Source { file: file.to_owned(), text, outline: Outline::default() };
        // First, because it also enforces the limits that `serde_yaml` lacks.
        source.outline =
            Outline::new(&source.text).map_err(|(range, cause)| source.error(range, cause))?;
        let parsed = serde_yaml::from_str::<serde_yaml::Value>(&source.text);
        let parsed =
            parsed.and_then(|mut value| value.apply_merge().map(|()| value)).map_err(|error| {
                let at = source
                    .text
                    .floor_char_boundary(error.location().map_or(0, |location| location.index()));
                source.error(at..at, error)
            })?;
        let mut document = Self { source, value: Value::Null, changes: Vec::new() };
        document.value = to_json(parsed).map_err(|error| document.locate(error))?;
        Ok(document)
    }

    /// The folder that paths in the file are relative to.
    pub(crate) fn folder(&self) -> &Path {
        self.source.file.parent().unwrap_or(Path::new(""))
    }

    /// Applies `path.to.key=value`, where the value is YAML and `null` removes the key.
    pub(crate) fn set(&mut self, assignment: &str) -> Result<(), Error> {
        let place = format!("--set {assignment}");
        let fault = |cause: &str| Error::from(InputError::new(&place, cause));
        let (path, text) =
            assignment.split_once('=').ok_or_else(|| fault("write it as path.to.key=value"))?;
        let new = Self::parse(text.to_owned(), Path::new("")).map_err(|error| match error {
            Error::Input(error) => fault(&error.message),
            other => other,
        })?;
        self.set_value(path, new.value, place.clone())
    }

    /// Puts `value` at the dotted `path`. Errors within it are reported at `place`.
    pub(crate) fn set_value(
        &mut self,
        path: &str,
        value: Value,
        place: String,
    ) -> Result<(), Error> {
        self.set_at(path.split('.').map(|key| key.trim().to_owned()).collect(), value, place)
    }

    /// The same for the keys of a `path`.
    pub(crate) fn set_at(
        &mut self,
        path: Vec<String>,
        value: Value,
        place: String,
    ) -> Result<(), Error> {
        assign(&mut self.value, &path, value).map_err(|cause| InputError::new(&place, cause))?;
        self.changes.push((path, place));
        Ok(())
    }

    /// The value of a top-level `key`.
    pub(crate) fn get(&self, key: &str) -> &Value {
        &self.value[key]
    }

    /// Gives a top-level `key` that is absent this value.
    pub(crate) fn set_default(&mut self, key: &str, value: Value) {
        if let Some(map) = self.value.as_object_mut() {
            map.entry(key).or_insert(value);
        }
    }

    /// The file and line of `path`.
    pub(crate) fn place(&self, path: &[&str]) -> String {
        let path: Vec<String> = path.iter().map(|&key| key.to_owned()).collect();
        self.source.error(self.source.outline.find(&path).0, "").place
    }

    pub(crate) fn read<T: DeserializeOwned>(&self) -> Result<T, Error> {
        let mut value = self.value.clone();
        put_type_first(&mut value);
        serde_path_to_error::deserialize(value)
            .map_err(|error| self.locate(explain::explain(&error, &self.value)))
    }

    /// Gives `error` the place that its path leads to.
    pub(crate) fn locate(&self, error: ConfigError) -> Error {
        let (range, depth) = self.source.outline.find(&error.path);
        let changed = |(path, _): &&(Vec<String>, String)| {
            error.path.starts_with(path)
                || (depth < error.path.len() && path.starts_with(&error.path))
        };
        let located = match self.changes.iter().rev().find(changed) {
            Some((_, place)) => InputError::new(place, &error),
            None => self.source.error(range, &error),
        };
        located.help(error.help).into()
    }
}

pub(crate) fn to_string(value: &impl Serialize) -> String {
    serde_yaml::to_string(value).expect("options are plain data")
}

fn to_json(value: serde_yaml::Value) -> Result<Value, ConfigError> {
    use serde_yaml::Value as Yaml;
    Ok(match value {
        Yaml::Null => Value::Null,
        Yaml::Bool(flag) => flag.into(),
        Yaml::String(text) => text.into(),
        Yaml::Number(number) if !number.is_finite() => {
            return Err(ConfigError::new(format!("`{number}` is not a finite number")));
        }
        Yaml::Number(number) => serde_json::to_value(number).expect("a finite number is JSON"),
        Yaml::Sequence(items) => {
            let items = items
                .into_iter()
                .enumerate()
                .map(|(i, item)| to_json(item).map_err(|error| error.at(i)));
            Value::Array(items.collect::<Result<_, _>>()?)
        }
        Yaml::Mapping(entries) => {
            let mut map = Map::new();
            for (key, value) in entries {
                let key = match key {
                    Yaml::String(text) => text,
                    Yaml::Number(number) if number.is_u64() => number.to_string(),
                    other => {
                        let cause = format!("`{}` cannot be a key", to_string(&other).trim());
                        return Err(ConfigError::new(cause).help("put it in quotes"));
                    }
                };
                let value = to_json(value).map_err(|error| error.at(&key))?;
                if map.insert(key.clone(), value).is_some() {
                    return Err(ConfigError::new("this key is given twice").at(key));
                }
            }
            Value::Object(map)
        }
        Yaml::Tagged(tagged) => {
            return Err(ConfigError::new(format!("the tag `{}` means nothing here", tagged.tag)));
        }
    })
}

fn assign(target: &mut Value, path: &[String], new: Value) -> Result<(), String> {
    let Some((key, rest)) = path.split_first() else {
        *target = new;
        return Ok(());
    };
    match target {
        Value::Null => *target = Value::Object(Map::new()),
        // A plugin's bare name, which is now to get an option.
        Value::String(name) => *target = serde_json::json!({"type": name}),
        _ => {}
    }
    match target {
        Value::Object(map) if rest.is_empty() && new.is_null() => {
            map.shift_remove(key);
            Ok(())
        }
        Value::Object(map) => assign(map.entry(key).or_insert(Value::Null), rest, new),
        Value::Array(items) => {
            let count = items.len();
            let item = key.parse().ok().and_then(|position: usize| items.get_mut(position));
            assign(
                item.ok_or_else(|| {
                    format!("`{key}` is no position in a list of {count}, counted from 0")
                })?,
                rest,
                new,
            )
        }
        other => Err(format!("`{other}` has no key `{key}`")),
    }
}

/// typetag buffers whatever comes before `type`, and an error in the buffer has no path.
fn put_type_first(value: &mut Value) {
    match value {
        Value::Object(map) => {
            if let Some(name) = map.get("type").filter(|name| !name.is_object()).cloned() {
                map.shift_insert(0, "type".to_owned(), name);
            }
            map.values_mut().for_each(put_type_first);
        }
        Value::Array(items) => items.iter_mut().for_each(put_type_first),
        _ => {}
    }
}
