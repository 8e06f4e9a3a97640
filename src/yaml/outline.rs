//! Where each key of a YAML text stands, found without expanding its aliases.

use std::collections::HashMap;
use std::ops::Range;

use saphyr_parser::{Event, Parser};

const DEEPEST_NESTING: usize = 64;
/// The limit on the size with all aliases expanded, where a value counts its characters and 16
/// more.
const LARGEST_EXPANSION: usize = 50_000_000;
const VALUE_SIZE: usize = 16;

/// The place of a key or a list item, and those within its value.
#[derive(Clone, Default)]
pub(super) struct Outline {
    range: Range<usize>,
    children: Vec<(String, Outline)>,
}

/// A list or a mapping whose end is yet to come.
struct Open {
    outline: Outline,
    is_mapping: bool,
    key: Option<(String, Range<usize>)>,
    anchor: usize,
    size_before: usize,
}

impl Open {
    fn add(&mut self, text: &str, mut node: Outline) {
        if !self.is_mapping {
            self.outline.children.push((self.outline.children.len().to_string(), node));
        } else if let Some((key, range)) = self.key.take() {
            let end = if node.children.is_empty() && !text.is_empty() { node.range.end } else { 0 };
            node.range = range.start..range.end.max(end);
            self.outline.children.push((key, node));
        } else {
            self.key = Some((text.to_owned(), node.range));
        }
    }
}

impl Outline {
    /// An error is a place and a cause.
    pub(super) fn new(text: &str) -> Result<Self, (Range<usize>, String)> {
        // The parser counts characters.
        let offsets: Vec<usize> = if text.is_ascii() {
            Vec::new()
        } else {
            text.char_indices().map(|(i, _)| i).collect()
        };
        let byte = |index: usize| {
            if offsets.is_empty() {
                index.min(text.len())
            } else {
                *offsets.get(index).unwrap_or(&text.len())
            }
        };
        let (mut open, mut root) = (Vec::<Open>::new(), Self::default());
        let (mut size, mut anchored) = (0, HashMap::new());
        for event in Parser::new_from_str(text) {
            let (event, span) = event.map_err(|error| {
                let at = byte(error.marker().index());
                (at..at, format!("this is not valid YAML: {}", error.info()))
            })?;
            let range = byte(span.start.index())..byte(span.end.index());
            let leaf = Self { range: range.clone(), children: Vec::new() };
            let size_before = size;
            let (text, node, anchor, size_before) = match event {
                Event::MappingStart(anchor, _) | Event::SequenceStart(anchor, _) => {
                    if open.len() == DEEPEST_NESTING {
                        return Err((
                            range,
                            format!("this is nested more than {DEEPEST_NESTING} deep"),
                        ));
                    }
                    let is_mapping = matches!(event, Event::MappingStart(..));
                    open.push(Open { outline: leaf, is_mapping, key: None, anchor, size_before });
                    continue;
                }
                Event::MappingEnd | Event::SequenceEnd => {
                    let Some(closed) = open.pop() else { continue };
                    ("".into(), closed.outline, closed.anchor, closed.size_before)
                }
                Event::Scalar(text, _, anchor, _) => (text, leaf, anchor, size_before),
                Event::Alias(anchor) => {
                    size += anchored
                        .get(&anchor)
                        .ok_or_else(|| (range.clone(), "this alias contains itself".to_owned()))?;
                    ("".into(), leaf, 0, size_before)
                }
                _ => continue,
            };
            size += VALUE_SIZE + text.len();
            if size > LARGEST_EXPANSION {
                let limit = LARGEST_EXPANSION / 1_000_000;
                return Err((
                    range,
                    format!(
                        "with its aliases expanded, the file passes the limit of {limit} MB here"
                    ),
                ));
            }
            anchored.insert(anchor, size - size_before);
            match open.last_mut() {
                Some(parent) => parent.add(&text, node),
                None => root = node,
            }
        }
        Ok(root)
    }

    /// The place of the longest start of `path` that the text has, and the length of that start.
    pub(super) fn find(&self, path: &[String]) -> (Range<usize>, usize) {
        let child = path.first().and_then(|key| self.children.iter().find(|(own, _)| own == key));
        child.map_or((self.range.clone(), 0), |(_, child)| {
            let (range, depth) = child.find(&path[1..]);
            (range, depth + 1)
        })
    }
}
