//! `data.file`: one file or several, each with the options that hold for it.

use std::fmt;
use std::path::PathBuf;

use frfit_core::ConfigError;
use schemars::JsonSchema;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::{Deserialize, Deserializer, Serialize, de};

use super::Data;

/// A path, a file with its own options, or a list of either.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub(super) enum Files {
    Path(PathBuf),
    Section(Box<Data>),
    List(Vec<Files>),
}

impl Default for Files {
    fn default() -> Self {
        Self::List(Vec::new())
    }
}

// An untagged enum would hide which key of a section is at fault.
impl<'de> Deserialize<'de> for Files {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl<'de> de::Visitor<'de> for Visitor {
            type Value = Files;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a path, or a list of paths or of sections with `file`")
            }

            fn visit_str<E>(self, path: &str) -> Result<Files, E> {
                Ok(Files::Path(path.into()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Files, A::Error> {
                Box::deserialize(MapAccessDeserializer::new(map)).map(Files::Section)
            }

            fn visit_seq<A: de::SeqAccess<'de>>(self, list: A) -> Result<Files, A::Error> {
                Vec::deserialize(SeqAccessDeserializer::new(list)).map(Files::List)
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}

/// A section of the pipeline that gives options to a file.
#[derive(Clone, Copy)]
struct Section<'a> {
    options: &'a Data,
    /// How many keys of the file's place lead to it.
    depth: usize,
}

/// One file.
pub(super) struct Source<'a> {
    pub(super) path: PathBuf,
    /// The options of its sections, of which the innermost counts.
    pub(super) options: Data,
    /// The keys that lead to the path in the pipeline.
    pub(super) place: Vec<String>,
    sections: Vec<Section<'a>>,
}

impl<'a> Source<'a> {
    pub(super) fn all(data: &'a Data) -> Vec<Self> {
        let mut sources = Vec::new();
        let section = Section { options: data, depth: 1 };
        Self::collect(&data.file, &["data".into(), "file".into()], &[section], &mut sources);
        sources
    }

    fn collect(files: &'a Files, place: &[String], sections: &[Section<'a>], into: &mut Vec<Self>) {
        let below = |key: String| [place, &[key]].concat();
        match files {
            Files::Path(path) => into.push(Self {
                path: path.clone(),
                options: (sections.iter().rev())
                    .fold(Data::default(), |inner, outer| inner.within(outer.options)),
                place: place.to_vec(),
                sections: sections.to_vec(),
            }),
            Files::Section(options) => {
                let sections = [sections, &[Section { options, depth: place.len() }]].concat();
                Self::collect(&options.file, &below("file".into()), &sections, into);
            }
            Files::List(list) => {
                for (position, files) in list.iter().enumerate() {
                    Self::collect(files, &below(position.to_string()), sections, into);
                }
            }
        }
    }

    /// The keys that lead to the innermost section which `gives` an option, or else to the
    /// innermost.
    pub(super) fn section(&self, gives: impl Fn(&Data) -> bool) -> &[String] {
        let giving = self.sections.iter().rfind(|section| gives(section.options));
        &self.place[..giving.or(self.sections.last()).map_or(0, |section| section.depth)]
    }

    /// Whether it is an entry of a list, and so may be one of several.
    pub(super) fn is_listed(&self) -> bool {
        self.place.iter().any(|key| key.parse::<usize>().is_ok())
    }

    pub(super) fn absent(&self) -> ConfigError {
        let error = ConfigError::new(format!("there is no file `{}`", self.path.display()));
        placed(error, &self.place)
    }
}

/// `error`, with the keys of `place` in front of its path.
pub(super) fn placed(error: ConfigError, place: &[String]) -> ConfigError {
    place.iter().rev().fold(error, ConfigError::at)
}
