//! Record 6 of a dataset 58: where response and reference are, and the labels for them.

use std::collections::{HashMap, HashSet};

use frfit_core::Label;

use super::field;
use crate::{Content, ReadOptions, Recording};

const AXES: [&str; 7] = ["", "X", "Y", "Z", "RX", "RY", "RZ"];
/// The columns at which the response and the reference start, counted from 0.
const STARTS: [usize; 2] = [30, 55];

/// A response or a reference.
#[derive(Clone, PartialEq)]
pub(super) struct Point {
    /// The name of the component, or whatever else the program writes there.
    entity: String,
    node: i64,
    pub(super) direction: i8,
}

impl Point {
    fn new(entity: &str, node: &str, direction: &str) -> Option<Self> {
        let direction = direction.parse().ok().filter(|code| (-6..=6).contains(code))?;
        let entity = if entity.eq_ignore_ascii_case("none") { "" } else { entity };
        Some(Self { entity: entity.to_owned(), node: node.parse().ok()?, direction })
    }

    /// The function type, the response and the reference. Programs count the columns in bytes, in
    /// characters or not at all; `by_bytes` gives the text in some bytes of the line.
    pub(super) fn both(
        line: &str,
        by_bytes: impl Fn(usize, usize) -> String,
    ) -> Option<(i64, Self, Self)> {
        let by_characters = |start, width| line.chars().skip(start).take(width).collect();
        let in_columns = |cut: &dyn Fn(usize, usize) -> String, aligned: bool| {
            let [response, reference] = STARTS.map(|start| {
                let (node, direction) = (cut(start + 11, 10), cut(start + 21, 4));
                let ends =
                    !node.ends_with(' ') && direction.len() == 4 && !direction.ends_with(' ');
                Self::new(cut(start, 11).trim(), node.trim(), direction.trim())
                    .filter(|_| ends || !aligned)
            });
            response.zip(reference)
        };
        let loosely = || in_columns(&by_characters, false).or_else(|| in_columns(&by_bytes, false));
        let words: Vec<&str> = line.split_whitespace().collect();
        let in_words = || match words[..] {
            // A number in place of a name shows that one name has a blank, and the other is missing.
            [_, _, _, _, a, _, _, d, _, _]
                if [a, d].iter().any(|it| it.parse::<i64>().is_ok()) && loosely().is_some() =>
            {
                None
            }
            [_, _, _, _, a, b, c, d, e, f] => Self::new(a, b, c).zip(Self::new(d, e, f)),
            _ => None,
        };
        let (response, reference) = in_columns(&by_bytes, true)
            .or_else(|| in_columns(&by_characters, true))
            .or_else(in_words)
            .or_else(loosely)?;
        Some((field(line, 0, 5).parse().or(words.first()?.parse()).ok()?, response, reference))
    }

    pub(super) fn label(&self, default: Option<&Label>) -> Label {
        let axis = AXES[usize::from(self.direction.unsigned_abs())];
        match (self.node, default) {
            (0, _) if !self.entity.is_empty() => {
                format!("{} {axis}", self.entity).trim_end().into()
            }
            (0, Some(default)) => default.clone(),
            (node, _) => format!("{node}{axis}").as_str().into(),
        }
    }

    pub(super) fn is_rotation(&self) -> bool {
        self.direction.abs() > 3
    }
}

/// Puts the component in front of those labels that several components share, as in `left:1Z`.
/// `points` has the response and the reference of each curve.
pub(super) fn tell_apart(recording: &mut Recording, points: &[[Point; 2]], options: &ReadOptions) {
    // Some programs write a channel's name for the component, so a force and a response, or an FRF
    // and a time record, may differ in it at one point.
    let mut entities = HashMap::<(bool, usize, Label), HashSet<&str>>::new();
    for (curve, ends) in recording.curves.iter().zip(points) {
        let timed = curve.content == Content::Time;
        let ends = ends.iter().enumerate().take(if timed { 1 } else { 2 });
        for (end, point) in ends.filter(|(_, point)| point.node != 0) {
            if timed || curve.content == Content::Frf {
                entities.entry((timed, end, point.label(None))).or_default().insert(&point.entity);
            }
        }
    }
    entities.retain(|_, names| names.len() > 1);
    // Others write the number of the hit.
    let force = options.estimate.as_ref().map(|estimate| (true, 0, estimate.force.clone()));
    if let Some(force) = force.filter(|force| entities.contains_key(force)) {
        entities.retain(|(timed, ..), _| !timed);
        recording.note(format!("the records `{}` of several components count as one", force.2));
    }
    let mut notes = Recording::default();
    for (curve, ends) in recording.curves.iter_mut().zip(points) {
        let timed = curve.content == Content::Time;
        let labels = [&mut curve.response, &mut curve.reference];
        for (end, (label, point)) in labels.into_iter().zip(ends).enumerate() {
            if !point.entity.is_empty() && entities.contains_key(&(timed, end, label.clone())) {
                notes.note(format!(
                    "several components have a point `{label}`, so each is labelled as \
                     `COMPONENT:{label}`"
                ));
                *label = format!("{}:{label}", point.entity).as_str().into();
            }
        }
        let [response, reference] = ends;
        let both_named = !response.entity.is_empty() && !reference.entity.is_empty();
        let is_same = curve.content == Content::Frf && curve.response == curve.reference;
        if is_same && both_named && response.entity != reference.entity {
            notes.note(format!(
                "`{}` is on `{}` as a response, and on `{}` as a reference",
                curve.response, response.entity, reference.entity
            ));
        }
    }
    notes.notes.into_iter().take(MOST_NOTES).for_each(|note| recording.note(note));
}

/// A few examples show the pattern.
const MOST_NOTES: usize = 3;
